package activities_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"testing"

	"go.temporal.io/sdk/testsuite"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
)

func sure[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// smallPlan has three cells.
func smallPlan(t *testing.T, store *artifact.Store) activities.Plan {
	params := synth.DefaultParams()
	params.Assets, params.Quarters = 3, 1
	var csv bytes.Buffer
	sure(0, barfile.WriteCSV(&csv, sure(synth.Generate(params))...))
	s := study.Default()
	s.Quarters, s.Timeframes, s.Variants = []market.Quarter{params.From}, []market.Timeframe{60}, []score.Variant{score.ZScore}
	s.Assets = []string{"SYN001", "SYN002", "SYN003"}
	file := activities.File{Source: barfile.Source{Name: "all.csv"}, Ref: sure(store.Put(t.Context(), csv.Bytes()))}
	return activities.Plan{Points: []activities.Point{{Study: s, Units: []activities.Unit{{Name: "all", Assets: s.Assets, Files: []activities.File{file}}}}}}
}

// tallyStep counts the cells that reject at a level.
type tallyStep struct {
	Cells dag.Input[[]activities.Cell]
	Level float64
}

func (s tallyStep) Run(ctx context.Context, job *dag.Job) error {
	cells, err := s.Cells.Load(ctx, job)
	if err != nil {
		return err
	}
	cells = slices.DeleteFunc(cells, func(c activities.Cell) bool { return c.Error != "" || c.PRobust >= s.Level })
	return dag.Result("tally.txt").Save(ctx, job, fmt.Appendln(nil, len(cells)))
}

func TestAnAddedStepFindsTheStudysStepsCached(t *testing.T) {
	store, _ := storetest.New(t)
	settings := smallPlan(t, store)
	plain := sure(sure(activities.Study.Plan(settings)).Graph(activities.Study))
	sure((&dag.Session{Store: store, Run: "plain"}).Execute(t.Context(), plain.Find(activities.Models, ""), artifact.Origin{}))

	mine := activities.Study.Extend("mine", nil, func(g dag.Scope, _ activities.Plan) {
		g.Add(tallyStep{activities.CellsOutput.Of(g.Find(activities.Models, "")), 2}) // No p-value reaches 2.
	})
	g, s := sure(sure(mine.Plan(settings)).Graph(mine)), &dag.Session{Store: store, Run: "mine"}
	if models := sure(s.Execute(t.Context(), g.Find(activities.Models, ""), artifact.Origin{})); models.State != dag.Cached {
		t.Errorf("the models are %s", models.State)
	}
	tally := sure(s.Execute(t.Context(), g.Find("tally", ""), artifact.Origin{}))
	if got := string(sure(dag.Result("tally.txt").Read(t.Context(), store, tally.Step))); got != "3\n" {
		t.Errorf("the tally is %q", got)
	}
}

func TestAProgramOfTheFirstReleaseRunsTheStudyStepByStep(t *testing.T) {
	store, _ := storetest.New(t)
	plan := smallPlan(t, store)
	plan.Code = sure(activities.Code())
	run := &artifact.Run{ID: "old", Attempt: 1, Status: artifact.Running, Plan: sure(plan.Save(t.Context(), store))}
	sure(0, store.PutRun(t.Context(), run))
	at, a := activities.Attempt{Run: run.ID, Number: 1, Plan: run.Plan}, activities.New(store, 0)
	env := new(testsuite.WorkflowTestSuite).NewTestActivityEnvironment()
	env.RegisterActivity(a.Execute)

	panels := sure(a.Branches(t.Context(), activities.BranchQuery{Attempt: at, Level: sure(plan.Root()).Levels[0]}))
	if len(panels.Branches) != 1 || panels.Branches[0].Scope.Path() != "2025Q2/60m" || panels.Branches[0].Steps[dag.Pending] == 0 {
		t.Fatalf("the panels are %+v", panels)
	}
	for _, st := range sure(plan.Preview(t.Context(), store)) {
		sure(env.ExecuteActivity(a.Execute, activities.Task{Attempt: at, Step: st.ID}))
	}
	variant := panels.Branches[0].Scope.Place
	variant.Variant = score.ZScore
	fits := sure(a.Lookup(t.Context(), activities.StepQuery{Attempt: at, Scope: variant, Stages: []dag.Stage{activities.Fit}}))
	if len(fits.Steps) != 3 || fits.Steps[2].Asset != "SYN003" || fits.Steps[2].State != dag.Computed {
		t.Errorf("the fits are %+v", fits)
	}
	outcome := sure(a.Finish(t.Context(), activities.Ending{Attempt: at}))
	rows := sure(sure(activities.Inspect(t.Context(), store, sure(store.Run(t.Context(), run.ID)))).CellRows(t.Context()))
	if outcome.Status != artifact.OK || outcome.Cells.OK != 3 || len(rows) != 3 || !slices.Contains(activities.Stages(), activities.Sweep) {
		t.Errorf("the outcome is %+v, with %d rows; the stages are %v", outcome, len(rows), activities.Stages())
	}
}
