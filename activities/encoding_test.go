package activities

import (
	"encoding"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/topology"
)

func survives[T encoding.BinaryMarshaler, P interface {
	*T
	encoding.BinaryUnmarshaler
}](t *testing.T, want T) {
	t.Helper()
	data, err := want.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	var got T
	if err := P(&got).UnmarshalBinary(data); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("a %T came back changed (%v)", want, err)
	}
}

// A step gets the value that was saved or one that was decoded, by where it runs.
func TestSharedValuesSurviveTheirEncoding(t *testing.T) {
	params := synth.DefaultParams()
	params.Quarters = 1
	series, err := synth.Generate(params)
	if err != nil {
		t.Fatal(err)
	}
	cal, err := market.NewCalendar(market.CalendarSpec{Name: "nyse"})
	if err != nil {
		t.Fatal(err)
	}
	for _, causal := range []bool{false, true} {
		filled, _, err := market.Fill{Causal: causal}.Impute(series, params.From, cal, market.ImputeParams{})
		if err != nil {
			t.Fatal(err)
		}
		survives(t, panel{filled}) // It has several stretches.
		bars, err := panel{filled}.arrange(15, filled.Assets[2:])
		if err != nil {
			t.Fatal(err)
		}
		survives(t, bars)
		d, err := topology.Describe(bars.Returns(), topology.DefaultParams(), 0.005)
		if err != nil {
			t.Fatal(err)
		}
		survives(t, shape{d, bars.Assets, bars.Times[d.Offset:]})
		survives(t, scored{bars.Times, bars.SessionOpen, bars.Close[0], bars.Open[0], bars.High[0], bars.Low[0]})
	}
}

func TestFiguresAreAllOfAFitButItsSurface(t *testing.T) {
	rng, values, closes := rand.New(rand.NewPCG(1, 2)), make([]float64, 500), make([]float64, 500)
	for k := range closes {
		values[k], closes[k] = rng.Float64(), 100+rng.Float64()
	}
	fit, err := fofr.Fit(values, closes, 20, 10)
	if err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(fit)
	if err != nil {
		t.Fatal(err)
	}
	var got figures
	fit.Surface = fofr.Surface{}
	if err := got.UnmarshalBinary(data); err != nil || !reflect.DeepEqual(fofr.Result(got), *fit) {
		t.Errorf("got %+v (%v), want %+v", got, err, *fit)
	}
}

// It fails if a step changes a shared value, or tells a saved one from a decoded one.
func TestSharingValuesChangesNoOutput(t *testing.T) {
	bars, s := oneQuarter(true, "II", score.ZScore)
	s.Timeframes, s.Evidence.Enabled, s.Evidence.Replicates = []market.Timeframe{30, 60}, true, 19
	shared, apart := newTrialRun(t, bars, s), newTrialRun(t, bars, s)
	for _, n := range shared.graph.Nodes() {
		got := must(shared.session.Execute(t.Context(), n, artifact.Origin{}))
		fresh := &dag.Session{Store: apart.session.Store, Trust: true}
		want := must(fresh.Execute(t.Context(), apart.graph.Find(n.Stage, n.Path), artifact.Origin{}))
		if !maps.Equal(got.Step.Outputs, want.Step.Outputs) {
			t.Fatalf("%s gave %v, but %v from decoded inputs", n.ID, got.Step.Outputs, want.Step.Outputs)
		}
	}
}
