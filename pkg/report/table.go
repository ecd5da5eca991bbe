package report

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A table is shown in the page and saved as LaTeX. Its first Labels+1 columns
// name the rows, and the others hold figures.
type table struct {
	Name, Caption string
	Labels        int
	Head          []string
	Rows          [][]entry
	Notes         []note
}

// An entry is one field of a table.
type entry struct {
	Text   string
	Strong bool
	// Under marks the name of a row that belongs to the row above.
	Under bool
	// Marks refer to the table's notes.
	Marks string
	// Aside is a figure for comparison. Only the page shows it.
	Aside string
}

// A note stands under a table. One with no Mark concerns all of it.
type note struct{ Mark, Text string }

func plain(texts ...string) []entry {
	return each(texts, func(s string) entry { return entry{Text: s} })
}

// tested returns a p-value that stands out if it is significant.
func tested(p *float64) entry {
	return entry{Text: optional(p, pValue), Strong: p != nil && *p <= level}
}

func (t *table) add(parts ...[]entry) { t.Rows = append(t.Rows, slices.Concat(parts...)) }

func (t *table) explain(text string) { t.Notes = append(t.Notes, note{Text: text}) }

// footnotes returns the marks of the given notes, and adds those that are new.
func (t *table) footnotes(texts ...string) string {
	var marks []string
	for _, text := range where(texts, func(s string) bool { return s != "" }) {
		i := slices.IndexFunc(t.Notes, func(n note) bool { return n.Text == sentence(text) })
		if i < 0 {
			i = len(t.Notes)
			marked := len(where(t.Notes, func(n note) bool { return n.Mark != "" }))
			t.Notes = append(t.Notes, note{strings.Repeat(string(rune('a'+marked%26)), 1+marked/26), sentence(text)})
		}
		marks = append(marks, t.Notes[i].Mark)
	}
	slices.Sort(marks)
	return strings.Join(marks, ",")
}

// latex returns the table as a float that needs only the booktabs package.
func (t *table) latex() []byte {
	var b strings.Builder
	fmt.Fprintf(&b, "%% Needs \\usepackage{booktabs}.\n\\begin{table}\n\\centering\\small\n\\caption{%s}\n\\label{tab:%s}\n", tex(t.Caption), t.Name)
	fmt.Fprintf(&b, "\\begin{tabular}{%s%s}\n\\toprule\n", strings.Repeat("l", t.Labels+1), strings.Repeat("r", len(t.Head)-t.Labels-1))
	fmt.Fprintf(&b, "%s \\\\\n\\midrule\n", strings.Join(each(t.Head, texHeading), " & "))
	for _, row := range t.Rows {
		fmt.Fprintf(&b, "%s \\\\\n", strings.Join(each(row, entry.latex), " & "))
	}
	b.WriteString("\\bottomrule\n\\end{tabular}\n")
	if len(t.Notes) > 0 {
		b.WriteString("\\par\\smallskip\\footnotesize\\raggedright\n")
	}
	for _, n := range t.Notes {
		fmt.Fprintf(&b, "%s%s\n", superscript(n.Mark), tex(n.Text))
	}
	b.WriteString("\\end{table}\n")
	return []byte(b.String())
}

func (e entry) latex() string {
	text := tex(e.Text)
	if e.Under {
		text = `\quad ` + text
	}
	if e.Strong {
		text = `\textbf{` + text + "}"
	}
	return text + superscript(e.Marks)
}

// texHeading stacks a long heading's words, which keeps the table within the margins.
func texHeading(s string) string {
	if len(s) <= 10 || !strings.Contains(s, " ") {
		return tex(s)
	}
	return `\shortstack{` + strings.Join(each(strings.Fields(s), tex), `\\`) + "}"
}

func superscript(marks string) string {
	if marks == "" {
		return ""
	}
	return `\textsuperscript{` + marks + "}"
}

// tex escapes text. It braces [ and *, which would be options of a \\ before them.
func tex(text string) string {
	return texEscapes.Replace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
}

var texEscapes = strings.NewReplacer(
	"h₅₀", `$h_{0.50}$`, "h*", `$h^*$`, "w̄", `$\bar{w}$`, "R²", `$R^2$`, "χ²", `$\chi^2$`,
	"δ", `$\delta$`, "β", `$\beta$`, "×", `$\times$`, "−", `$-$`, "≥", `$\geq$`, "≤", `$\leq$`, "–", "--", "…", `\dots{}`, "’", "'",
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"~", `\textasciitilde{}`, "^", `\textasciicircum{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
	"[", "{[}", "]", "{]}", "*", "{*}",
)
