package activities

import (
	"context"
	"encoding/json"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/report"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/study"
)

// reportStep writes report.html, and the figures and tables for a manuscript.
// It needs only the models, and shows whatever else succeeded.
type reportStep struct {
	Study     study.Study
	Synthetic bool
	Notes     []string
	Units     []report.Unit

	Cells     dag.Input[[]Cell]
	Models    dag.Input[Findings]
	Evidence  dag.Input[Findings]
	Profiles  dag.Input[[]signal.Profile]
	Sweep     dag.Input[SweepTable]
	Diagnoses dag.Input[[]diagnosis]

	Ingested    map[string]dag.Input[series]              `json:"ingest"`     // by quarter/asset
	Imputed     map[string]dag.Input[panel]               `json:"impute"`     // by quarter
	Imputations map[string]dag.Input[market.ImputeReport] `json:"imputation"` // by quarter
	Extents     map[string]dag.Input[extent]              // by quarter
	Bars        map[string]dag.Input[panel]               // by panel
	Topology    map[string]dag.Input[shape]               // by panel
	Networks    map[string]dag.Input[score.Model]         `json:"model"` // by score
	Values      map[string]dag.Input[signal.Table]        // by score
	Scores      map[string]dag.Input[scored]              // by cell
	Fits        map[string]dag.Input[fofr.Result]         `json:"fit"` // by cell
}

func (s reportStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Study.Calendar)
	if err != nil {
		return err
	}
	in := &report.Input{
		Name: s.Study.Name, Synthetic: s.Synthetic, Notes: s.Notes, StudyFile: string(s.Study.YAML()),
		WindowDays: s.Study.FoFR.WindowDays, HorizonDays: s.Study.FoFR.HorizonDays, Topology: s.Study.Topology, Zone: cal.Location(),
		Quarters:   each(s.Study.Quarters, market.Quarter.String),
		Timeframes: each(s.Study.Timeframes, market.Timeframe.String),
		Variants:   each(s.Study.GridVariants(), func(v score.Variant) string { return string(v) }),
		Assets:     s.Study.Assets,
		CostBps:    s.Study.Evidence.CostBps,
	}
	for _, q := range s.Study.Quarters {
		roster := s.Study.Roster(q)
		in.Members, in.Partial = append(in.Members, roster.Assets), append(in.Partial, roster.Partial)
	}
	in.Signals = slices.DeleteFunc(slices.Clone(in.Variants), func(v string) bool { return !s.Study.IsSignal(score.Variant(v)) })
	src := reportSource{s, ctx, job}
	for _, load := range []func(*report.Input) error{
		src.cells, src.unscored, src.findings, src.profiles, src.sweep, src.imputations, src.diagnoses, src.trainings, src.lineage,
	} {
		if err := load(in); err != nil {
			return err
		}
	}
	files, err := report.Render(in, src)
	if err != nil {
		return err
	}
	for _, f := range files {
		if err := dag.Result(f.Name).Save(ctx, job, f.Data); err != nil {
			return err
		}
	}
	return nil
}

// reportSource reads a report's inputs during one job.
type reportSource struct {
	reportStep
	ctx context.Context
	job *dag.Job
}

// loadPresent returns the zero value for an input that is absent.
func loadPresent[T any](s reportSource, in dag.Input[T]) (v T, err error) {
	if in.Absent(s.job) != "" {
		return v, nil
	}
	return in.Load(s.ctx, s.job)
}

func (s reportSource) cells(in *report.Input) error {
	cells, err := s.Cells.Load(s.ctx, s.job)
	in.Cells = each(cells, func(c Cell) report.Cell {
		return report.Cell{
			Cell: c.Cell, Baseline: c.Baseline, Error: c.Error,
			Anchors: c.Anchors, EDF: c.EDF, PPaper: c.PPaper, PRobust: c.PRobust, PLjungBox: c.PLjungBox,
			ScoreDigest: s.Scores[c.Path()].Digest(s.job).Short(), FitDigest: s.Fits[c.Path()].Digest(s.job).Short(),
		}
	})
	return err
}

func (s reportSource) unscored(in *report.Input) error {
	in.Unscored = map[string]string{}
	for at, values := range s.Values {
		in.Unscored[at] = values.Absent(s.job)
	}
	for at, network := range s.Networks {
		in.Unscored[at] = network.Absent(s.job)
	}
	maps.DeleteFunc(in.Unscored, func(_, cause string) bool { return cause == "" })
	return nil
}

