package upkeep

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// Stats say what a store holds.
type Stats struct {
	Store  string                   `json:"store"`
	Bytes  int64                    `json:"bytes"`
	Runs   int                      `json:"runs"`
	Steps  int                      `json:"steps"`
	Blobs  int                      `json:"blobs"`
	Stages map[dag.Stage]StageStats `json:"stages"`
}

// StageStats say what one stage's steps hold, and what they took to compute.
type StageStats struct {
	Steps   int     `json:"steps"`
	Bytes   int64   `json:"bytes"`
	Seconds float64 `json:"seconds"`
}

// Measure counts a store's objects. A blob that two steps share counts once.
func Measure(ctx context.Context, store *artifact.Store) (*Stats, error) {
	objects, err := store.Objects(ctx, "")
	if err != nil {
		return nil, err
	}
	s := &Stats{Store: store.URL(), Stages: map[dag.Stage]StageStats{}}
	var keys []artifact.Key
	for _, o := range objects {
		switch s.Bytes += o.Size; {
		case o.Kind() == artifact.Blob:
			s.Blobs++
		case o.Kind() == artifact.StepRecord:
			s.Steps, keys = s.Steps+1, append(keys, o.Key())
		case o.Kind() == artifact.RunRecord && strings.HasSuffix(o.Name, "/run.json"):
			s.Runs++
		}
	}
	var mu sync.Mutex
	counted := map[artifact.Digest]bool{}
	return s, forEach(ctx, keys, func(ctx context.Context, key artifact.Key) error {
		step, err := store.Step(ctx, key)
		if artifact.Lost(err) {
			return nil
		} else if err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		stage := s.Stages[dag.Stage(step.Stage)]
		stage.Steps, stage.Seconds = stage.Steps+1, stage.Seconds+step.By.Seconds
		for _, ref := range step.Outputs {
			if !counted[ref.Digest] {
				counted[ref.Digest], stage.Bytes = true, stage.Bytes+ref.Size
			}
		}
		s.Stages[dag.Stage(step.Stage)] = stage
		return nil
	})
}

// Write words the figures.
func (s *Stats) Write(b *strings.Builder) {
	fmt.Fprintf(b, "%s\n%s in all. Runs: %d, steps: %d, blobs: %d.\n\n", s.Store, display.Bytes(s.Bytes), s.Runs, s.Steps, s.Blobs)
	rows := [][]string{{"STAGE", "STEPS", "SIZE", "TIME TO COMPUTE"}}
	for _, name := range activities.Stages() {
		if stage, ok := s.Stages[name]; ok {
			rows = append(rows, []string{string(name), strconv.Itoa(stage.Steps), display.Bytes(stage.Bytes), fmt.Sprintf("%.1f s", stage.Seconds)})
		}
	}
	display.Columns(b, rows)
}
