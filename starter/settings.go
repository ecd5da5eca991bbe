package main

import "strings"

// A setting is one line of a resolved study file, under its dotted key.
type setting struct{ key, value string }

// settingsIn flattens a resolved study file. It goes by the indentation alone,
// so that it can read the file of any release.
func settingsIn(resolved string) []setting {
	var all []setting
	var sections []string
	for line := range strings.Lines(resolved) {
		text := strings.TrimSpace(line)
		depth := strings.Index(line, text) / 2
		sections = sections[:min(depth, len(sections))]
		if name, value, ok := strings.Cut(text, ": "); ok {
			all = append(all, setting{strings.Join(append(sections, strings.Trim(name, `"`)), "."), value})
		} else {
			sections = append(sections, strings.TrimSuffix(text, ":"))
		}
	}
	return all
}
