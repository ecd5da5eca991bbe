package activities

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
)

// reportOf computes a small study in a store of its own, as if the given steps
// had failed, and returns the report's page with the session.
func reportOf(t *testing.T, run string, failures ...artifact.Failure) (string, *dag.Graph, *dag.Session) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	store, err := artifact.Open(t.Context(), "file:///"+strings.TrimPrefix(filepath.ToSlash(t.TempDir()), "/"))
	check(err)
	t.Cleanup(func() { store.Close() })
	check(store.PutFailures(t.Context(), run, 1, failures))

	params := synth.DefaultParams()
	params.Assets, params.Quarters = 4, 1
	assets, err := synth.Generate(params)
	check(err)
	var csv bytes.Buffer
	check(barfile.WriteCSV(&csv, assets...))
	file, err := store.Put(t.Context(), csv.Bytes())
	check(err)

	s := study.Default()
	s.Quarters, s.Timeframes, s.Variants = []market.Quarter{params.From}, []market.Timeframe{30, 60}, []score.Variant{"II"}
	s.Assets = each(assets, func(a market.Series) string { return a.Asset })
	unit := Unit{Name: "all", Assets: s.Assets, Files: []File{{barfile.Source{Name: "all.csv"}, file}}}
	g, err := (&Plan{Points: []Point{{Study: s, Units: []Unit{unit}}}, Synthetic: true}).graph()
	check(err)

	session := &dag.Session{Store: store, Run: run, Attempt: 1}
	status, err := session.Execute(t.Context(), g.Find(Report, ""), artifact.Origin{})
	check(err)
	page, err := dag.Result("report.html").Read(t.Context(), store, status.Step)
	check(err)
	return string(page), g, session
}

func TestReportHoldsTheDigestsOfItsLineage(t *testing.T) {
	page, g, session := reportOf(t, "first")
	statuses, err := session.Resolve(t.Context(), g.Nodes())
	if err != nil {
		t.Fatal(err)
	}
	shown := map[dag.Stage]string{Ingest: "2025Q2", Impute: "bars", Bars: "bars", Topology: "topology", Score: "scores/", Fit: "fit"}
	digests := []artifact.Digest{must(LoadPlan(t.Context(), session.Store, must(g.Plan().Save(t.Context(), session.Store)))).Points[0].Units[0].Files[0].Ref.Digest}
	for _, st := range statuses {
		for output, ref := range st.Step.Outputs {
			if prefix, ok := shown[st.Stage]; ok && strings.HasPrefix(output, prefix) {
				digests = append(digests, ref.Digest)
			}
		}
	}
	// One file and its one quarter, as read and as filled; two panels; eight cells.
	if want := 1 + 1 + 1 + 2*2 + 2*8; len(digests) != want {
		t.Errorf("the store has %d digests to look for, want %d", len(digests), want)
	}
	for _, digest := range digests {
		if !strings.Contains(page, `"`+digest.Short()+`"`) {
			t.Errorf("the report lacks %s", digest.Short())
		}
	}
	if again, _, _ := reportOf(t, "second"); again != page {
		t.Error("another run in another store gave another report")
	}
}

func TestReportShowsAFailedPanel(t *testing.T) {
	page, _, _ := reportOf(t, "run", artifact.Failure{Stage: string(Topology), Path: "2025Q2/30m", Cause: "no radius"})
	for _, want := range []string{"Why 4 of 8 cells failed", "2025Q2/30m/II/SYN001", "no radius", "<option>2025Q2/60m</option>", "1 network;", "Cumulative P&amp;L", "Pooled surface"} {
		if !strings.Contains(page, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
}
