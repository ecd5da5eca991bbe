// Signal tests a signal that is a Go function, on the hourly bars made from some
// files. For synthetic ones, first run `starter synth --out bars`.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/launch"
	"github.com/topogrid/topogrid/starter/prepare"
)

// reversal is minus the return over the last six bars.
func reversal(bars *market.Panel) ([][]float64, error) {
	values := signal.Missing(bars)
	for i, closes := range bars.Close {
		for t := 6; t < len(closes); t++ {
			values[i][t] = 1 - closes[t]/closes[t-6]
		}
	}
	return values, nil
}

var program = activities.WithSignals("reversal", map[string]signal.Func{"reversal": reversal})

func main() {
	if len(os.Args) < 2 {
		log.Fatal("name a file or folder of bars")
	} else if err := run(context.Background(), os.Args[1:], launch.Options{Log: os.Stderr}); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, data []string, o launch.Options) error {
	s := study.Default()
	s.Data, s.Timeframes = data, []market.Timeframe{60}
	s.Signals, s.Variants = map[string]study.Signal{"reversal": {Go: true}}, nil
	settings, record, err := prepare.Study(ctx, s)
	if err != nil {
		return err
	}
	plan, err := program.Plan(settings)
	if err != nil {
		return err
	}
	home, err := launch.Open(ctx, o, program)
	if err != nil {
		return err
	}
	defer home.Close(ctx)
	done, err := home.Run(ctx, plan, record)
	if err != nil {
		return err
	}
	found, err := activities.ArchiveOf(done).Findings(ctx)
	if err == nil {
		fmt.Println(found.Evidence.Verdict.Text)
	}
	return err
}
