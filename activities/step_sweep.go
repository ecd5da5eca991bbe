package activities

import (
	"context"
	"slices"
	"strconv"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/table"
)

// sweepStep sets the findings of a sweep's points side by side.
type sweepStep struct {
	Findings map[string]dag.Input[Findings] `json:"point"` // by number, from 1
	Pooled   dag.Input[[]conclusion]
	Keys     []string   `json:"sweep.keys"`
	Values   [][]string `json:"sweep.values"`
}

// A SweepTable shows how the findings move with the settings.
type SweepTable struct {
	Keys []string   `json:"keys"`
	Rows []SweepRow `json:"rows"`
}

// A SweepRow holds the findings at one point.
type SweepRow struct {
	Values       []string              `json:"values"`
	Cells        int                   `json:"cells"`
	Fitted       int                   `json:"fitted"`
	Fingerprint  factorial.Fingerprint `json:"fingerprint"`
	PaperShare   *float64              `json:"paper_share"`
	RobustShare  *float64              `json:"robust_share"`
	Discovered   int                   `json:"discovered"`
	PPlacebo     *float64              `json:"p_placebo"`
	POutOfSample *float64              `json:"p_out_of_sample"`
	Verdict      verdict.Code          `json:"verdict"`
	// PFamily is the smallest among the signals that the verdict is about.
	PFamily *float64 `json:"p_family,omitempty"`
}

const sweepOut dag.Output[SweepTable] = "sweep"

func (s sweepStep) Run(ctx context.Context, job *dag.Job) error {
	conclusions, err := s.Pooled.Load(ctx, job)
	if err != nil {
		return err
	}
	sweep := SweepTable{Keys: s.Keys}
	for i, values := range s.Values {
		row := SweepRow{Values: values, Verdict: conclusions[i+1].Code, PFamily: conclusions[i+1].leastPFamily()}
		if in := s.Findings[strconv.Itoa(i+1)]; in.Absent(job) == "" {
			found, err := in.Load(ctx, job)
			if err != nil {
				return err
			}
			row.set(found)
		}
		sweep.Rows = append(sweep.Rows, row)
	}
	if err := sweepOut.Save(ctx, job, sweep); err != nil {
		return err
	}
	return saveCSV(ctx, job, "sweep.csv", sweep.table())
}

func (r *SweepRow) set(found Findings) {
	e := found.Evidence
	r.Cells, r.Fitted, r.Fingerprint = found.Cells, found.Fitted, found.Tables.Fingerprint
	r.Discovered = e.Discoveries.Discovered
	if e.Discoveries.Cells > 0 {
		r.PaperShare, r.RobustShare = &e.Discoveries.PaperShare, &e.Discoveries.RobustShare
	}
	if e.Placebo != nil {
		r.PPlacebo = &e.Placebo.P
	}
	if e.OutOfSample != nil {
		r.POutOfSample = &e.OutOfSample.P
	}
}

func (s SweepTable) table() table.Table {
	points := make([]int64, len(s.Rows))
	for i := range points {
		points[i] = int64(i + 1)
	}
	t := table.Table{table.Ints("point", points)}
	for j, key := range s.Keys {
		t = append(t, table.Texts(key, each(s.Rows, func(r SweepRow) string { return r.Values[j] })))
	}
	t = append(t,
		table.Ints("cells", each(s.Rows, func(r SweepRow) int64 { return int64(r.Cells) })),
		table.Ints("fitted", each(s.Rows, func(r SweepRow) int64 { return int64(r.Fitted) })),
	)
	var added table.Table // New columns go last.
	for _, m := range factorial.Measures() {
		column := optional(m.Name, s.Rows, func(r SweepRow) *float64 { return m.In(r.Fingerprint) })
		if m.In(factorial.Paper()) != nil {
			t = append(t, column)
		} else {
			added = append(added, column)
		}
	}
	t = append(t,
		optional("paper_share", s.Rows, func(r SweepRow) *float64 { return r.PaperShare }),
		optional("robust_share", s.Rows, func(r SweepRow) *float64 { return r.RobustShare }),
		table.Ints("discovered", each(s.Rows, func(r SweepRow) int64 { return int64(r.Discovered) })),
		optional("p_placebo", s.Rows, func(r SweepRow) *float64 { return r.PPlacebo }),
		optional("p_out_of_sample", s.Rows, func(r SweepRow) *float64 { return r.POutOfSample }),
		table.Texts("verdict", each(s.Rows, func(r SweepRow) string { return string(r.Verdict) })),
	)
	if slices.ContainsFunc(s.Rows, func(r SweepRow) bool { return r.PFamily != nil }) {
		t = append(t, optional("p_family", s.Rows, func(r SweepRow) *float64 { return r.PFamily }))
	}
	return append(t, added...)
}
