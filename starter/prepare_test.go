package main

import (
	"testing"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/launch"
	"github.com/topogrid/topogrid/starter/prepare"
)

func TestAGoProgramRunsTheStudyAsTheStarterDoes(t *testing.T) {
	t.Parallel()
	w, s := newWorkspace(t), study.Default()
	s.Name, s.Data, s.Timeframes, s.Variants, s.VAE.Epochs = "from-go", []string{smallMarket(t)}, s.Timeframes[3:], s.Variants[:1], 2
	settings, run, err := prepare.Study(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := activities.Study.Plan(settings)
	if err != nil {
		t.Fatal(err)
	}
	home, err := launch.Open(t.Context(), launch.Options{Dir: w.path(".topogrid"), Temporal: launch.Local}, activities.Study)
	if err != nil {
		t.Fatal(err)
	}
	defer home.Close(t.Context())
	if _, err := home.Run(t.Context(), plan, run); err != nil {
		t.Fatal(err)
	}
	w.run(0, "status", "from-go").says("3 of 3 cells")
	w.run(0, smallRun(t, "--timeframes", "60m", "--variants", "I", "--name", "from-go", "--dry-run")...).says("Nothing would be computed")
}
