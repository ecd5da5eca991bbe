package barfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/audit"
)

// A Set is the bars of some files, by asset. It must be closed.
type Set struct {
	// Files and Errors hold, for each entry, the one or the other. The files have no Series.
	Files  []*File
	Errors []error
	Assets []string // sorted
	// Groups are the places of the files that share assets, directly or through others.
	Groups [][]int
	// Notes are all the inferences and warnings, with those that many files or assets share in one.
	Notes []Note
	// Findings are the warnings about each asset's bars, in full.
	Findings map[string][]string

	shelf  shelf
	tracks map[string]*track
}

// A Note is a line to show to whoever uses any of its assets. One with no assets is for all.
type Note struct {
	Assets []string `json:"assets,omitempty"`
	Text   string   `json:"text"`
}

// Err joins the first few of the set's errors.
func (s *Set) Err() error { return joinErrors(s.Errors) }

// Series returns the merged bars of one of the set's assets. They may be on disk
// until then, so a set can be larger than memory. It is safe for concurrent use.
func (s *Set) Series(asset string) (market.Series, error) {
	t := s.tracks[asset]
	if t == nil {
		return market.Series{}, fmt.Errorf("the files hold no bars of %s", asset)
	}
	r, err := t.load()
	return market.Series{Asset: asset, Interval: market.Timeframe(t.step / 60), Bars: r.bars}, err
}

// Close frees the set's bars.
func (s *Set) Close() {
	s.shelf.close()
	s.tracks = nil
}

// ReadSet reads entries as one data set, parsing each once, and checks the bars.
// A file that cannot be read is in the set's Errors, and leaves the others as
// they would be without it. ReadSet returns as soon as ctx ends.
func ReadSet(ctx context.Context, entries []Entry, o Options, cal *market.Calendar) (*Set, error) {
	shelf := &shelf{room: rowsInMemory}
	defer shelf.close()
	drafts, err := readDrafts(ctx, entries, o, cal, shelf)
	if err != nil {
		return nil, err
	}
	c := &collector{
		Set: &Set{
			Files: make([]*File, len(entries)), Errors: make([]error, len(entries)), Findings: map[string][]string{},
			tracks: map[string]*track{},
		},
		drafts: drafts, cal: cal, findings: map[string][]audit.Finding{}, merging: map[string][]string{},
	}
	for _, d := range drafts {
		for _, s := range d.sheets {
			c.rows += s.detected.Rows
		}
	}
	c.shelf.room = rowsInMemory
	if err := inParallel(ctx, groupByAsset(drafts), c.merge); err != nil {
		c.shelf.close()
		return nil, err
	}
	if err := c.conclude(); err != nil {
		c.Close()
		return nil, err
	}
	return c.Set, nil
}

// ReadAll reads the entries on all cores and returns their files in order. The
// error joins those of the first few files that could not be read; such files are nil.
func ReadAll(entries []Entry, o Options, cal *market.Calendar) ([]*File, error) {
	ctx := context.Background()
	drafts, err := readDrafts(ctx, entries, o, cal, nil)
	if err != nil {
		return nil, err
	}
	files, errs := make([]*File, len(entries)), make([]error, len(entries))
	err = inParallel(ctx, places(drafts), func(i int) error {
		files[i], errs[i] = drafts[i].finish()
		return nil
	})
	return files, cmp.Or(err, joinErrors(errs))
}

