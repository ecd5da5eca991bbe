package survey

import (
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/durable"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
)

func sure[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// writeQuarter writes an asset's half-hour bars of 2025Q2, stamped at their close.
func writeQuarter(dir, asset string, price float64) {
	s := market.Series{Asset: asset}
	for _, session := range sure(sure(market.NewCalendar(market.DefaultCalendar())).Sessions(sure(market.ParseQuarter("2025Q2")))) {
		for at := session.Open + 1800; at <= session.Close; at += 1800 {
			s.Bars = append(s.Bars, market.Bar{Time: at, Open: price, High: price + 1, Low: price, Close: price + 1, Volume: float64(100 + at%7)})
			price++
		}
	}
	sure(0, durable.WriteFile(filepath.Join(dir, asset+".csv"), func(w io.Writer) error { return barfile.WriteCSV(w, s) }))
}

func TestFilesAreParsedOnceAndThenRemembered(t *testing.T) {
	ctx, dir, memory := t.Context(), t.TempDir(), t.TempDir()
	for _, asset := range []string{"A", "B", "CCm"} {
		writeQuarter(dir, asset, 1000)
	}
	s := study.Default()
	s.Timeframes, s.Assets = []market.Timeframe{30}, []string{"A", "B", "CCM"}
	survey := func() (r *Result, parsed bool) {
		entries, _, _ := barfile.Find([]string{dir})
		r = sure(Run(ctx, s, entries, memory))
		t.Cleanup(r.Close)
		return r, r.readings[0].set != nil
	}
	outputs := func(store *artifact.Store, g *dag.Graph) map[string]artifact.Ref {
		all := map[string]artifact.Ref{}
		for _, n := range g.Nodes() {
			if n.Stage == activities.Ingest {
				all[n.Path] = sure((&dag.Session{Store: store}).Execute(ctx, n, artifact.Origin{})).Step.Outputs["2025Q2"]
			}
		}
		return all
	}

	// This store lacks the files, so its steps succeed only if they do not read them.
	first, _ := survey()
	graph := sure(sure(activities.Study.Plan(*first.Plan)).Graph(activities.Study))
	ahead, worker := sure(artifact.Open(ctx, t.TempDir())), sure(artifact.Open(ctx, t.TempDir()))
	defer ahead.Close()
	defer worker.Close()
	first.Ingest(ctx, &dag.Session{Store: ahead}, graph)
	for _, f := range first.Files {
		sure(worker.Put(ctx, sure(os.ReadFile(f.Path))))
	}
	if got, want := outputs(ahead, graph), outputs(worker, graph); len(want) != 3 || !maps.Equal(got, want) {
		t.Errorf("the survey's bars are stored as %v, but a worker's as %v", got, want)
	}

	if again, parsed := survey(); parsed || !reflect.DeepEqual(again.Plan, first.Plan) || len(again.Plan.Notes) == 0 {
		t.Errorf("parsed again: %t; the plan is\n%+v, want\n%+v", parsed, again.Plan, first.Plan)
	}
	record := first.readings[0].memory
	whole := sure(os.ReadFile(record))
	sure(0, os.WriteFile(record, append(whole[:len(whole)-9:len(whole)-9], `others"}]}`...), 0o666))
	if _, parsed := survey(); !parsed {
		t.Error("a damaged record was believed")
	}
	sure(0, os.WriteFile(record, whole, 0o666))
	writeQuarter(dir, "B", 1001)
	if _, parsed := survey(); !parsed {
		t.Error("a changed file was not parsed")
	}
}
