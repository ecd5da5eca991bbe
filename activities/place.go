package activities

import (
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
)

// A Place is a position in the grid. Fields that do not apply are zero.
type Place struct {
	// Point counts the points of a sweep from 1. The study itself is 0.
	Point     int              `json:"point,omitempty"`
	Quarter   market.Quarter   `json:"quarter,omitempty"`
	Timeframe market.Timeframe `json:"timeframe,omitempty"`
	Variant   score.Variant    `json:"variant,omitempty"`
	Asset     string           `json:"asset,omitempty"`
}

// Path writes the place as in 2025Q3/15m/II/NVDA, or sweep-2/2025Q3.
func (p Place) Path() string {
	path := cellPath(p.Quarter, p.Timeframe, p.Variant, p.Asset)
	if p.Point == 0 {
		return path
	}
	if path != "" {
		path = "/" + path
	}
	return fmt.Sprintf("sweep-%d%s", p.Point, path)
}

func cellPath(q market.Quarter, tf market.Timeframe, v score.Variant, asset string) string {
	var parts []string
	if q != 0 {
		parts = append(parts, q.String())
	}
	if tf != 0 {
		parts = append(parts, tf.String())
	}
	parts = append(parts, string(v), asset)
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), "/")
}

func (p Place) with(v score.Variant) Place { p.Variant = v; return p }
func (p Place) of(asset string) Place      { p.Asset = asset; return p }
func (p Place) panel() Place               { p.Variant, p.Asset = "", ""; return p }