func (s reportSource) findings(in *report.Input) error {
	last := s.Evidence
	if last.Absent(s.job) != "" {
		last = s.Models
	}
	found, err := last.Load(s.ctx, s.job)
	in.Tables, in.Evidence = found.Tables, found.Evidence
	return err
}

func (s reportSource) profiles(in *report.Input) (err error) {
	in.Profiles, err = loadPresent(s, s.Profiles)
	return err
}

func (s reportSource) sweep(in *report.Input) error {
	swept, err := loadPresent(s, s.Sweep)
	in.Sweep = report.Sweep{Keys: swept.Keys, Points: each(swept.Rows, func(r SweepRow) report.SweepPoint {
		return report.SweepPoint{
			Values: r.Values, Cells: r.Cells, Fitted: r.Fitted, Discovered: r.Discovered, Fingerprint: r.Fingerprint,
			PaperShare: r.PaperShare, RobustShare: r.RobustShare, PPlacebo: r.PPlacebo, POutOfSample: r.POutOfSample, Verdict: r.Verdict, PFamily: r.PFamily,
		}
	})}
	return err
}

func (s reportSource) imputations(in *report.Input) error {
	for _, q := range in.Quarters {
		if s.Imputed[q].Absent(s.job) != "" {
			continue
		}
		done, err := s.Imputations[q].Load(s.ctx, s.job)
		if err != nil {
			return err
		}
		bars, err := s.Extents[q].Load(s.ctx, s.job)
		if err != nil {
			return err
		}
		in.Imputations = append(in.Imputations, report.Imputation{
			ImputeReport: done, Bars: bars.Bars, Interval: bars.Interval,
			First: time.Unix(bars.First, 0).In(in.Zone), Last: time.Unix(bars.Last, 0).In(in.Zone),
		})
	}
	return nil
}

func (s reportSource) diagnoses(in *report.Input) error {
	rows, err := loadPresent(s, s.Diagnoses)
	in.Diagnoses = each(rows, func(d diagnosis) report.Diagnosis { return report.Diagnosis{Series: d.Series, Result: d.Result} })
	return err
}

func (s reportSource) trainings(in *report.Input) error {
	byScore := map[string]report.Training{}
	err := dag.LoadEach(s.ctx, s.job, s.Networks, func(scorePath string, model score.Model) {
		if t := model.Training(); t != nil {
			byScore[scorePath] = report.Training{Variant: path.Base(scorePath), Loss: t.Loss, MeanKL: t.MeanKL}
		}
	})
	in.Trainings = each(slices.Sorted(maps.Keys(byScore)), func(scorePath string) report.Training { return byScore[scorePath] })
	return err
}

func (s reportSource) lineage(in *report.Input) (err error) {
	in.Lineage = report.Lineage{
		Units:  s.Units,
		Ingest: shortDigests(s.job, s.Ingested), Impute: shortDigests(s.job, s.Imputed),
		Bars: shortDigests(s.job, s.Bars), Topology: shortDigests(s.job, s.Topology),
	}
	in.Lineage.Settings, err = json.Marshal(map[string]any{
		"input": s.Study.Input, "calendar": s.Study.Calendar, "impute": s.Study.Impute,
		"topology": s.Study.Topology, "seed": s.Study.Seed, "vae": s.Study.VAE, "fofr": s.Study.FoFR,
	})
	return err
}

func shortDigests[T any](job *dag.Job, inputs map[string]dag.Input[T]) map[string]string {
	digests := make(map[string]string, len(inputs))
	for name, in := range inputs {
		digests[name] = in.Digest(job).Short()
	}
	return digests
}

func (s reportSource) Surface(c report.Cell) (fofr.Surface, error) {
	fit, err := s.Fits[c.Path()].Load(s.ctx, s.job)
	return fit.Surface, err
}

func (s reportSource) Series(c report.Cell) (report.Series, error) {
	in, err := s.Scores[c.Path()].Load(s.ctx, s.job)
	return report.Series{Times: in.times, Score: in.total, Close: in.closes}, err
}

func (s reportSource) Market(c report.Cell) (report.Market, error) {
	bars, err := s.Bars[c.Panel()].Load(s.ctx, s.job)
	if err != nil {
		return report.Market{}, err
	}
	graphs, err := s.Topology[c.Panel()].Load(s.ctx, s.job)
	return report.Market{Assets: bars.Assets, Times: graphs.times, Returns: bars.Returns(), Shape: graphs.Descriptors}, err
}
