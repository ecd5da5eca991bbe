// Package spell finds the name that a user meant.
package spell

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Hint returns an ending for a message, such as "; did you mean vae.beta?", with
// the names nearest to what was typed. It is empty if none is near.
//
// Dots, slashes and spaces divide a name into parts, each of which must be near.
// Case does not count, nor the way of writing a duration, and leading parts may
// be left out.
func Hint(typed string, names []string) string {
	const longest, shown = 200, 3
	if typed == "" || len(typed) > longest {
		return ""
	}
	var nearest []string
	least, given := far, parts(typed)
	for _, name := range names {
		switch d := distance(given, parts(name)); {
		case name == typed:
		case d < least:
			least, nearest = d, []string{name}
		case d == least && d < far && len(nearest) < shown && !slices.Contains(nearest, name):
			nearest = append(nearest, name)
		}
	}
	if nearest == nil {
		return ""
	}
	return "; did you mean " + strings.Join(nearest, " or ") + "?"
}

// What each difference costs.
const (
	edit    = 2 // a letter added, dropped or changed, two swapped, or a word cut short
	omitted = 1 // leading parts left out
	moved   = 5 // the right last part under other leading ones
	far     = 1 << 20
)

func parts(name string) []string {
	all := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return strings.ContainsRune("./ ", r) })
	for i, part := range all {
		if d, err := time.ParseDuration(strings.NewReplacer("min", "m", "hr", "h").Replace(part)); err == nil {
			all[i] = d.String()
		} else {
			all[i] = strings.ReplaceAll(strings.TrimLeft(part, "-"), "-", "_")
		}
	}
	return all
}

func distance(typed, name []string) int {
	if len(typed) == 0 || len(name) == 0 {
		return far
	}
	// A wrong separator, as in vae_beta, shows only in the whole.
	best := far
	if strings.Join(typed, "_") == strings.Join(name, "_") {
		best = edit
	}
	if skipped := len(name) - len(typed); skipped >= 0 {
		sum := min(skipped, 1) * omitted
		for i, part := range typed {
			sum += wordDistance(part, name[skipped+i])
		}
		best = min(best, sum)
	}
	if len(typed) <= 2 && typed[len(typed)-1] == name[len(name)-1] {
		best = min(best, moved)
	}
	return best
}

func wordDistance(typed, word string) int {
	size := utf8.RuneCountInString(typed)
	switch d := levenshtein.ComputeDistance(typed, word); {
	case d == 0:
		return 0
	case size >= 3 && strings.HasPrefix(word, typed), d == 2 && swapped(typed, word):
		return edit
	case d <= max(1, size/3) && d < size:
		return d * edit
	}
	return far
}

// swapped reports whether a is b with two neighbours exchanged.
func swapped(a, b string) bool {
	for i := range len(a) - 1 {
		if a[:i]+a[i+1:i+2]+a[i:i+1]+a[i+2:] == b {
			return true
		}
	}
	return false
}
