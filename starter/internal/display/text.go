package display

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"unicode/utf8"
)

const width = 96

// Paragraph wraps text. Its first line starts with lead, and the rest line up.
func Paragraph(b *strings.Builder, lead, text string) {
	indent := utf8.RuneCountInString(lead)
	b.WriteString(lead)
	column := indent
	for word := range strings.FieldsSeq(text) {
		size := utf8.RuneCountInString(word)
		if column > indent && column+1+size > width {
			b.WriteString("\n" + strings.Repeat(" ", indent))
			column = indent
		} else if column > indent {
			b.WriteString(" ")
			column++
		}
		b.WriteString(word)
		column += size
	}
	b.WriteString("\n")
}

// Columns aligns rows of cells.
func Columns(b *strings.Builder, rows [][]string) {
	var aligned strings.Builder
	t := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(t, strings.Join(row, "\t")+"\t")
	}
	t.Flush()
	for line := range strings.Lines(aligned.String()) {
		b.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
}

// Plural counts things, as in "1 cell" and "2 cells".
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Some joins up to most items with commas, and counts the rest.
func Some(items []string, most int) string {
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

// Bytes words a size.
func Bytes(n int64) string {
	size := float64(n)
	for _, unit := range []string{"B", "kB", "MB", "GB"} {
		if size < 999.5 {
			return fmt.Sprintf("%.3g %s", size, unit)
		}
		size /= 1000
	}
	return fmt.Sprintf("%.1f TB", size)
}
