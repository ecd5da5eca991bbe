// Package display writes a run's progress, and lays out text. It knows no market.
package display

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/topogrid/topogrid/pkg/dag"
)

// Progress shows how each stage stands: as live bars on a terminal, and as plain
// lines anywhere else.
type Progress struct {
	out          io.Writer
	stages       []dag.Stage
	early        float64 // the work that was done before the first Update
	live         *mpb.Progress
	bars         map[dag.Stage]*mpb.Bar
	began, noted time.Time

	mu     sync.Mutex // The bars draw themselves from their own goroutines.
	counts map[dag.Stage]dag.StepCounts
	left   string // the time left, in words, or ""
}

// NewProgress returns a display that is blank until the first Update.
func NewProgress(out io.Writer) *Progress {
	p := &Progress{out: out, bars: map[dag.Stage]*mpb.Bar{}, noted: time.Now()}
	if f, ok := out.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		p.live = mpb.New(mpb.WithOutput(out), mpb.WithWidth(30), mpb.WithRefreshRate(250*time.Millisecond))
	}
	return p
}

// Started reports whether anything has been shown.
func (p *Progress) Started() bool { return p.counts != nil }

// Update shows how the steps stand, and reports whether any has moved.
func (p *Progress) Update(m *dag.Manifest) (moved bool) {
	if p.stages == nil {
		p.stages, p.early, p.began = m.Stages(), work(m.Steps), time.Now()
	}
	counts, left := m.Counts(), ""
	if d, known := timeLeft(m.Steps, p.early, time.Since(p.began)); known {
		left = About(d) + " left"
	}
	p.mu.Lock()
	before := p.counts
	p.counts, p.left = counts, left
	p.mu.Unlock()
	var underway []string
	for _, stage := range p.stages {
		c := counts[stage]
		moved = moved || c != before[stage]
		switch over := c.Total() - c.Pending; {
		case p.live != nil:
			p.bar(stage, c.Total()).SetCurrent(int64(over))
		case c.Pending == 0 && c != before[stage]:
			fmt.Fprintf(p.out, "%-9s %s\n", stage, Counts(c))
		case c.Pending > 0 && over > 0:
			underway = append(underway, fmt.Sprintf("%s %d/%d", stage, over, c.Total()))
		}
	}
	if p.live != nil && before == nil {
		p.bars[""] = p.live.New(0, mpb.NopStyle(), mpb.PrependDecorators(decor.Any(func(decor.Statistics) string {
			p.mu.Lock()
			defer p.mu.Unlock()
			return p.left
		})))
	}
	if moved && underway != nil && time.Since(p.noted) > 10*time.Second {
		p.Note(strings.TrimSuffix(strings.Join(underway, ", ")+"; "+left, "; "))
		p.noted = time.Now()
	}
	return moved
}

func (p *Progress) bar(stage dag.Stage, total int) *mpb.Bar {
	if p.bars[stage] == nil {
		p.bars[stage] = p.live.New(int64(total), mpb.BarStyle().Lbound("").Rbound("").Filler("━").Tip("━").Padding("·"),
			mpb.PrependDecorators(decor.Name(fmt.Sprintf("%-9s", stage))),
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string {
				p.mu.Lock()
				defer p.mu.Unlock()
				return Counts(p.counts[stage])
			})))
	}
	return p.bars[stage]
}

// Note prints a line, above the bars if there are any.
func (p *Progress) Note(text string) {
	if p.live != nil {
		fmt.Fprintln(p.live, text)
		return
	}
	fmt.Fprintln(p.out, text)
}

// Close leaves the last counts on the screen. It may be called twice.
func (p *Progress) Close() {
	if p.live == nil {
		return
	}
	for stage, bar := range p.bars {
		bar.Abort(stage == "") // That one holds the time left.
	}
	p.live.Wait()
	p.live = nil
}

// Counts words a stage's counts, as in "30/48  12 computed, 18 cached".
func Counts(c dag.StepCounts) string {
	var parts []string
	for _, part := range []struct {
		n     int
		state dag.State
	}{{c.Computed, dag.Computed}, {c.Cached, dag.Cached}, {c.Failed, dag.Failed}, {c.Skipped, dag.Skipped}} {
		if part.n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", part.n, part.state))
		}
	}
	return strings.TrimRight(fmt.Sprintf("%9s  %s", fmt.Sprintf("%d/%d", c.Total()-c.Pending, c.Total()), strings.Join(parts, ", ")), " ")
}
