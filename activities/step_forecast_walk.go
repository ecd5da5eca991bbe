package activities

import (
	"math"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/table"
)

// walkOut holds each forecast beside its outcome, asset after asset.
const walkOut dag.Output[table.Table] = "walk"

// A forecastWalk gathers the columns of walkOut.
type forecastWalk struct {
	times, horizons                        []int64
	assets                                 []string
	forecast, noSignal, realized, position []float64
	unknown                                []bool // the horizon reaches past the last bar
}

func (w *forecastWalk) add(asset string, bars evidence.Bars, r *evidence.ForecastResult) {
	first, h := len(bars.Times)-len(r.Forecast), r.Horizons[len(r.Horizons)-1].Bars
	for k := first; k < len(bars.Times); k++ {
		w.times, w.horizons, w.assets = append(w.times, bars.Times[k]), append(w.horizons, int64(h)), append(w.assets, asset)
		end := min(k+h, len(bars.Close)-1)
		w.realized, w.unknown = append(w.realized, math.Log(bars.Close[end]/bars.Close[k])), append(w.unknown, end < k+h)
		w.noSignal = append(w.noSignal, r.NoSignal)
	}
	w.forecast, w.position = append(w.forecast, r.Forecast...), append(w.position, r.Position...)
}

func (w *forecastWalk) table() table.Table {
	return table.Table{
		table.Times("time", w.times),
		table.Texts("asset", w.assets),
		table.Ints("horizon", w.horizons),
		table.Floats("forecast", w.forecast),
		table.Floats("no_signal", w.noSignal),
		table.Floats("realized", w.realized).Nullable(append([]bool{}, w.unknown...)), // Not nil, even with no rows.
		table.Floats("position", w.position),
	}
}
