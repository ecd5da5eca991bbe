package bundle

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/table"
)

// readRecords returns the record of each step of a run, or nil for one that is not done.
func readRecords(ctx context.Context, a dag.Archive) ([]*artifact.Step, error) {
	records := make([]*artifact.Step, len(a.Steps))
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(16)
	for i, e := range a.Steps {
		if e.State.Done() {
			g.Go(func() (err error) {
				records[i], err = a.Record(ctx, e)
				return err
			})
		}
	}
	return records, g.Wait()
}

func stepsOf(a dag.Archive, records []*artifact.Step) []step {
	steps := make([]step, len(records))
	for i, record := range records {
		steps[i] = step{ID: a.Steps[i].ID, Key: a.Steps[i].Key, Outputs: map[string]artifact.Digest{}}
		if record != nil {
			for name, ref := range record.Outputs {
				steps[i].Outputs[name] = ref.Digest
			}
		}
	}
	return steps
}

// marks hold two bytes for each bar, by the digest of the table that it is in.
// A digest shows that a table has changed, and its marks show where.
type marks map[artifact.Digest][]byte

const markSize = 2

// markBars marks the bars as they were read from the input files.
func markBars(ctx context.Context, store *artifact.Store, records []*artifact.Step) ([]byte, error) {
	all := marks{}
	for _, record := range records {
		if record == nil || dag.Stage(record.Stage) != activities.Ingest {
			continue
		}
		for _, ref := range record.Outputs {
			bars, err := readBars(ctx, store, ref)
			if err != nil {
				return nil, err
			}
			all[ref.Digest] = mark(bars)
		}
	}
	return json.Marshal(all)
}

// readBars returns no table for an output that holds something else.
func readBars(ctx context.Context, store *artifact.Store, ref artifact.Ref) (bars table.Table, err error) {
	data, err := store.Get(ctx, ref)
	if err == nil && (bars.UnmarshalBinary(data) != nil || !bars.Has("time") || !bars.Has("close")) {
		bars = nil
	}
	return bars, err
}

func mark(bars table.Table) (marks []byte) {
	if bars == nil {
		return nil
	}
	columns := [][]float64{bars.Floats("open"), bars.Floats("high"), bars.Floats("low"), bars.Floats("close"), bars.Floats("volume")}
	var row []byte
	for i, at := range bars.Ints("time") {
		row = binary.LittleEndian.AppendUint64(row[:0], uint64(at))
		for _, column := range columns {
			row = binary.LittleEndian.AppendUint64(row, math.Float64bits(column[i]))
		}
		marks = binary.LittleEndian.AppendUint16(marks, uint16(crc32.ChecksumIEEE(row)))
	}
	return marks
}

// locate words where bars differ from those that gave the marks.
func locate(bars table.Table, was []byte) string {
	now := mark(bars)
	first, changed, common := -1, 0, min(len(now), len(was))/markSize
	for i := range common {
		if [markSize]byte(now[i*markSize:]) != [markSize]byte(was[i*markSize:]) {
			if changed++; first < 0 {
				first = i
			}
		}
	}
	if len(now) == 0 || len(was) == 0 || first < 0 && len(now) == len(was) {
		return ""
	} else if first < 0 {
		first = min(common, bars.Len()-1)
	}
	bar := fmt.Sprintf("%s's bar of %s", bars.Texts("asset")[first], time.Unix(bars.Ints("time")[first], 0).UTC().Format("2006-01-02 15:04 UTC"))
	switch {
	case len(now) != len(was):
		return fmt.Sprintf("%d bars in place of %d, first at %s", len(now)/markSize, len(was)/markSize, bar)
	case changed > 1:
		return fmt.Sprintf("%s and %d more have changed", bar, changed-1)
	}
	return bar + " has changed"
}
