package activities

import (
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/table"
)

// The stages of the paper's study, by which [dag.Scope.Find] and [Manifest.Find]
// give their steps. A stage needs no name here: it takes that of its step's type.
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

// Stages whose outputs are this package's own concern.
const (
	knownStage dag.Stage = "known" // bars that are filled without look-ahead
	earnStage  dag.Stage = "earn"  // what trading on a score or a signal earns
)

// The outputs that a program which extends [Study] may read.
const (
	// BarsOutput is that of [Bars]: a row for each time and asset.
	BarsOutput = dag.Output[table.Table](panelOut)
	// FitOutput is that of [Fit].
	FitOutput dag.Output[fofr.Result] = fitOut
	// CellsOutput is that of [Models]: the rows of cells.csv.
	CellsOutput dag.Output[[]Cell] = cellsOut
)
