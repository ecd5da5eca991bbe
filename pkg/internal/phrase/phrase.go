// Package phrase words the counts and lists in messages.
package phrase

import (
	"fmt"
	"strings"
)

// Plural counts things, as in "1 cell" and "2 cells".
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// List joins names as in "a, b and c".
func List(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

// Some joins up to most names with commas. Of a longer list it gives the first
// few, as in "a, b and 3 more".
func Some(names []string, most, first int) string {
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:first], ", "), len(names)-first)
	}
	return strings.Join(names, ", ")
}
