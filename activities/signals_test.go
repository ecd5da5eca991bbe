package activities

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/study"
)

// ownStudy is the second of two quarters of three synthetic assets, in hourly bars.
type ownStudy struct {
	*testing.T
	store *artifact.Store
	point Point
	runs  int
}

const ownPanel = "2025Q3/60m"

func newOwnStudy(t *testing.T) *ownStudy {
	t.Helper()
	if _, err := exec.LookPath("awk"); err != nil {
		t.Skip("the commands of this test need awk")
	}
	o := &ownStudy{T: t, store: must(artifact.Open(t.Context(), t.TempDir()))}
	t.Cleanup(func() { o.store.Close() })
	params := synth.DefaultParams()
	params.Assets, params.Quarters = 3, 2
	assets := must(synth.Generate(params))
	var csv bytes.Buffer
	if err := barfile.WriteCSV(&csv, assets...); err != nil {
		t.Fatal(err)
	}
	s := study.Default()
	s.Quarters, s.Timeframes, s.Variants = []market.Quarter{params.From.Next()}, []market.Timeframe{60}, nil
	s.Assets, s.Signals = each(assets, func(a market.Series) string { return a.Asset }), map[string]study.Signal{}
	unit := Unit{Name: "all", Assets: s.Assets, Files: []File{{barfile.Source{Name: "all.csv"}, o.put(csv.String())}}}
	o.point = Point{Study: s, Units: []Unit{unit}, Own: map[string]Own{}}
	return o
}

func (o *ownStudy) put(text string) artifact.Ref { return must(o.store.Put(o.Context(), []byte(text))) }

// awk adds a signal that runs an action on each row of the bars, whose close is $6.
func (o *ownStudy) awk(name, action string, s study.Signal) {
	s.Command = []string{"awk", "-F,", "-v", "out={out}", "-f", "signal.awk", "{bars.csv}"}
	o.point.Study.Signals[name] = s
	o.point.Own["signals."+name] = Own{Files: map[string]artifact.Ref{"signal.awk": o.put(`
function give(time, value) { printf "%s,%s,%.17g\n", time, $2, value > out }
NR == 1 { print "time,asset,value" > out }
NR > 1 { ` + action + `; last[$2] = $6; when[$2] = $1 }`)}}
}

const awkChange = `if ($2 in last) give($1, $6 - last[$2])`

// change is awkChange in Go.
func change(bars *market.Panel) ([][]float64, error) {
	values := signal.Missing(bars)
	for i, closes := range bars.Close {
		for t := 1; t < len(closes); t++ {
			values[i][t] = closes[t] - closes[t-1]
		}
	}
	return values, nil
}

// compute gives a step's status in a new run.
func (o *ownStudy) compute(ctx context.Context, stage dag.Stage, path string) (*dag.Status, error) {
	program := WithSignals("test", map[string]signal.Func{"inGo": change})
	g := must(must(program.Plan(Plan{Points: []Point{o.point}})).Graph(program))
	o.runs++
	return (&dag.Session{Store: o.store, Run: fmt.Sprint(o.runs), Attempt: 1}).Execute(ctx, g.Find(stage, path), artifact.Origin{})
}

func ownOutput[T any](o *ownStudy, stage dag.Stage, path string, out dag.Output[T]) T {
	o.Helper()
	status, err := o.compute(AllowCommands(o.Context()), stage, path)
	if err != nil {
		o.Fatal(err)
	}
	return must(out.Read(o.Context(), o.store, status.Step))
}

func TestEqualValuesGiveEqualCellsFromAnySource(t *testing.T) {
	o := newOwnStudy(t)
	o.awk("byCommand", awkChange, study.Signal{})
	o.point.Study.Signals["inGo"] = study.Signal{Go: true}
	values := ownOutput(o, "command", ownPanel+"/byCommand", valuesOut)
	o.point.Study.Signals["onFile"] = study.Signal{File: "values"}
	o.point.Own["signals.onFile"] = Own{Files: map[string]artifact.Ref{"values": o.put(string(must(values.MarshalBinary())))}}

	cells := ownOutput(o, Models, "", cellsOut)
	if len(cells) != 9 {
		t.Fatalf("got %d cells, want 9", len(cells))
	}
	for k, c := range cells {
		if want := cells[k%3]; c.Error != "" || c.Anchors == 0 || !cmp.Equal(c, want, cmpopts.IgnoreFields(c, "Cell.Variant")) {
			t.Errorf("got %+v, want it fitted and like %+v", c, want)
		}
	}
}

func TestOnlyAnEditedCommandRunsAgain(t *testing.T) {
	o := newOwnStudy(t)
	o.awk("kept", awkChange, study.Signal{})
	o.awk("edited", "give($1, $6)", study.Signal{})
	ownOutput(o, Models, "", cellsOut)
	o.awk("kept", awkChange, study.Signal{Timeout: "1h"})
	o.awk("edited", "give($1, -$6)", study.Signal{})
	// Where commands are not allowed, only the cache can answer.
	if _, err := o.compute(t.Context(), Fit, ownPanel+"/kept/SYN001"); err != nil {
		t.Errorf("the signal that was kept: %v", err)
	}
	_, err := o.compute(t.Context(), "command", ownPanel+"/edited")
	if !errors.Is(err, dag.ErrUnfit) || !strings.Contains(err.Error(), "awk -F, -v out={out}") {
		t.Errorf("the signal that was edited: got %v, want a refusal that shows the command", err)
	}
}

