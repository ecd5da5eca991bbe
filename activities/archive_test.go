package activities

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// The fixture is a store as the first release wrote it, without its largest
// blobs, and under want/ the first lines that `starter export` gave from it. Its
// run has four synthetic assets, of which SYN004 never moves, and a sweep with one
// point. Never write it again: a later format adds a fixture of its own.
func TestAStoreOfFormat1StaysReadable(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	fixture := must(zip.OpenReader("testdata/format1.zip"))
	defer fixture.Close()
	must(0, os.CopyFS(dir, fixture))
	store := must(artifact.Open(ctx, filepath.Join(dir, "store")))
	defer store.Close()
	for _, o := range must(store.Objects(ctx, "")) {
		if err := store.VerifyObject(ctx, o); err != nil || (o.Kind() == artifact.Foreign) != (o.Name == "format.json") {
			t.Errorf("%s is of the kind %s: %v", o.Name, o.Kind(), err)
		}
	}
	run := must(store.Run(ctx, must(store.RunIDs(ctx))[0]))
	a := must(Inspect(ctx, store, run))
	if run.Status != artifact.Partial || len(run.Files) != 4 || a.Cells() != (CellCounts{Total: 4, OK: 3, Failed: 1}) {
		t.Errorf("the run is %s, with %d files and the cells %+v", run.Status, len(run.Files), a.Cells())
	}
	if s := must(LoadPlan(ctx, store, run.Plan)).Points[0].Study; s.Validate() != nil || s.Cells() != 4 || s.VAE.Epochs != 1 {
		t.Errorf("the plan's study is %+v: %v", s, s.Validate())
	}
	for _, e := range a.Steps {
		if step, err := a.Record(ctx, e); e.State.Done() && (err != nil || must(step.Recipe.Key()) != e.Key) {
			t.Errorf("the record of %s does not give its key: %v", e.ID, err)
		}
	}

	var cells bytes.Buffer
	must(0, cellsTable(must(a.CellRows(ctx))).WriteCSV(&cells))
	if want := must(store.Get(ctx, run.Results["cells.csv"])); !bytes.Equal(cells.Bytes(), want) {
		t.Errorf("the rows are\n%s\nwant\n%s", &cells, want)
	}
	var sweep bytes.Buffer
	must(0, must(a.Sweep(ctx)).table().WriteCSV(&sweep))
	if want := must(store.Get(ctx, run.Results["sweep.csv"])); !bytes.Equal(sweep.Bytes(), want) {
		t.Errorf("the sweep is\n%s\nwant\n%s", &sweep, want)
	}
	if found := must(a.Findings(ctx)); found.Fitted != 3 || len(found.Tables.Models) != 6 || found.Evidence.Discoveries.Cells != 3 {
		t.Errorf("the findings are %+v", found)
	}
	for kind, path := range map[string]string{"bars": "2025Q2/60m", "topology": "2025Q2/60m", "scores": "2025Q2/60m/II", "surface": "2025Q2/60m/II/SYN001"} {
		var got bytes.Buffer
		must(0, must(a.Export(ctx, kind, path)).WriteCSV(&got))
		if want := must(fs.ReadFile(fixture, "want/"+kind+".csv")); !sameToNineDigits(got.String(), string(want)) {
			t.Errorf("%s starts\n%.300s\nwant\n%.300s", kind, &got, want)
		}
	}
	if _, err := a.Export(ctx, "surface", "2025Q2/60m/II/SYN004"); !errors.Is(err, ErrNoStep) || !strings.Contains(err.Error(), "constant") {
		t.Errorf("the failed cell gave %v", err)
	}
	if failures := must(store.Failures(ctx, run.ID, 1)); !slices.ContainsFunc(failures, func(f artifact.Failure) bool { return dag.Stage(f.Stage) == Fit }) {
		t.Errorf("the failures are %v", failures)
	}
}

// sameToNineDigits reports whether got starts with want's fields. A surface is
// evaluated from its coefficients, so its last bits depend on the processor.
func sameToNineDigits(got, want string) bool {
	split := func(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }
	gots, wants := split(got), split(want)
	return len(wants) > 0 && slices.EqualFunc(gots[:min(len(gots), len(wants))], wants, func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return a == b || errX == nil && errY == nil && math.Abs(x-y) <= 1e-9*math.Abs(y)
	})
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
