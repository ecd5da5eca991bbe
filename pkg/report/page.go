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
)

//go:embed assets
var assets embed.FS

// A page holds all that the templates show.
type page struct {
	*Input
	Scope          string
	Findings       findings
	Checks         []check
	Fingerprint    fingerprint
	Fitted, Failed int
	Failures       []failure
	Links          *dotPlot
	Effects        []dotPlot
	Galleries      []gallery
	Losses         []*chart
	Remarks        [][]span
	Explorer       *explorer

	Discoveries, Hypotheses, Forecasts, Baselines *table
	Imputed, Coverage, Diagnostics                *table
	Models, Swept                                 []*table

	Style      template.CSS
	Script     template.JS
	ScriptHash string

	// ranked holds the judged cells, with the smallest p_robust first.
	ranked []Cell
}

func newPage(in *Input, src Source) (*page, error) {
	judged, fitted, e := in.judged(), len(where(in.Cells, Cell.fitted)), in.Evidence
	p := &page{
		Input:       in,
		ranked:      slices.SortedStableFunc(slices.Values(judged), byRobustP),
		Scope:       scope(in),
		Findings:    newFindings(e),
		Checks:      checks(e),
		Fingerprint: newFingerprint(judged, e.Placebo),
		Fitted:      fitted,
		Failed:      len(in.Cells) - fitted,
		Failures:    failures(in.Cells),
		Links:       linksPlot(e.Placebo),
		Effects:     effectPlots(in.Tables.Effects),
		Losses:      lossCharts(in.Variants, in.Trainings),
		Remarks:     remarks(in),
		Discoveries: discoveriesTable(e.Discoveries),
		Hypotheses:  hypothesesTable(e.Placebo),
		Forecasts:   forecastTable(e.OutOfSample),
		Baselines:   baselinesTable(e.Baselines),
		Swept:       sweepTables(in.Sweep),
		Imputed:     imputationTable(in.Imputations),
		Coverage:    coverageTable(in.Imputations),
		Diagnostics: diagnosticsTable(in.Diagnoses),
	}
	if len(judged) > 0 {
		p.Models = modelTables(in.Tables)
	}
	var err error
	if p.Explorer, err = newExplorer(in, src, p.ranked); err != nil {
		return nil, err
	}
	p.Galleries, err = inParallel(drawnPanels(judged, len(in.Assets)), func(cells []Cell) (gallery, error) {
		return newGallery(in, src, cells, p.Explorer.peaks)
	})
	return p, err
}

func remarks(in *Input) [][]span {
	all := slices.Clone(in.Notes)
	for _, q := range in.Imputations {
		all = append(all, q.Warnings...)
	}
	return each(each(abridge(all, maxRows), sentence), spans)
}

func (p *page) files(src Source) ([]File, error) {
	html, err := p.html()
	if err != nil {
		return nil, fmt.Errorf("write report.html: %w", err)
	}
	files := []File{{"report.html", html}}
	for _, t := range p.tables() {
		files = append(files, File{"tables/" + t.Name + ".tex", t.latex()})
	}
	figures, err := p.figures(src)
	return append(files, figures...), err
}

// tables returns those that are saved as LaTeX.
func (p *page) tables() []*table {
	all := slices.Concat([]*table{
		p.Fingerprint.table(), p.Discoveries, p.Hypotheses, p.Forecasts, p.Baselines, p.Imputed, p.Coverage, p.Diagnostics,
	}, p.Models, p.Swept)
	return where(all, func(t *table) bool { return t != nil })
}

func (p *page) html() ([]byte, error) {
	style, err := readAssets("page.css", "charts.css", "explorer.css")
	if err != nil {
		return nil, err
	}
	script, err := readAssets("data.js", "chart.js", "cell.js", "grid.js", "main.js")
	if err != nil {
		return nil, err
	}
	// The page's security policy admits this one script, and no request.
	hash := sha256.Sum256([]byte(script))
	p.Style, p.Script, p.ScriptHash = template.CSS(style), template.JS(script), base64.StdEncoding.EncodeToString(hash[:])

	text, err := readAssets("page.html", "summary.html", "parts.html")
	if err != nil {
		return nil, err
	}
	t, err := template.New("page").Funcs(template.FuncMap{
		"count": count, "plural": plural, "percent": percent, "css": cssPercent, "list": list,
		"abridge": func(names []string) []string { return abridge(names, maxRows) },
		"number":  func(x *float64) string { return optional(x, twoDecimals) },
		"tested":  tested,
		"bp":      func(x float64) string { return fixed(1e4*x, 0) },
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
