package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// A ranking is what score prints.
type ranking struct {
	Run        string     `json:"run"`
	Model      string     `json:"model"`
	Time       time.Time  `json:"time"` // of the latest bar
	Sessions   int        `json:"sessions"`
	Assets     []standing `json:"ranking"`
	Peripheral []string   `json:"peripheral"`
	// Outliers are those that the same rule marks by the z-score.
	Outliers []string `json:"peripheral_by_zscore"`
	// Alike holds the groups of assets that the model cannot tell apart at that bar.
	Alike [][]string `json:"alike"`
	File  string     `json:"file"`

	variant score.Variant
}

type standing struct {
	Rank         int     `json:"rank"` // 0 if all assets are alike
	Asset        string  `json:"asset"`
	Score        float64 `json:"score"`
	Surprise     float64 `json:"surprise"`
	Irregularity float64 `json:"irregularity"`
	ZScore       float64 `json:"zscore"`
	Mean         float64 `json:"mean_score"`
	TopShare     float64 `json:"top_share"`
	Imputed      bool    `json:"imputed"`
	Distance     float64 `json:"distance"`
}

func rank(s *activities.Rescored, v score.Variant) (*ranking, error) {
	sessions := s.Bars.SessionOpen[s.First:]
	byModel, errModel := score.Survey(s.Model, sessions)
	byZ, errZ := score.Survey(s.ZScore, sessions)
	if err := errors.Join(errModel, errZ); err != nil {
		return nil, err
	}
	k := len(sessions) - 1
	r := &ranking{
		Time: time.Unix(s.Bars.Times[s.First+k], 0).UTC(), Sessions: len(slices.Compact(slices.Clone(sessions))),
		Peripheral: []string{}, Outliers: []string{}, Alike: [][]string{}, variant: v,
	}
	for _, group := range s.Peers.Alike {
		if len(group) > 1 {
			var names []string
			for _, i := range group {
				names = append(names, s.Bars.Assets[i])
			}
			slices.Sort(names)
			r.Alike = append(r.Alike, names)
		}
	}
	ranks := groupRanks(s.Peers.Alike, func(i int) float64 { return s.Model.Total[i][k] })
	for n, st := range byModel {
		i := st.Asset
		r.Assets = append(r.Assets, standing{
			ranks[i], s.Bars.Assets[i], st.Latest, s.Model.Surprise[i][k], s.Model.Irregularity[i][k],
			s.ZScore.Total[i][k], st.Mean, st.TopShare, s.Bars.Imputed[i][s.First+k] != market.Observed, s.Peers.Distance[i][k],
		})
		if st.Peripheral {
			r.Peripheral = append(r.Peripheral, s.Bars.Assets[i])
		}
		if byZ[n].Peripheral {
			r.Outliers = append(r.Outliers, s.Bars.Assets[byZ[n].Asset])
		}
	}
	slices.SortFunc(r.Assets, func(a, b standing) int { return cmp.Or(a.Rank-b.Rank, strings.Compare(a.Asset, b.Asset)) })
	return r, nil
}

// groupRanks ranks groups by their mean score, and gives each asset its group's
// rank. One group alone has none.
func groupRanks(groups [][]int, scoreOf func(asset int) float64) map[int]int {
	ranks := map[int]int{}
	if len(groups) < 2 {
		return ranks
	}
	means := make([]float64, len(groups))
	for g, group := range groups {
		for _, i := range group {
			means[g] += scoreOf(i) / float64(len(group))
		}
	}
	for g, group := range groups {
		place := 1
		for other, mean := range means {
			if mean > means[g] {
				place += len(groups[other])
			}
		}
		for _, i := range group {
			ranks[i] = place
		}
	}
	return ranks
}

func (r *ranking) Write(b *strings.Builder) {
	fmt.Fprintf(b, "Model %s of run %s, at the bar of %s\n\n", r.Model, r.Run, r.Time.Format("2006-01-02 15:04 MST"))
	rows := [][]string{{"RANK", "ASSET", "SCORE", "SURPRISE", "IRREGULARITY", "DISTANCE", "ZSCORE", "MEAN SCORE", "TOP QUARTER", ""}}
	for _, s := range r.Assets {
		row := []string{strconv.Itoa(s.Rank), s.Asset}
		if s.Rank == 0 {
			row[0] = "–"
		}
		for _, x := range []float64{s.Score, s.Surprise, s.Irregularity, s.Distance, s.ZScore, s.Mean} {
			row = append(row, fmt.Sprintf("%.3f", x))
		}
		row = append(row, fmt.Sprintf("%.0f%% of days", 100*s.TopShare), "")
		if s.Imputed {
			row[len(row)-1] = "(bar imputed)"
		}
		rows = append(rows, row)
	}
	display.Columns(b, rows)
	b.WriteString("DISTANCE is the mean distance to the peers, in ball radii.\n")
	if r.Assets[0].Rank == 0 {
		display.Paragraph(b, "Not ranked: ", "the model sees all assets alike at this bar, and their scores differ only by their past.")
	} else {
		for _, names := range r.Alike {
			display.Paragraph(b, "Cannot be told apart: ", strings.Join(names, ", "))
		}
	}
	fmt.Fprintf(b, "\nPersistently peripheral over %s\n", plural(r.Sessions, "session"))
	display.Paragraph(b, "  by the score:   ", cmp.Or(strings.Join(r.Peripheral, ", "), "none"))
	display.Paragraph(b, "  by the z-score: ", cmp.Or(strings.Join(r.Outliers, ", "), "none"))
	if r.variant != score.IV && !r.variant.Baseline() {
		b.WriteString("This score rises for a stock that links groups of its peers. Variant IV sees one that moves alone.\n")
	}
	fmt.Fprintf(b, "Series in %s\n", r.File)
}
