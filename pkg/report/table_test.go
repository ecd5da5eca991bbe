package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

func TestFormats(t *testing.T) {
	for _, tt := range [][2]string{
		{count(999), "999"}, {count(1234567), "1,234,567"},
		{fixed(-0.001, 2), "0.00"}, {fixed(-0.26, 1), "−0.3"},
		{percent(0), "0%"}, {percent(1e-4), "< 0.1%"}, {percent(0.042), "4.2%"}, {percent(0.996), "99.6%"}, {percent(0.9999), "> 99.9%"}, {percent(1), "100%"},
		{bp(9.96e-4), "10"}, {bp(-0.0123), "−123"}, {signedBp(4.14e-6), "+0.041"}, {fileName("../a b"), "---a-b"},
		{brief("it panicked\nstack"), "It panicked."}, {brief("its stderr ends:\n  File x\nKeyError: 1\n"), "Its stderr ends: KeyError: 1."},
		{pValue(0), "< 0.001"}, {pValue(0.0234), "0.023"},
		{sentence("rank 3 of 4"), "Rank 3 of 4."}, {sentence("aapl.csv is empty."), "aapl.csv is empty."},
		{phrase.List(abridge([]string{"a", "b", "c", "d"}, 3)), "a, b and 2 more"},
		{fmt.Sprint(spans("use --set or `a b`, not x--y")), "[{use  false} {--set true} { or  false} {a b true} {, not x--y false}]"},
		{tex(hostile[2]), `{[}A\&B{]}\_50\%\#\$\textbackslash{}input\{x\}\textasciitilde{}\textasciicircum{}`},
		{tex("h*/H < δ\n"), `$h^*$/H \textless{} $\delta$ `},
	} {
		if tt[0] != tt[1] {
			t.Errorf("got %q, want %q", tt[0], tt[1])
		}
	}
}

// pdfLaTeX stops at a character that it has no glyph for.
func TestOwnLaTeXIsASCII(t *testing.T) {
	f := newFixture(t, []string{"2025Q2", "2025Q3"}, paperTimeframes, []string{"I", "zscore"}, numbered("A", 4), never)
	f.addSignals()
	for name, data := range f.render(t) {
		if i := strings.IndexFunc(data, func(r rune) bool { return r > '~' }); i >= 0 && strings.HasSuffix(name, ".tex") {
			t.Errorf("%s: %.20q", name, data[i:])
		}
	}
}

func TestModelTableKeepsItsCaveats(t *testing.T) {
	model := factorial.Model{N: 12, Notes: []string{"rank 3 of 4: an empty condition"}, Rows: []factorial.Row{
		{Term: "intercept", P: new(0.01), Unreliable: true, Note: "separated"},
		{Term: "quarter", P: new(0.02), Note: "rank 3 of 4; 1 of 2 df"},
		{Term: "variant", Note: "one level"},
	}}
	wantAll(t, string(modelTable("t", "", "quarter", []factorial.Model{model}, 0, 1).latex()),
		`Intercept & (0.010)\textsuperscript{b} \\`,
		`Quarter & \textbf{0.020}\textsuperscript{c} \\`,
		`Variant & --\textsuperscript{d} \\`,
		`Cells & 12\textsuperscript{a} \\`,
		`\textsuperscript{a}Rank 3 of 4: an empty condition.`, `\textsuperscript{b}Separated.`, `\textsuperscript{c}1 of 2 df.`, `\textsuperscript{d}One level.`)
}

func TestModelTableTrustsThePlacebo(t *testing.T) {
	model := factorial.Model{Rows: []factorial.Row{
		{Term: "quarter", P: new(0.01), PPlacebo: new(0.4)}, {Term: "variant", P: new(0.2), PPlacebo: new(0.03)},
	}}
	wantAll(t, string(modelTable("t", "", "year", []factorial.Model{model}, 0, 1).latex()),
		"Year & 0.010 \\\\\n\\quad by placebo & 0.400", "Variant & 0.200 \\\\\n\\quad by placebo & \\textbf{0.030}")
}

func TestAxisHoldsItsValues(t *testing.T) {
	for _, values := range [][]float64{{0.5}, {0, 1}, {0.9801, 0.9993}, {-0.0004, 0.0003}, {-3, 2e4}, {0.3, 2.01}} {
		a := newAxis(values...)
		low, high := a.low, a.high
		if low > values[0] || high < values[len(values)-1] || len(a.Ticks) < 2 || len(a.Ticks) > 6 || a.Ticks[0].Label == a.Ticks[1].Label {
			t.Errorf("%v: ticks %v", values, a.Ticks)
		}
	}
}
