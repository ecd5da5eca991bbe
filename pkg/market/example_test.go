package market_test

import (
	"fmt"
	"log"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

func ExampleImpute() {
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		log.Fatal(err)
	}
	// The day after Thanksgiving closes at 13:00, and its 10:30 bar is missing.
	open := time.Date(2025, 11, 28, 9, 30, 0, 0, cal.Location()).Unix()
	series := market.Series{Asset: "ACME", Interval: 60, Bars: []market.Bar{
		{Time: open, Open: 100, High: 102, Low: 99, Close: 101, Volume: 900},
		{Time: open + 2*3600, Open: 102, High: 103, Low: 101, Close: 103, Volume: 400},
		{Time: open + 3*3600, Open: 103, High: 104, Low: 102, Close: 102, Volume: 700},
		{Time: open + 4*3600, Open: 102, High: 102, Low: 102, Close: 102, Volume: 5},
	}}
	panel, _, err := market.Impute([]market.Series{series}, cal.QuarterOf(open), cal, market.DefaultImputeParams())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("close %g tier %d\n", panel.Close[0], panel.Imputed[0])
	// Output: close [101 101 103 102] tier [0 1 0 0]
}
