package study

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"
)

const maxPoints = 500

// A Sweep crosses the values of its axes.
type Sweep []Axis

// An Axis is one setting and the values to try, written as for [Study.Set].
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

// A Point is the study at one combination of the sweep's values.
type Point struct {
	Values []string // one for each axis
	Study  Study
}

// Points returns the checked studies of the sweep. The last axis moves fastest.
func (s Study) Points() ([]Point, error) {
	if len(s.Sweep) == 0 {
		return nil, nil
	}
	base := s
	base.Sweep = nil
	points := []Point{{Study: base}}
	for _, axis := range s.Sweep {
		place := cmp.Or(s.places["sweep."+axis.Key], "sweep")
		if len(points)*len(axis.Values) > maxPoints {
			return nil, fmt.Errorf("%s: the sweep has over %d points; use fewer axes or values", place, maxPoints)
		}
		var next []Point
		for _, p := range points {
			for _, value := range axis.Values {
				q := Point{append(slices.Clone(p.Values), value), p.Study}
				if err := q.Study.Set(place, axis.Key, value); err != nil {
					return nil, err
				}
				next = append(next, q)
			}
		}
		points = next
	}
	for _, p := range points {
		if err := p.Study.validate(); err != nil {
			return nil, p.Study.place(err)
		}
	}
	return points, nil
}

// sweep reads axes, whose keys may be dotted or nested.
func (d decoder) sweep(node ast.Node, sweep *Sweep, key string) error {
	mapping, ok := node.(*ast.MappingNode)
	if !ok {
		return d.errorf(node, "%s is a section of settings and their values; write, for example, `topology.dimension: [3, 4]` under it", key)
	}
	for _, entry := range mapping.Values {
		if err := d.axis(entry.Value, sweep, keyText(entry), lineOf(entry.Key)); err != nil {
			return err
		}
	}
	return nil
}

func (d decoder) axis(node ast.Node, sweep *Sweep, key string, line int) error {
	if mapping, ok := node.(*ast.MappingNode); ok {
		for _, entry := range mapping.Values {
			if err := d.axis(entry.Value, sweep, join(key, keyText(entry)), lineOf(entry.Key)); err != nil {
				return err
			}
		}
		return nil
	}
	section, _, _ := strings.Cut(key, ".")
	if slices.Contains([]string{"version", "name", "data", "steps", "sweep"}, section) || strings.HasPrefix(key, "screen") {
		return fmt.Errorf("%s: %s cannot be swept; make a run for each value, and compare them with `starter diff`", d.at(line), key)
	}
	if section == "signals" && (strings.Count(key, ".") < 2 || strings.HasSuffix(key, ".file") || strings.HasSuffix(key, ".dir")) {
		return fmt.Errorf("%s: %s cannot be swept; list each as a signal of its own", d.at(line), key)
	}
	if node == nil || node.Type() == ast.NullType || len(listItems(node)) == 0 {
		return fmt.Errorf("%s: sweep gives %s no values; list some, as in [3, 4]", d.at(line), key)
	}
	if err := d.once("sweep."+key, line); err != nil {
		return err
	}
	axis := Axis{Key: key}
	for _, item := range listItems(node) {
		axis.Values = append(axis.Values, flowText(item, false))
	}
	if err := distinct("sweep."+key, axis.Values); err != nil {
		return fmt.Errorf("%s: %w", d.at(line), err)
	}
	d.places["sweep."+key] = d.at(line)
	*sweep = append(slices.DeleteFunc(slices.Clone(*sweep), func(a Axis) bool { return a.Key == key }), axis)
	return nil
}

// flowText writes a node on one line.
func flowText(node ast.Node, nested bool) string {
	var parts []string
	switch node := node.(type) {
	case *ast.SequenceNode:
		for _, item := range node.Values {
			parts = append(parts, flowText(item, true))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case *ast.MappingNode:
		for _, entry := range node.Values {
			parts = append(parts, quote(keyText(entry))+": "+flowText(entry.Value, true))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	text, _ := scalarText(node)
	if nested || strings.IndexAny(text, `[{"'`) == 0 {
		return quote(text)
	}
	return text
}

// quote leaves plain what YAML would read back as the same text.
func quote(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-"
	if text == "" || strings.Trim(text, plain) != "" || text[0] == '-' || strings.HasPrefix(text, "...") || strings.EqualFold(text, "null") {
		return strconv.Quote(text)
	}
	return text
}
