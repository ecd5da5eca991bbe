package activities

import (
	"embed"
	"encoding/json"
	"reflect"
	"sync"

	"github.com/topogrid/topogrid/activities/internal/codeprint"
	"github.com/topogrid/topogrid/pkg"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// The stages. Their names are those of the Temporal activities that run them.
const (
	Ingest   dag.Stage = "ingest"
	Impute   dag.Stage = "impute"
	Causal   dag.Stage = "causal"
	Bars     dag.Stage = "bars"
	Topology dag.Stage = "topology"
	Diagnose dag.Stage = "diagnose"
	Score    dag.Stage = "score"
	Fit      dag.Stage = "fit"
	Placebo  dag.Stage = "placebo"
	Forecast dag.Stage = "forecast"
	Models   dag.Stage = "models"
	Evidence dag.Stage = "evidence"
	Sweep    dag.Stage = "sweep"
	Report   dag.Stage = "report"
)

// stages lists the types of step in each stage, upstream first.
var stages = []struct {
	stage dag.Stage
	steps []dag.Step
}{
	{Ingest, []dag.Step{ingestStep{}}},
	{Impute, []dag.Step{imputeStep{}}},
	{Causal, []dag.Step{imputeStep{}}},
	{Bars, []dag.Step{barsStep{}}},
	{Topology, []dag.Step{topologyStep{}}},
	{Diagnose, []dag.Step{diagnoseStep{}, diagnosticsStep{}}},
	{Score, []dag.Step{scoreStep{}}},
	{Fit, []dag.Step{fitStep{}}},
	{Placebo, []dag.Step{placeboStep{}}},
	{Forecast, []dag.Step{forecastStep{}}},
	{Models, []dag.Step{modelsStep{}}},
	{Evidence, []dag.Step{evidenceStep{}}},
	{Sweep, []dag.Step{sweepStep{}}},
	{Report, []dag.Step{reportStep{}}},
}

// Stages returns every stage, upstream first.
func Stages() []dag.Stage {
	all := make([]dag.Stage, len(stages))
	for i, s := range stages {
		all[i] = s.stage
	}
	return all
}

//go:embed *.go
var source embed.FS

// Code returns the fingerprint of each stage's code in this program.
func Code() (map[dag.Stage]dag.Code, error) { return ownCode() }

// CodeID sums up [Code] in a few characters.
func CodeID() (string, error) {
	code, err := Code()
	if err != nil {
		return "", err
	}
	text, err := json.Marshal(code)
	return artifact.Sum(text).Digest.Short(), err
}

var ownCode = sync.OnceValues(func() (map[dag.Stage]dag.Code, error) {
	return fingerprint(codeprint.Source{Steps: source, Pkg: pkg.Source, Libraries: codeprint.Libraries()})
})

func fingerprint(src codeprint.Source) (map[dag.Stage]dag.Code, error) {
	src.Module = "github.com/topogrid/topogrid"
	src.Skip = []string{"pkg/artifact", "pkg/dag"}
	printer, err := codeprint.New(src)
	if err != nil {
		return nil, err
	}
	code := map[dag.Stage]dag.Code{}
	for _, s := range stages {
		var names []string
		for _, step := range s.steps {
			names = append(names, reflect.TypeOf(step).Name())
		}
		if code[s.stage], err = printer.Print(names...); err != nil {
			return nil, err
		}
	}
	return code, nil
}
