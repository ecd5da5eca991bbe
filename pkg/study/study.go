// Package study reads, checks and writes study files: the settings of one run
// of the quarter × timeframe × variant × asset grid.
package study

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/screen"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// version is the newest format of study file that this release reads.
const version = 1

// Study holds every setting. The JSON names are the keys of the study file.
type Study struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	// Data lists files and folders of bars.
	Data []string `json:"data"`
	// Assets gives the assets and their order. Empty means those chosen by
	// Screen, or else all in Data, alphabetically.
	Assets []string `json:"assets"`
	// ShuffleAssets, if not 0, seeds a permutation of Assets.
	ShuffleAssets uint64   `json:"shuffle_assets"`
	Universe      Universe `json:"universe"`
	// Period is empty for that of Quarters, or else the one that suits the bars.
	Period market.Length `json:"period"`
	// From and To are the first and the last date, or empty for those of the data.
	From string `json:"from"`
	To   string `json:"to"`
	// Quarters lists periods. It is empty for every one that the data covers well enough.
	Quarters   []market.Quarter   `json:"quarters"`
	Timeframes []market.Timeframe `json:"timeframes"`
	Variants   []score.Variant    `json:"variants"`
	// Fits turned off leaves the pooled test, and no cells.
	Fits     Switch              `json:"fits"`
	Seed     uint64              `json:"seed"`
	Screen   screen.Params       `json:"screen"`
	Calendar market.CalendarSpec `json:"calendar"`
	Input    barfile.Options     `json:"input"`
	Impute   market.ImputeParams `json:"impute"`
	Topology topology.Params     `json:"topology"`
	VAE      vae.Params          `json:"vae"`
	FoFR     fofr.Params         `json:"fofr"`
	Models   Models              `json:"models"`
	Evidence evidence.Params     `json:"evidence"`
	// Signals are the user's own variants, and Steps their own analyses, by name.
	Signals map[string]Signal `json:"signals,omitempty"`
	Steps   map[string]Step   `json:"steps,omitempty"`
	Sweep   Sweep             `json:"sweep"`

	// places remembers where each key was set, for error messages.
	places map[string]string `key:"-"`
}

// Models holds the settings of the mixed models.
type Models struct {
	// IncludeBaselines admits the baseline variants to Tables 7 and 8.
	IncludeBaselines bool `json:"include_baselines"`
}

// Default returns the paper's study, with no data.
func Default() Study {
	return Study{
		Version:    version,
		Timeframes: []market.Timeframe{5, 15, 30, 60},
		Variants:   []score.Variant{score.I, score.II, score.III},
		Seed:       1,
		Screen:     screen.DefaultParams(),
		Calendar:   market.DefaultCalendar(),
		Input:      barfile.DefaultOptions(),
		Impute:     market.DefaultImputeParams(),
		Topology:   topology.DefaultParams(),
		VAE:        vae.DefaultParams(),
		FoFR:       fofr.DefaultParams(),
		Evidence:   evidence.DefaultParams(),
	}
}

// GridVariants returns the variants of the grid: those listed, every signal
// unless the list names some, and with evidence turned on the baselines too.
func (s Study) GridVariants() []score.Variant {
	variants := s.chosenVariants()
	for _, v := range score.Variants() {
		if s.Evidence.Enabled && v.Baseline() && !slices.Contains(variants, v) {
			variants = append(variants, v)
		}
	}
	return variants
}

// CoverOrder returns the assets in the order in which BallMapper meets them.
func (s Study) CoverOrder() []string {
	assets := slices.Clone(s.Assets)
	if s.ShuffleAssets != 0 {
		rand.New(rand.NewPCG(s.ShuffleAssets, 0)).Shuffle(len(assets), func(i, j int) {
			assets[i], assets[j] = assets[j], assets[i]
		})
	}
	return assets
}

// Cells returns the size of the grid, once Quarters and Assets are filled in.
func (s Study) Cells() int {
	if s.Fits == Off {
		return 0
	}
	assets := 0
	for _, q := range s.Quarters {
		assets += len(s.Roster(q).Assets)
	}
	return assets * len(s.Timeframes) * len(s.GridVariants())
}

// Limits on a study. A run at either limit stays within Temporal's.
const (
	MinAssets = 3
	MaxAssets = 1000
	MaxCells  = 500_000
	// MaxUniverse limits the assets over all periods, and in one period if
	// only signals run and Fits is off. MaxAssets limits any other period.
	MaxUniverse = 20_000
)

// Validate checks all that can be checked without data, at every point of the
// sweep too. Its errors name the place where the setting was made.
func (s Study) Validate() error {
	if err := s.validate(); err != nil {
		return s.place(err)
	}
	_, err := s.Points()
	return err
}

func (s Study) validate() error {
	if s.Version != version {
		return fmt.Errorf("version is %d, but this release reads version %d; upgrade topogrid, or correct the number", s.Version, version)
	}
	if err := cmp.Or(s.validateOwn(), s.validateVariants(), s.validateGrid(), s.validatePeriods()); err != nil {
		return err
	}
	for _, section := range []struct {
		name string
		err  error
	}{
		{"screen", s.Screen.Validate()},
		{"calendar", s.Calendar.Validate()},
		{"input", s.Input.Validate()},
		{"impute", s.Impute.Validate()},
		{"topology", s.Topology.Validate()},
		{"vae", s.VAE.Validate()},
		{"fofr", s.FoFR.Validate()},
		{"evidence", s.Evidence.Validate()},
	} {
		if section.err != nil {
			return fmt.Errorf("%s.%w", section.name, section.err)
		}
	}
	return nil
}

func (s Study) validateGrid() error {
	switch n := len(s.Assets); {
	case n > 0 && n < MinAssets:
		return fmt.Errorf("assets lists %d, but a stock needs peers: list at least %d", n, MinAssets)
	case n > MaxUniverse:
		return fmt.Errorf("assets lists %d, over the limit of %d; list fewer", n, MaxUniverse)
	case n > MaxAssets && s.Fits == On && !s.Universe.Changes():
		return fmt.Errorf("assets lists %d, over the limit of %d; list fewer, or test signals alone with `fits: false`", n, MaxAssets)
	case slices.Contains(s.Assets, ""):
		return errors.New("assets holds an empty name; remove it")
	case len(s.Timeframes) == 0:
		return errors.New("timeframes is empty; list at least one, such as 15m")
	}
	return cmp.Or(distinct("assets", s.Assets), distinct("quarters", s.Quarters), distinct("timeframes", s.Timeframes), distinct("variants", s.Variants))
}

func distinct[T comparable](key string, list []T) error {
	seen := make(map[T]bool, len(list))
	for _, v := range list {
		if seen[v] {
			return fmt.Errorf("%s lists %v twice; remove one", key, v)
		}
		seen[v] = true
	}
	return nil
}
