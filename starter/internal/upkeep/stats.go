package upkeep

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// Stats say what a store holds.
type Stats struct {
	Store  string                `json:"store"`
	Bytes  int64                 `json:"bytes"`
	Runs   int                   `json:"runs"`
	Steps  int                   `json:"steps"`
	Blobs  int                   `json:"blobs"`
	Stages map[string]StageStats `json:"stages"`

	order []string // of the stages, by when each first ran
}

// StageStats say what one stage's steps hold, and what they took to compute.
type StageStats struct {
	Steps   int     `json:"steps"`
	Bytes   int64   `json:"bytes"`
	Seconds float64 `json:"seconds"`
}

// Measure counts a store's objects. A blob that two steps share counts once.
func Measure(ctx context.Context, store *artifact.Store) (*Stats, error) {
	x, err := readIndex(ctx, store)
	if err != nil {
		return nil, err
	}
	s, runs := &Stats{Store: store.URL(), Stages: map[string]StageStats{}}, map[string]bool{}
	for _, o := range x.objects {
		switch s.Bytes += o.Size; {
		case o.Kind() == artifact.Blob:
			s.Blobs++
		case o.Kind() == artifact.StepRecord:
			s.Steps++
		case isRunsOwn(o):
			runs[o.Run()] = true
		}
	}
	s.Runs = len(runs)
	counted := map[artifact.Digest]bool{}
	for _, step := range slices.SortedFunc(maps.Values(x.steps), func(a, b step) int { return a.by.Time.Compare(b.by.Time) }) {
		stage, seen := s.Stages[step.stage]
		if !seen {
			s.order = append(s.order, step.stage)
		}
		stage.Steps, stage.Seconds = stage.Steps+1, stage.Seconds+step.by.Seconds
		for _, ref := range step.outputs {
			if !counted[ref.Digest] {
				counted[ref.Digest], stage.Bytes = true, stage.Bytes+ref.Size
			}
		}
		s.Stages[step.stage] = stage
	}
	return s, nil
}

// Write words the figures.
func (s *Stats) Write(b *strings.Builder) {
	fmt.Fprintf(b, "%s\n%s in all. Runs: %d, steps: %d, blobs: %d.\n\n", s.Store, display.Bytes(s.Bytes), s.Runs, s.Steps, s.Blobs)
	rows := [][]string{{"STAGE", "STEPS", "SIZE", "TIME TO COMPUTE"}}
	for _, name := range s.order {
		stage := s.Stages[name]
		rows = append(rows, []string{name, strconv.Itoa(stage.Steps), display.Bytes(stage.Bytes), fmt.Sprintf("%.1f s", stage.Seconds)})
	}
	display.Columns(b, rows)
}
