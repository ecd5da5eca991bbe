package survey

import (
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
)

// bundleSize is the most assets that small units are joined up to.
const bundleSize = 250

// bundle joins neighbouring units of daily bars. A unit is stored in a blob for
// each period, and a year of one asset is too little to be worth a blob.
func bundle(units []*unit) (joined []*unit) {
	daily := func(u *unit) bool {
		return !slices.ContainsFunc(u.assets, func(a *asset) bool { return a.interval != market.Daily })
	}
	var open *unit
	for _, u := range units {
		switch {
		case !daily(u):
			joined = append(joined, u)
		case open == nil || len(open.assets)+len(u.assets) > bundleSize:
			open = &unit{name: u.name, files: slices.Clone(u.files), assets: slices.Clone(u.assets)}
			joined = append(joined, open)
		default:
			open.files, open.assets = append(open.files, u.files...), append(open.assets, u.assets...)
			open.name = open.title()
		}
	}
	return joined
}
