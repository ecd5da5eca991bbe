package report

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

//go:embed assets
var assets embed.FS

// A page holds all that the templates show.
type page struct {
	*Input
	// Period is the noun for one of Quarters, and Subject that for a variant.
	Period, Subject string
	Question, Scope string
	// HasScores is set if the paper's scores are among the variants.
	HasScores, HasBaselines bool
	// Dissent says how many points of a sweep reach another verdict, if any do.
	Dissent string

	Parts    []*signalPart
	Swept    []*table
	Universe *universe
	Remarks  [][]span
	Failures []failure
	Failed   string

	Imputed, Coverage, Diagnostics *table

	// The rest is the paper's analysis, cell by cell.
	Findings    findings
	Checks      []check
	Fingerprint fingerprint
	Fitted      int
	Links       *dotPlot
	Effects     []dotPlot
	Galleries   []gallery
	Losses      []*chart
	Explorer    *explorer
	Models      []*table

	Discoveries, Hypotheses, Forecasts, Baselines *table

	Style      template.CSS
	Script     template.JS
	ScriptHash string

	// ranked holds the judged cells, with the smallest p_robust first.
	ranked []Cell
}

func newPage(in *Input, src Source) (*page, error) {
	p := &page{
		Input:        in,
		Period:       periodNoun(in.Quarters[0]),
		Subject:      "score",
		Question:     question(in),
		Scope:        scope(in),
		HasScores:    len(in.scores()) > 0,
		HasBaselines: len(in.baselines()) > 0,
		Dissent:      dissent(in),
		Parts:        newSignals(in),
		Swept:        sweepTables(in.Sweep),
		Universe:     newUniverse(in.Quarters, in.Members, in.Partial),
		Remarks:      remarks(in),
		Imputed:      imputationTable(in.Imputations),
		Coverage:     coverageTable(in.Imputations),
		Diagnostics:  diagnosticsTable(in.Diagnoses),
		Losses:       lossCharts(in.Variants, in.Trainings),
	}
	p.Failures, p.Failed = failures(in)
	if len(in.Signals) > 0 {
		p.Subject = "signal"
	}
	if len(in.Cells) == 0 {
		return p, nil
	}
	return p, p.addCells(src)
}

func (p *page) addCells(src Source) (err error) {
	judged, e := p.judged(), p.Evidence
	p.ranked = slices.SortedStableFunc(slices.Values(judged), byRobustP)
	p.Fitted = len(where(p.Cells, Cell.fitted))
	if p.Explorer, err = newExplorer(p.Input, src, p.ranked); err != nil || len(judged) == 0 {
		return err
	}
	p.Findings, p.Checks, p.Fingerprint = newFindings(e), checks(e, p.Period), newFingerprint(judged, e.Placebo)
	if !p.HasScores && e.Placebo == nil { // A user's signal has no placebo and no forecast.
		p.Checks = p.Checks[:1]
	}
	p.Discoveries, p.Links, p.Hypotheses = discoveriesTable(e.Discoveries), linksPlot(e.Placebo), hypothesesTable(e.Placebo)
	p.Forecasts, p.Baselines = forecastTable(e.OutOfSample, p.Period), baselinesTable(e.Baselines)
	if p.Tables != nil {
		p.Effects, p.Models = effectPlots(p.Tables.Effects), modelTables(p.Tables, p.Period)
	}
	// A user's signal is not made from the graphs.
	scored := where(judged, func(c Cell) bool { return !slices.Contains(p.Signals, c.Variant) })
	p.Galleries, err = inParallel(drawnPanels(scored), func(cells []Cell) (gallery, error) {
		return newGallery(p.Input, src, cells, p.Explorer.peaks)
	})
	return err
}

func remarks(in *Input) [][]span {
	all := slices.Clone(in.Notes)
	for _, q := range in.Imputations {
		all = append(all, q.Warnings...)
	}
	return each(each(abridge(all, maxRows), sentence), spans)
}

func (p *page) files(src Source) ([]File, error) {
	figures, err := p.figures(src)
	if err != nil {
		return nil, err
	}
	writers := []func() ([]File, error){p.texts}
	for _, f := range figures {
		writers = append(writers, f.files)
	}
	files, err := inParallel(writers, func(write func() ([]File, error)) ([]File, error) { return write() })
	return slices.Concat(files...), err
}

// texts returns the page and the tables.
func (p *page) texts() ([]File, error) {
	html, err := p.html()
	if err != nil {
		return nil, fmt.Errorf("write report.html: %w", err)
	}
	files := []File{{"report.html", html}}
	for _, t := range p.tables() {
		files = append(files, File{"tables/" + t.Name + ".tex", t.latex()})
	}
	return files, nil
}

// tables returns those that are saved as LaTeX.
func (p *page) tables() []*table {
	all := slices.Concat([]*table{
		answersTable(p.Parts), p.Discoveries, p.Hypotheses, p.Forecasts, p.Baselines, p.Imputed, p.Coverage, p.Diagnostics,
	}, p.Models, p.Swept)
	for _, s := range p.Parts {
		all = append(all, s.tables()...)
	}
	if p.Universe != nil {
		all = append(all, p.Universe.Table)
	}
	if p.Fitted > 0 {
		all = append(all, p.Fingerprint.table())
	}
	return where(all, func(t *table) bool { return t != nil })
}

func (p *page) html() ([]byte, error) {
	style, err := readAssets("page.css", "charts.css", "explorer.css")
	if err != nil {
		return nil, err
	}
	script, err := readAssets("data.js", "chart.js", "cell.js", "grid.js", "explorer.js", "main.js")
	if err != nil {
		return nil, err
	}
	// The page's security policy admits this one script, and no request.
	hash := sha256.Sum256([]byte(script))
	p.Style, p.Script, p.ScriptHash = template.CSS(style), template.JS(script), base64.StdEncoding.EncodeToString(hash[:])

	text, err := readAssets("page.html", "answers.html", "paper.html", "parts.html")
	if err != nil {
		return nil, err
	}
	t, err := template.New("page").Funcs(template.FuncMap{
		"count": count, "plural": plural, "percent": percent, "css": cssPercent, "list": phrase.List,
		"abridge": func(names []string) []string { return abridge(names, maxRows) },
		"number":  func(x *float64) string { return optional(x, twoDecimals) },
		"tested":  tested,
		"bp":      bp,
		"capital": capital,
	}).Parse(text)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = t.Execute(&out, p)
	return out.Bytes(), err
}

// readAssets joins files, with the same line ends however Git checked them out.
func readAssets(names ...string) (string, error) {
	var all []byte
	for _, name := range names {
		text, err := assets.ReadFile("assets/" + name)
		if err != nil {
			return "", err
		}
		all = append(all, text...)
	}
	return strings.ReplaceAll(string(all), "\r\n", "\n"), nil
}
