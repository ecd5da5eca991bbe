package activities

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities/internal/align"
	"github.com/topogrid/topogrid/activities/internal/command"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/study"
)

// Own is what a plan holds of one of the user's signals or steps.
type Own struct {
	// Files holds a signal's file by its name, or a command's code by its paths.
	Files map[string]artifact.Ref `json:"files,omitempty"`
	// Lacks lists the assets for which a signal's file has no value in a period.
	// They have no cell.
	Lacks map[market.Period][]string `json:"lacks,omitempty"`
}

// Commands describes each command that the plan would run, once.
func (p *Plan) Commands() []string {
	var lines []string
	add := func(key string, step study.Step) {
		if line := fmt.Sprintf("%s: %s", key, commandOf(step)); len(step.Command) > 0 && !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	for i, point := range p.Points {
		for _, v := range point.Study.GridVariants() {
			add("signals."+string(v), point.Study.Signals[string(v)].Step())
		}
		for _, name := range slices.Sorted(maps.Keys(point.Study.Steps)) {
			if i == 0 {
				add("steps."+name, point.Study.Steps[name])
			}
		}
	}
	return lines
}

func commandOf(step study.Step) command.Command {
	c := command.Command{Args: step.Args()}
	c.Timeout, c.MaxOutput = step.Limits()
	return c
}

func formatOf(s study.Study, v score.Variant) format {
	own := s.Signals[string(v)]
	zone := s.Input.Timezone
	if len(own.Command) > 0 {
		zone = "UTC" // as the bars that it is given
	}
	return format{
		Reading:  align.Reading{Known: own.Stamp == "known", Timeframe: own.Timeframe, MaxAge: own.MaxAge, Zone: own.Timezone},
		Input:    barfile.Options{Timezone: cmp.Or(own.Timezone, zone), DateOrder: own.DateOrder, Decimal: own.Decimal},
		Calendar: s.Calendar,
	}
}

// CheckSignal reads the file of a study's signal, so that a fault in it is found
// before any work. It sets Lacks, and returns notes on how the file was read.
// The study's periods and assets must be filled in.
func (o *Own) CheckSignal(s study.Study, v score.Variant, name string, r io.Reader) (notes []string, err error) {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return nil, err
	}
	f, err := formatOf(s, v).readFile(name, r)
	if err != nil {
		return nil, err
	}
	unknown := f.Rows.Unknown(s.Assets)
	if len(unknown) == len(f.Rows) {
		return nil, fmt.Errorf("%s has values for %s, but the study's assets are %s; name them alike%s",
			name, some(unknown), some(s.Assets), spell.Hint(unknown[0], s.Assets))
	}
	notes = append(slices.Clip(f.Notes), fmt.Sprintf("%s: %s", name, f.Reading))
	if len(unknown) > 0 {
		notes = append(notes, fmt.Sprintf("%s: passed over %s, as the study has no such asset", name, some(unknown)))
	}
	o.Lacks = map[market.Period][]string{}
	var lacking []string
	pairs := 0
	for _, q := range s.Quarters {
		for _, asset := range s.In(q).Assets {
			if pairs++; !f.Covers(q, asset, cal) {
				o.Lacks[q], lacking = append(o.Lacks[q], asset), append(lacking, asset+" in "+q.String())
			}
		}
	}
	if len(lacking) == pairs {
		return nil, fmt.Errorf("%s has no value in %s; check its dates, or give bars that it covers", name, some(each(s.Quarters, market.Period.String)))
	} else if len(lacking) > 0 {
		notes = append(notes, fmt.Sprintf("%s: no value, and so no position and no cell, for %s", name, some(lacking)))
	}
	return notes, nil
}

// some lists a few names and counts the rest.
func some(names []string) string {
	const shown = 4
	if len(names) > shown+1 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
