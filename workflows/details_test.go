package workflows

import (
	"strconv"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/dag"
)

func TestDetailsKeepALateFailureWhenFull(t *testing.T) {
	// With its blank line each entry is a tenth of the page, so 10 of 15 fit.
	var d details
	for i := range 15 {
		d.set(dag.ID{Path: strconv.Itoa(i)}, false, strings.Repeat("s", maxDetails/10-2))
	}
	d.set(dag.ID{Path: "14"}, true, strings.Repeat("f", maxDetails/10-2))
	page := d.markdown()
	if page[0] != 'f' || page[maxDetails:] != "5 more are under History." {
		t.Errorf("the page starts with %q and ends with %q", page[:10], page[len(page)-30:])
	}
}

func TestCodeSpans(t *testing.T) {
	// CommonMark, section 6.1: a span ends at the first run of as many backticks
	// as opened it, and drops one space at each end.
	for text, want := range map[string]string{
		"A_B*C":               "`A_B*C`",
		"run `starter cache`": "`` run `starter cache` ``",
		"a``b":                "``` a``b ```",
		"two\n\nlines":        "`two  lines`",
	} {
		if got := code(text); got != want {
			t.Errorf("code(%q) = %q, want %q", text, got, want)
		}
	}
}
