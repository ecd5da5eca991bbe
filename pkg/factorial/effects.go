package factorial

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/topogrid/topogrid/pkg/mixed"
)

// effects returns the model's marginal means with their Satterthwaite intervals.
// Where the model has no error variance, it returns the means alone.
func (m Measure) effects(s sample, y []float64, fit *mixed.Fit) []Effect {
	n, weights := len(y), conditionWeights(s.cells)
	return s.effects(m.Name, func(factor, level int, members []int) LevelMean {
		if fit.Means == nil {
			var sum, total float64
			for _, i := range members {
				sum, total = sum+weights[i]*y[i], total+weights[i]
			}
			return LevelMean{Mean: m.toShare(sum/total, n)}
		}
		e := fit.Means[factor][level]
		mean := LevelMean{Mean: m.toShare(e.Value, n)}
		if e.DF > 0.5 { // Below that, the interval is the whole range and its quantile overflows.
			margin := tQuantile(e.DF) * e.SE
			mean.Low, mean.High = new(m.toShare(e.Value-margin, n)), new(m.toShare(e.Value+margin, n))
		}
		return mean
	})
}

// crossingEffects returns the raw share of cells that cross zero. The binomial
// model's own means are infinite wherever a level holds a separated condition.
func crossingEffects(s sample) []Effect {
	return s.effects(MeasureCrossing, func(_, _ int, members []int) LevelMean {
		index := make(map[string]int)
		var sizes, crossings []float64 // by asset
		for _, i := range members {
			c := s.cells[i]
			a, seen := index[c.Asset]
			if !seen {
				a, index[c.Asset] = len(sizes), len(sizes)
				sizes, crossings = append(sizes, 0), append(crossings, 0)
			}
			sizes[a]++
			if c.Crosses {
				crossings[a]++
			}
		}
		return clusteredShare(crossings, sizes)
	})
}

// clusteredShare returns p = Σk/Σn over g clusters, with Wilson's interval. Since one
// asset's cells are not independent, the interval takes the t quantile on g − 1
// degrees of freedom, and the effective sample size
//
//	min(Σn, p(1 − p)/v),  v = g/(g − 1) · Σ(k − pn)² / (Σn)².
func clusteredShare(k, n []float64) LevelMean {
	g, size := float64(len(n)), floats.Sum(n)
	p := floats.Sum(k) / size
	if g < 2 {
		return LevelMean{Mean: p}
	}
	var v float64
	for i := range n {
		e := (k[i] - p*n[i]) / size
		v += e * e * g / (g - 1)
	}
	if v > 0 {
		size = min(size, p*(1-p)/v)
	}
	t := tQuantile(g - 1)
	a := t * t / size
	centre, margin := (p+a/2)/(1+a), math.Sqrt(a*p*(1-p)+a*a/4)/(1+a)
	return LevelMean{Mean: p, Low: new(min(max(centre-margin, 0), p)), High: new(max(min(centre+margin, 1), p))}
}

// effects calls mean for each level of each factor, with the indices of the level's cells.
func (s sample) effects(measure string, mean func(factor, level int, members []int) LevelMean) []Effect {
	effects := make([]Effect, len(factors))
	for f, factor := range factors {
		members := make(map[string][]int)
		for i, c := range s.cells {
			members[factor.level(c)] = append(members[factor.level(c)], i)
		}
		effects[f] = Effect{Measure: measure, Factor: factor.name}
		for l, level := range s.design.Levels(f) {
			m := mean(f, l, members[level])
			m.Level, m.N = level, len(members[level])
			effects[f].Levels = append(effects[f].Levels, m)
		}
	}
	return effects
}

// tQuantile returns the half-width of a 95% interval, in standard errors.
func tQuantile(df float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(0.975)
}
