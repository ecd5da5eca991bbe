package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
)

// synthResult is what synth prints as JSON.
type synthResult struct {
	synth.Params
	Bars  int      `json:"bars"`
	Files []string `json:"files"`
}

func newSynthCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "synth",
		Short: "Write a synthetic market, with or without a planted signal",
		Long: fmt.Sprintf(`Write an invented market of 5-minute bars on the New York calendar, one CSV
file to an asset. The defaults give the market of 'run --demo'.

With --effect 0 nothing predicts the direction of a price. With another value,
each asset's ball degree over the last session moves its price between bars of
--effect-timeframe. A study finds an effect of %d in over 80%% of that
timeframe's cells.`, synth.StrongEffect),
		Example: fmt.Sprintf(`  starter synth --out null
  starter synth --out planted --effect %d --effect-timeframe 30m
  starter run --data planted --timeframes 30m --evidence`, synth.StrongEffect),
		Args: takes(0, 0),
	}
	p, flags := synth.DefaultParams(), cmd.Flags()
	out := flags.String("out", "synthetic", "`folder` to write to")
	flags.IntVar(&p.Assets, "assets", p.Assets, "`number` of assets, up to 1000")
	flags.IntVar(&p.Quarters, "quarters", p.Quarters, "`number` of quarters")
	flags.TextVar(&p.From, "from", p.From, "first `quarter`")
	flags.Uint64Var(&p.Seed, "seed", p.Seed, "`number` that decides all random draws")
	flags.Float64Var(&p.Effect, "effect", p.Effect, "`size` of the planted link, from -5 to 5 (default 0: none)")
	flags.TextVar(&p.EffectTimeframe, "effect-timeframe", p.EffectTimeframe, "`timeframe` of the planted link")
	flags.BoolVar(&p.Gaps, "gaps", p.Gaps, "leave out some bars, for each tier of imputation; --gaps=false keeps all")
	force := flags.Bool("force", false, "replace a synthetic market that is already in the folder")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := p.Validate(); err != nil {
			key, cause, _ := strings.Cut(err.Error(), " ")
			return badInputf("--%s %s", strings.ReplaceAll(key, "_", "-"), cause)
		}
		old, err := synthFilesIn(*out)
		if err != nil {
			return err
		}
		if len(old) > 0 && !*force {
			return badInputf("%s already exists; choose another --out, or add --force to replace that market", old[0])
		}
		result, err := writeSynth(cmd, p, *out)
		if err != nil {
			return err
		}
		// Files of a larger, earlier market would join any study of this folder.
		for _, path := range old {
			if !slices.Contains(result.Files, path) {
				if err := os.Remove(path); err != nil {
					return err
				}
			}
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), result)
		}
		link := "no planted link"
		if p.Effect != 0 {
			link = fmt.Sprintf("an effect of %g at %s", p.Effect, p.EffectTimeframe)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %d synthetic bars of %s to %s, %s to %s, with %s.\nNext: starter run --data %[3]s\n",
			result.Bars, plural(p.Assets, "asset"), *out, p.From, p.From+market.Quarter(p.Quarters-1), link)
		return err
	}
	return cmd
}

// synthFilesIn lists the files in dir that are named as synth names its own.
func synthFilesIn(dir string) ([]string, error) {
	if dir == "" {
		return nil, badInputf("--out is empty; name a folder")
	}
	entries, err := os.ReadDir(dir)
	if err != nil && !os.IsNotExist(err) {
		return nil, badInputf("--out: %w; name a folder", err)
	}
	var paths []string
	for _, e := range entries {
		if synthFileName.MatchString(e.Name()) {
			paths = append(paths, filepath.Join(dir, e.Name()))
		}
	}
	return paths, nil
}

var synthFileName = regexp.MustCompile(`^SYN\d{3,4}\.csv$`)

func writeSynth(cmd *cobra.Command, p synth.Params, dir string) (synthResult, error) {
	result := synthResult{Params: p}
	series, err := synth.Generate(p)
	if err != nil {
		return result, err
	}
	for _, s := range series {
		if err := cmd.Context().Err(); err != nil {
			return result, err
		}
		path := filepath.Join(dir, s.Asset+".csv")
		if err := writeFile(path, func(w io.Writer) error { return barfile.WriteCSV(w, s) }); err != nil {
			return result, err
		}
		result.Bars, result.Files = result.Bars+len(s.Bars), append(result.Files, path)
	}
	return result, nil
}
