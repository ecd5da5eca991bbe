package barfile_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

func ExampleRead() {
	const export = `Date;Time;Close;Open;High;Low;Volume
17.03.2025;09:30;101,5;101;102;100,5;12.000
17.03.2025;09:35;101,25;101,5;101,75;101;8.500
`
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		log.Fatal(err)
	}
	file, err := barfile.Read(barfile.Source{Name: "ABC_5m.csv"}, strings.NewReader(export), barfile.DefaultOptions(), cal)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Detected.Timezone, file.Detected.TimezoneFrom)
	if err := barfile.WriteCSV(os.Stdout, file.Series...); err != nil {
		log.Fatal(err)
	}
	// Output:
	// America/New_York inferred
	// time,asset,open,high,low,close,volume
	// 2025-03-17T13:30:00Z,ABC,101,102,100.5,101.5,12000
	// 2025-03-17T13:35:00Z,ABC,101.5,101.75,101,101.25,8500
}
