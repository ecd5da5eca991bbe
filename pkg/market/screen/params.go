package screen

import (
	"fmt"
	"time"
)

// Params are the settings of the screen: the study file's section "screen".
type Params struct {
	// Data lists the files and folders that hold the candidates' daily bars.
	// Rank does not read it. A study with no Data has no screen.
	Data []string `json:"data"`
	// Top is the number of assets to choose.
	Top int `json:"top"`
	// From and To are the first and last day, as YYYY-MM-DD.
	// They default to the first and last day of the data.
	From string `json:"from"`
	To   string `json:"to"`
}

// DefaultParams chooses ten assets, as the paper does, over all the days given.
func DefaultParams() Params { return Params{Top: 10} }

// Validate reports the first setting that cannot be used.
func (p Params) Validate() error {
	if p.Top < 1 {
		return fmt.Errorf("top is %d, but the screen must choose at least one asset; the paper takes 10", p.Top)
	}
	for _, day := range []struct{ key, value string }{{"from", p.From}, {"to", p.To}} {
		if _, err := time.Parse(time.DateOnly, day.value); err != nil && day.value != "" {
			return fmt.Errorf("%s is %q, which is not a date; write it like 2025-04-01", day.key, day.value)
		}
	}
	if p.To != "" && p.From > p.To {
		return fmt.Errorf("from is %s, which is after to (%s); swap them", p.From, p.To)
	}
	return nil
}
