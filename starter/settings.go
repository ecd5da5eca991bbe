package main

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/study"
)

// A setting is one value of a resolved study file, under its dotted key.
type setting struct{ key, value string }

// items returns the value, or each of a list's, without quotes.
func (s setting) items() []string {
	items := strings.Split(strings.Trim(s.value, "[]"), ", ")
	for i, item := range items {
		items[i] = strings.Trim(item, `"`)
	}
	return items
}

// settingsIn flattens a resolved study file. It knows no key, so that it can read
// the file of any release.
func settingsIn(resolved string) (all []setting) {
	var add func(key string, node ast.Node)
	add = func(key string, node ast.Node) {
		if section, ok := node.(*ast.MappingNode); ok {
			for _, entry := range section.Values {
				add(key+"."+entry.Key.GetToken().Value, entry.Value)
			}
		} else if key != "" {
			all = append(all, setting{key[1:], strings.TrimSpace(node.String())})
		}
	}
	if file, err := parser.ParseBytes([]byte(resolved), 0); err == nil && len(file.Docs) > 0 {
		add("", file.Docs[0].Body)
	}
	return all
}

// traits returns what may tell a run from others: its settings, and its files.
func traits(run *artifact.Run) map[string]string {
	all := map[string]string{}
	for _, s := range settingsIn(run.Study) {
		all[s.key] = s.value
	}
	var digests []byte
	for _, f := range run.Files {
		digests = append(digests, f.Digest...)
	}
	all["files"] = fmt.Sprintf("#%.6s", artifact.Sum(digests).Digest)
	delete(all, "name") // It has a column of its own.
	return all
}

// followsData holds the traits that a run takes from its data unless told otherwise.
var followsData = map[string]bool{"files": true, "quarters": true, "assets": true}

// distinctions returns, for each run, the settings that are not the same in all
// runs, less those that it leaves at their default.
func distinctions(runs []*artifact.Run) []map[string]string {
	defaults := traits(&artifact.Run{Study: string(study.Default().YAML())})
	// The runs that are compared share a group: all of them, or those on one data.
	type group struct{ key, data string }
	groupOf := func(key string, t map[string]string) group {
		if followsData[key] {
			return group{key, t["data"]}
		}
		return group{key: key}
	}
	all, first, varies := make([]map[string]string, len(runs)), map[group]string{}, map[group]bool{}
	keys := map[string]bool{}
	for i, run := range runs {
		all[i] = traits(run)
		for key := range all[i] {
			keys[key] = true
		}
	}
	for _, t := range all {
		for key := range keys {
			// A run of an earlier release lacks the newer settings.
			g, value := groupOf(key, t), cmp.Or(t[key], defaults[key])
			if seen, ok := first[g]; ok && seen != value {
				varies[g] = true
			}
			first[g] = value
		}
	}
	for _, t := range all {
		whole := maps.Clone(t)
		maps.DeleteFunc(t, func(key, value string) bool { return !varies[groupOf(key, whole)] || value == defaults[key] })
	}
	return all
}

// brief words settings as --set takes them, with long lists cut and paths reduced
// to their last part. It leaves out where a command's code lies.
func brief(settings map[string]string) string {
	var words []string
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		items := setting{key, settings[key]}.items()
		for i, item := range items {
			if filepath.IsAbs(item) {
				items[i] = filepath.Base(item)
			}
		}
		if len(items) > 4 {
			items = []string{items[0], fmt.Sprintf("…(%d)", len(items))}
		}
		if text := strings.Join(items, ","); text != "" && path.Ext(key) != ".code" && path.Ext(key) != ".dir" {
			words = append(words, key+"="+text)
		}
	}
	return strings.Join(words, " ")
}
