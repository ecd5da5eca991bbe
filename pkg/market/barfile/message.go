package barfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

// A place names a table in messages.
type place struct {
	name    string
	records bool
}

func (p place) at(line int) string {
	if p.records {
		return fmt.Sprintf("%s, record %d", p.name, line)
	}
	return fmt.Sprintf("%s:%d", p.name, line)
}

// errorAt reports a fault in one row.
func (p place) errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("%s: %s", p.at(line), fmt.Sprintf(format, args...))
}

// errorf reports a fault of the whole table.
func (p place) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", p.name, fmt.Sprintf(format, args...))
}

// A flaw is something wrong with a row that does not stop the reading.
type flaw int

const (
	notABar flaw = iota
	cutShort
	noTime
	noPrices
	noVolume
	closingPrint
	offMinute
	skippedHour
	repeated
	contradicted
	misshapen
	spike
	flaws
)

// flawText takes the number of rows.
var flawText = [flaws]string{
	notABar:      "skipped %s with no bar",
	cutShort:     "skipped %s with too few fields",
	noTime:       "skipped %s with prices but no time",
	noPrices:     "skipped %s with a price missing",
	noVolume:     "took the volume as 0 in %s without one",
	closingPrint: "skipped %s with a single price and no volume",
	offMinute:    "skipped %s stamped between whole minutes",
	skippedHour:  "skipped %s stamped in the hour that the zone's clocks skip",
	repeated:     "dropped %s that another repeats exactly",
	contradicted: "dropped %s that a later row for the same time contradicts",
	misshapen:    "kept %s whose high and low do not enclose the open and close",
	spike:        "kept %s with a price over twice or under half its neighbours', likely a bad tick",
}

// A tally counts each flaw and keeps the first line that has it.
type tally [flaws]struct{ rows, first int }

func (t *tally) add(f flaw, line int) {
	if t[f].rows == 0 || line < t[f].first {
		t[f].first = line
	}
	t[f].rows++
}

// A flawCount is the rows of one table that have one flaw.
type flawCount struct {
	flaw  flaw
	rows  int
	first string
}

func (c flawCount) String() string {
	text := c.first + ": " + fmt.Sprintf(flawText[c.flaw], phrase.Plural(c.rows, "row"))
	if c.rows > 1 {
		text += " (this is the first)"
	}
	return text
}

func (t *tally) counts(p place) []flawCount {
	var counts []flawCount
	for f, c := range t {
		if c.rows > 0 {
			counts = append(counts, flawCount{flaw(f), c.rows, p.at(c.first)})
		}
	}
	return counts
}

func (t *tally) describe(p place) string {
	var texts []string
	for _, c := range t.counts(p) {
		texts = append(texts, c.String())
	}
	return strings.Join(texts, "; ")
}

// folded is the most files or assets that each get a line for the same thing.
const folded = 3

// Warnings lists the warnings of files in brief: one that more than three of
// them share takes one line.
func Warnings(files []*File) []string { return texts(fileNotes(files)) }

// Inferences says in a line each what was inferred for files, or done to their
// prices, folding together those that agree.
func Inferences(files []*File) []string { return texts(inferenceNotes(files)) }

func texts(notes []Note) []string {
	var lines []string
	for _, n := range notes {
		lines = append(lines, n.Text)
	}
	return lines
}

func assetsOf(files []*File) []string {
	var assets []string
	for _, f := range files {
		assets = append(assets, f.Assets...)
	}
	slices.Sort(assets)
	return slices.Compact(assets)
}

// saidOf makes one note of what holds for several files.
func saidOf(files []*File, text string) Note {
	names := make([]string, len(files))
	for i, f := range files {
		names[i] = f.Name
	}
	slices.Sort(names)
	return Note{assetsOf(files), some(names) + ": " + text}
}

func fileNotes(files []*File) []Note {
	var (
		counts  [flaws][]flawCount
		flawed  [flaws][]*File
		sharing = map[string][]*File{} // by a warning without its file's name
		notes   []Note
		done    = map[string]bool{}
	)
	for _, f := range files {
		for _, c := range f.counted {
			counts[c.flaw], flawed[c.flaw] = append(counts[c.flaw], c), append(flawed[c.flaw], f)
		}
		for _, w := range f.Warnings {
			text := strings.TrimPrefix(w, f.Name+": ")
			sharing[text] = append(sharing[text], f)
		}
	}
	for f, counts := range counts {
		if len(counts) <= folded {
			continue
		}
		rows := 0
		for _, c := range counts {
			rows, done[c.String()] = rows+c.rows, true
		}
		notes = append(notes, Note{assetsOf(flawed[f]), fmt.Sprintf("%d files, from %s on: %s (`starter data check` lists them)",
			len(counts), counts[0].first, fmt.Sprintf(flawText[f], phrase.Plural(rows, "row")))})
	}
	for _, f := range files {
		for _, w := range f.Warnings {
			switch text := strings.TrimPrefix(w, f.Name+": "); {
			case done[text]:
			case len(sharing[text]) > folded && text != w:
				notes, done[text] = append(notes, saidOf(sharing[text], text)), true
			default:
				notes = append(notes, Note{f.Assets, w})
			}
		}
	}
	return notes
}

func inferenceNotes(files []*File) []Note {
	sharing := map[string][]*File{}
	for _, f := range files {
		for _, text := range f.Detected.inferences() {
			sharing[text] = append(sharing[text], f)
		}
	}
	var notes []Note
	for text, files := range sharing {
		notes = append(notes, saidOf(files, text))
	}
	slices.SortFunc(notes, func(a, b Note) int { return strings.Compare(a.Text, b.Text) })
	return notes
}

func (d Detected) inferences() []string {
	var texts []string
	if d.ColumnsFrom == Assumed {
		texts = append(texts, "no header; the numbers after the time are read as open, high, low, close, volume (input.columns overrides)")
	}
	if d.TimezoneFrom == Inferred {
		texts = append(texts, "stamps have no zone; read as "+d.Timezone+", which fits the session (--timezone overrides)")
	}
	if d.StampFrom == Inferred && d.Stamp == atClose {
		texts = append(texts, "bars are stamped at their close; moved to their open (input.stamp overrides)")
	}
	if d.Scale != 0 {
		texts = append(texts, fmt.Sprintf("prices are whole numbers, as %s writes them; divided by %.0f", d.Vendor, d.Scale))
	}
	if d.Adjusted != "" {
		texts = append(texts, "daily prices are scaled to the column "+quote(d.Adjusted)+", so splits and dividends make no jumps")
	}
	if d.CloseOnly {
		texts = append(texts, "there are closes but no opens, so each bar opens at the close before; an intraday session's first bar then has no return, "+
			"and ranges are too narrow (input.columns.open names a column of opens)")
	}
	if d.DateOrderFrom == Inferred {
		texts = append(texts, "dates could be read in several orders; read as "+d.DateOrder+
			", which makes the days consecutive (input.date_order overrides)")
	}
	return texts
}

// some lists a few names and counts the rest.
func some(names []string) string { return phrase.Some(names, 3, 2) }

// quote shows a cell in a message, however long or odd it is.
func quote(s string) string {
	const longest = 80
	if len(s) > longest {
		s = strings.ToValidUTF8(s[:longest], "") + "…"
	}
	return strconv.Quote(s)
}