func TestOnlyAClusterLeavesAMissingProgramToAnotherWorker(t *testing.T) {
	o := newOwnStudy(t)
	o.awk("s", awkChange, study.Signal{})
	t.Run("without awk", func(t *testing.T) {
		t.Setenv("PATH", t.TempDir())
		if _, err := o.compute(AllowCommandsInCluster(t.Context()), "command", ownPanel+"/s"); !errors.Is(err, dag.ErrUnfit) {
			t.Errorf("in a cluster: got %v, want the worker to be unfit", err)
		}
		_, err := o.compute(AllowCommands(t.Context()), "command", ownPanel+"/s")
		if err == nil || errors.Is(err, dag.ErrUnfit) || !strings.Contains(err.Error(), "awk cannot be started") {
			t.Errorf("alone: got %v, want the step to fail", err)
		}
	})
	if _, err := o.compute(AllowCommandsInCluster(t.Context()), "command", ownPanel+"/s"); err != nil {
		t.Errorf("with awk: %v", err)
	}
}

func TestAWarmUpIsSeenButNotTested(t *testing.T) {
	o := newOwnStudy(t)
	o.awk("rows", "give($1, ++rows[$2])", study.Signal{Warmup: 2})
	values, bars := ownOutput(o, "command", ownPanel+"/rows", valuesOut), ownOutput(o, knownStage, ownPanel, panelOut)
	if got := values.Values[0][0]; got != 2*7+1 || !slices.Equal(values.Times, bars.Times) {
		t.Errorf("the period's first bar is row %g, of %d; want row 15 of %d", got, len(values.Times), len(bars.Times))
	}
}

func TestFaultyCommandsFailWithTheirCause(t *testing.T) {
	o := newOwnStudy(t)
	const peek = `if ($2 in last) give(when[$2], $6 - last[$2])`
	for action, want := range map[string]string{
		peek:                               "looks ahead: SYN001 at 2025-",
		`give($1, 7)`:                      "every value is 7",
		`x = 1`:                            "every value is missing",
		`$2 = $2 ".US"; give($1, $6)`:      `the asset "SYN001.US"`,
		`sub("Z", "+04:00"); give($1, $6)`: "names no bar",
		`print "no luck" > "/dev/stderr"; exit 3`: "exit status 3; its stderr ends:\n    no luck",
	} {
		o.awk("s", action, study.Signal{})
		if _, err := o.compute(AllowCommands(t.Context()), "command", ownPanel+"/s"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", action, err, want)
		}
	}
	o.awk("s", peek, study.Signal{SkipAudit: true})
	if got := ownOutput(o, "command", ownPanel+"/s", originOut); !strings.Contains(got.Warning, "implausible") {
		t.Errorf("with no audit, got %+v", got)
	}
}

func TestASignalCaughtOnOnePanelIsTestedOnNone(t *testing.T) {
	o := newOwnStudy(t)
	o.point.Study.Quarters = []market.Quarter{o.point.Study.Quarters[0] - 1, o.point.Study.Quarters[0]}
	o.awk("honest", awkChange, study.Signal{})
	o.awk("peeking", `if ($2 in last) give($1 < "2025-07" ? $1 : when[$2], $6 - last[$2])`, study.Signal{})
	tested := ownOutput(o, "pooled", "", conclusionsOut)[0].Signals
	if tested[0].Best == nil || tested[1].Code != verdict.NotTested {
		t.Errorf("got %+v", tested)
	}

	// The book and the test come from the same probe by different sums.
	profiles := ownOutput(o, profileStage, "", profilesOut)
	if len(profiles) != 1 || profiles[0].Valued != profiles[0].Bars-2*3 {
		t.Fatalf("got %+v, want one profile with a value at all but each asset's first bars", profiles)
	}
	if got, want := profiles[0].Book.BreakEvenBps, 1e4*worthTrading(tested[0].Timeframes[0]).BreakEven; math.Abs(got/want-1) > 1e-9 {
		t.Errorf("the book breaks even at %g bp, and its probe at %g", got, want)
	}
}

func TestAStepsFilesBecomeResults(t *testing.T) {
	o := newOwnStudy(t)
	o.awk("s", awkChange, study.Signal{})
	o.point.Study.Steps = map[string]study.Step{"count": {Command: []string{"awk", `END { print NR - 1 > "{out}/cells.txt" }`, "{cells.csv}"}}}
	if got := string(ownOutput(o, "steps.count", "", dag.Result("steps/count/cells.txt"))); got != "3\n" {
		t.Errorf("got %q cells, want 3", got)
	}
}

func TestAHoleInASeriesTakesTheMeanSoFar(t *testing.T) {
	nan := math.NaN()
	row := []float64{nan, 1, 3, nan, nan, 8, nan}
	if from, to := unbreak(row); !slices.Equal(row[from:to], []float64{1, 3, 2, 2, 8}) {
		t.Errorf("got %v", row[from:to])
	}
}
