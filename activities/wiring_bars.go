package activities

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
)

// ingest adds a step for each unit of files.
func (w *wiring) ingest() {
	for _, unit := range w.plan.Points[w.point].Units {
		step := ingestStep{
			Input: w.Input, Calendar: w.Calendar, Period: cmp.Or(w.Span().Period, market.ByQuarter),
			Files: map[string]dag.Input[[]byte]{}, Sources: map[string]barfile.Source{},
		}
		for _, f := range unit.Files {
			label := f.Source.Name
			for n := 2; step.Sources[label] != (barfile.Source{}); n++ {
				label = fmt.Sprintf("%s (%d)", f.Source.Name, n)
			}
			step.Files[label], step.Sources[label] = dag.File(f.Ref), f.Source
		}
		from := ingested{unit.Name, w.at(Place{Asset: unit.Name}).Add(step)}
		for _, asset := range unit.Assets {
			w.ingested[asset] = from
		}
	}
}

// ingested is the unit that holds an asset.
type ingested struct {
	name string
	step *dag.Node
}

// impute fills a period for the assets that have enough bars in it.
func (w *wiring) impute(q market.Period) imputeStep {
	step := w.fill(q, slices.Sorted(slices.Values(w.Roster(q).Assets)))
	step.Quiet = len(w.Roster(q).Partial) > 0 // The causal fill then has more assets to speak of.
	return step
}

func (w *wiring) fill(q market.Period, assets []string) imputeStep {
	step := imputeStep{
		Bars: map[string]dag.Input[series]{}, Assets: assets, Quarter: q, Calendar: w.Calendar, Impute: w.Impute,
		Fill: market.Fill{Changing: w.Universe.Changes()},
	}
	step.Fill.From, step.Fill.To = w.Span().Within(q)
	for _, asset := range assets {
		step.Bars[w.ingested[asset].name] = periodOut(q).Of(w.ingested[asset].step)
	}
	for _, spell := range w.Roster(q).Spells {
		if _, found := slices.BinarySearch(assets, spell.Asset); found {
			step.Fill.Spells = append(step.Fill.Spells, spell)
		}
	}
	return step
}

// imputeCausal fills a period without look-ahead for every asset that has a bar
// in it, from so many sessions before its start.
func (w *wiring) imputeCausal(q market.Period, warmup int) imputeStep {
	step := w.fill(q, w.TradedIn(q))
	step.Fill.Causal, step.Fill.Warmup = true, warmup
	step.Quiet = warmup > 0 || len(w.builtIn()) > 0 && len(w.Roster(q).Partial) == 0
	for _, earlier := range q.Before(warmup) {
		for _, asset := range step.Assets {
			step.Bars[w.ingested[asset].name+" "+earlier.String()] = periodOut(earlier).Maybe(w.ingested[asset].step)
		}
	}
	return step
}

// causal returns a period as filled without look-ahead, and adds it if it is new.
func (w *wiring) causal(q market.Period) *dag.Node {
	if n := w.find(Causal, Place{Quarter: q}); n != nil {
		return n
	}
	return w.at(Place{Quarter: q}).Add(w.imputeCausal(q, 0))
}

// causalBars returns a panel's bars as they were known at the time, for every
// asset that traded in the period, and adds them if they are new. Those with a
// warm-up lie at the place of the variant that asks for it.
func (w *wiring) causalBars(at Place, warmup int) *dag.Node {
	if warmup > 0 {
		filled := w.at(at).Add(w.imputeCausal(at.Quarter, warmup))
		return w.at(at).Add(knownStep{panelOut.Of(filled), at.Timeframe})
	}
	if n := w.find(knownStage, at.panel()); n != nil {
		return n
	}
	return w.at(at.panel()).Add(knownStep{panelOut.Of(w.causal(at.Quarter)), at.Timeframe})
}

// cellsIn returns the assets that have cells in a period.
func (w *wiring) cellsIn(q market.Period) []string {
	if w.Fits == study.Off {
		return nil
	}
	return w.In(q).Assets
}
