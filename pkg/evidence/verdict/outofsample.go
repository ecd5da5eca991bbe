package verdict

import "github.com/topogrid/topogrid/pkg/evidence"

// OutOfSample holds the pooled forecasts.
type OutOfSample struct {
	// P tests for skill at any timeframe: the smallest of their p-values times
	// their number (Bonferroni).
	P float64 `json:"p"`
	// All pools every cell.
	All         evidence.Skill   `json:"all"`
	ByTimeframe []TimeframeSkill `json:"by_timeframe"`
}

// TimeframeSkill pools the cells of one timeframe.
type TimeframeSkill struct {
	Timeframe string `json:"timeframe"`
	evidence.Skill
}

func outOfSample(cells []Cell) *OutOfSample {
	cells = where(cells, func(c Cell) bool { return c.Forecast != nil })
	if len(cells) == 0 {
		return nil
	}
	o := &OutOfSample{P: 1, All: pool(cells)}
	groups := split(cells, timeframe)
	for _, group := range groups {
		skill := pool(group)
		o.ByTimeframe = append(o.ByTimeframe, TimeframeSkill{group[0].Timeframe, skill})
		o.P = min(o.P, skill.P*float64(len(groups)))
	}
	return o
}

func pool(cells []Cell) evidence.Skill {
	results := make([]*evidence.ForecastResult, len(cells))
	for i, c := range cells {
		results[i] = c.Forecast
	}
	return *evidence.Pool(results...)
}

// fullHorizonR2 returns the R² over all H bars.
func fullHorizonR2(s evidence.Skill) *float64 { return s.Horizons[len(s.Horizons)-1].R2 }