func readDrafts(ctx context.Context, entries []Entry, o Options, cal *market.Calendar, shelf *shelf) ([]*draft, error) {
	if err := o.Validate(); err != nil {
		return nil, fmt.Errorf("input.%w", err)
	}
	drafts := make([]*draft, len(entries))
	err := inParallel(ctx, places(entries), func(i int) error {
		drafts[i] = &draft{src: entries[i].Source}
		f, err := Open(entries[i].Path)
		if drafts[i].err = err; err == nil {
			defer f.Close()
			drafts[i].scan(ctx, f, o, cal, shelf)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return drafts, settle(ctx, drafts)
}

func places[T any](items []T) []int {
	all := make([]int, len(items))
	for i := range all {
		all[i] = i
	}
	return all
}

// inParallel does items on all cores. When ctx ends it returns at once, and
// leaves those under way to stop by themselves: a pipe or a sort may take long to.
func inParallel[T any](ctx context.Context, items []T, do func(T) error) error {
	if len(items) == 1 && ctx.Done() == nil {
		return do(items[0])
	}
	done := make(chan error, 1)
	go func() {
		g, ctx := errgroup.WithContext(ctx)
		g.SetLimit(runtime.GOMAXPROCS(0))
		for _, item := range items {
			if ctx.Err() == nil {
				g.Go(func() error { return do(item) })
			}
		}
		done <- g.Wait()
	}()
	select {
	case err := <-done:
		return cmp.Or(ctx.Err(), err)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// joinErrors joins the first few errors. One that several files share counts once.
func joinErrors(all []error) error {
	const shown = 5
	var errs []error
	seen := map[error]bool{nil: true}
	for _, err := range all {
		if !seen[err] {
			errs, seen[err] = append(errs, err), true
		}
	}
	if len(errs) > shown {
		errs = append(errs[:shown], fmt.Errorf("and %s that could not be read", phrase.Plural(len(errs)-shown, "more file")))
	}
	return errors.Join(errs...)
}

// groupByAsset joins the drafts that share an asset, directly or through others.
func groupByAsset(drafts []*draft) [][]int {
	leader := places(drafts)
	find := func(i int) int {
		for leader[i] != i {
			leader[i], i = leader[leader[i]], leader[i]
		}
		return i
	}
	holder := map[string]int{}
	for i, d := range drafts {
		if d.failure() != nil {
			continue
		}
		for _, s := range d.sheets {
			for _, t := range s.tracks {
				if other, ok := holder[t.asset]; ok {
					leader[find(i)] = find(other)
				}
				holder[t.asset] = i
			}
		}
	}
	groups := make([][]int, len(drafts))
	for i := range drafts {
		groups[find(i)] = append(groups[find(i)], i)
	}
	return slices.DeleteFunc(groups, func(g []int) bool { return g == nil })
}

// A collector finishes groups of drafts, and keeps what must be said of them.
type collector struct {
	*Set
	drafts []*draft
	cal    *market.Calendar
	rows   int // in all the drafts

	mu       sync.Mutex
	merging  map[string][]string // warnings, by asset
	findings map[string][]audit.Finding
	returns  []audit.Returns
}

// merge finishes a group's files, and checks and keeps their series.
func (c *collector) merge(group []int) error {
	var read []int
	var files []*File
	for _, i := range group {
		if c.Files[i], c.Errors[i] = c.drafts[i].finish(); c.Errors[i] == nil && c.Files[i].Series != nil {
			read, files = append(read, i), append(files, c.Files[i])
		}
	}
	if files == nil {
		return nil
	}
	series, warnings, err := merge(files)
	for _, i := range read {
		if c.Files[i].Series = nil; err != nil {
			c.Files[i], c.Errors[i] = nil, err
		}
	}
	for _, s := range series {
		findings, returns := audit.Series(s, c.cal), audit.ReturnsOf(s, audit.Thinning(c.rows))
		t := &track{rows: rows{bars: s.Bars}, count: len(s.Bars), step: 60 * int64(s.Interval)}
		c.shelf.put(t)
		c.mu.Lock()
		c.tracks[s.Asset] = t
		c.merging[s.Asset], c.findings[s.Asset], c.returns = warnings[s.Asset], findings, append(c.returns, returns)
		c.mu.Unlock()
	}
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.Groups = append(c.Groups, read)
	}
	return nil
}

// conclude compares the assets with each other, and words the notes.
func (c *collector) conclude() error {
	files := slices.DeleteFunc(slices.Clone(c.Files), func(f *File) bool { return f == nil })
	if err := checkCount(files, len(c.tracks)); err != nil && c.Err() == nil {
		return err
	}
	c.Assets = slices.Sorted(maps.Keys(c.tracks))
	slices.SortFunc(c.Groups, slices.Compare)
	for asset, finding := range audit.Lags(c.returns) {
		c.findings[asset] = append(c.findings[asset], finding)
	}
	c.Notes = slices.Concat(inferenceNotes(files), fileNotes(files))
	byKind := map[audit.Kind][]Note{}
	for _, asset := range c.Assets {
		for _, text := range c.merging[asset] {
			c.Notes = append(c.Notes, Note{[]string{asset}, text})
		}
		c.Findings[asset] = c.merging[asset]
		for _, f := range c.findings[asset] {
			byKind[f.Kind] = append(byKind[f.Kind], Note{[]string{asset}, f.Text})
			c.Findings[asset] = append(c.Findings[asset], asset+": "+f.Text)
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		c.Notes = append(c.Notes, foldFindings(byKind[kind])...)
	}
	return nil
}

// foldFindings names the asset of each finding of one kind. Many take one line.
func foldFindings(notes []Note) []Note {
	var assets []string
	alike := true
	for _, n := range notes {
		assets, alike = append(assets, n.Assets...), alike && n.Text == notes[0].Text
	}
	switch {
	case len(notes) <= folded || !alike && len(notes) <= 3*folded:
		for i, n := range notes {
			notes[i].Text = n.Assets[0] + ": " + n.Text
		}
		return notes
	case alike:
		return []Note{{assets, some(assets) + ": " + notes[0].Text}}
	}
	return []Note{{assets, fmt.Sprintf("%s: %s (likewise %s; `starter data check` lists them)", assets[0], notes[0].Text, some(assets[1:]))}}
}
