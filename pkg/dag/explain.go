package dag

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// longValue is the most characters of a parameter that people will read.
const longValue = 120

// Explain says how a recipe differs from an earlier one for the same step.
// If complete is false, after lacks the inputs that are still to be computed.
func Explain(before, after artifact.Recipe, complete bool) []string {
	var reasons []string
	for _, key := range union(before.Params, after.Params) {
		was, is := before.Params[key], after.Params[key]
		// An absent input shows below, as an input that came or went.
		switch {
		case bytes.Equal(was, is) || strings.HasPrefix(key, "without "):
		case bytes.HasPrefix(was, []byte("[{")) || bytes.HasPrefix(is, []byte("[{")) || max(len(was), len(is)) > longValue:
			reasons = append(reasons, key+" changed")
		default:
			reasons = append(reasons, fmt.Sprintf("%s %s → %s", key, Show(was), Show(is)))
		}
	}
	reasons = append(reasons, Code(before.Code).Changes(after.Code)...)
	for _, name := range union(before.Inputs, after.Inputs) {
		was, is := before.Inputs[name], after.Inputs[name]
		label, isFile := strings.CutPrefix(name, "file ")
		if !isFile {
			label = "input " + name
		}
		switch {
		case was == is || is == "" && !complete:
		case was == "":
			reasons = append(reasons, label+" is new")
		case is == "":
			reasons = append(reasons, label+" is gone")
		default:
			reasons = append(reasons, label+" changed")
		}
	}
	return reasons
}

// Changes names the packages in which next differs from c, with both versions.
func (c Code) Changes(next Code) []string {
	var changes []string
	for _, pkg := range union(c, next) {
		what := "code of " + pkg
		switch pkg {
		case platformEntry:
			what = "the Go version or processor"
		case typeEntry:
			what = "the step's type"
		}
		if c[pkg] != next[pkg] {
			changes = append(changes, fmt.Sprintf("%s changed (%s → %s)", what, cmp.Or(c[pkg], "none"), cmp.Or(next[pkg], "none")))
		}
	}
	return changes
}

// Show returns a parameter's value as people write it, shortened if it is long.
func Show(value json.RawMessage) string {
	if value == nil {
		return "unset"
	}
	text := strings.ReplaceAll(string(value), `"`, "")
	if inner, ok := strings.CutPrefix(text, "["); ok && !strings.Contains(text, ",") {
		text = strings.TrimSuffix(inner, "]")
	}
	if runes := []rune(text); len(runes) > longValue {
		return fmt.Sprintf("%s… (#%.6s)", string(runes[:100]), artifact.Sum(value).Digest)
	}
	return text
}

func union[M ~map[string]V, V any](a, b M) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}
