package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/effort"
	"github.com/topogrid/topogrid/starter/launch"
)

// A dryRun is a preview with the time that it is expected to take.
type dryRun struct {
	*launch.Preview
	Seconds float64 `json:"expected_seconds"`
	// Untimed lists the stages that Seconds leaves out, for want of a precedent.
	Untimed []dag.Stage `json:"untimed,omitempty"`
}

func (d dryRun) Write(b *strings.Builder) {
	if d.Preview.Write(b); len(d.Changes) == 0 {
		return
	}
	text := fmt.Sprintf("%s on %s", display.About(time.Duration(d.Seconds*float64(time.Second))), plural(runtime.GOMAXPROCS(0), "core"))
	if len(d.Untimed) > 0 {
		text += ", and more for the steps that have not been timed yet: " + strings.Trim(fmt.Sprint(d.Untimed), "[]")
	}
	display.Paragraph(b, "Time:  ", text+".")
}

// preview is `run --dry-run`. It changes nothing in the store, and makes none.
func preview(cmd *cobra.Command, settings activities.Plan, plan *dag.Plan, asJSON bool) error {
	show := func(home *launch.Home) error {
		p, err := home.Preview(cmd.Context(), plan)
		if err != nil {
			return err
		}
		pace, err := effort.Learn(cmd.Context(), home.Store)
		if err != nil {
			return err
		}
		steps := make([]dag.ID, len(p.Changes))
		for i, c := range p.Changes {
			steps[i] = c.ID
		}
		d := dryRun{Preview: p}
		d.Seconds, d.Untimed = pace.Expect(settings, steps, runtime.GOMAXPROCS(0))
		return printReport(cmd, d, asJSON)
	}
	o := homeOptions(cmd)
	err := withHome(cmd, o, show)
	if !errors.Is(err, launch.ErrNoStore) {
		return err
	}
	if o.Store, err = os.MkdirTemp("", "topogrid"); err != nil {
		return err
	}
	defer os.RemoveAll(o.Store)
	return withHome(cmd, o, show)
}
