package study

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Load reads a study file over the defaults. Paths in it are taken from the
// file's folder. Call Validate once all settings are made.
func Load(path string) (Study, error) {
	f, err := os.Open(path)
	if err != nil {
		return Study{}, fmt.Errorf("%w; name a study file, or write one with `starter init`", err)
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return Study{}, fmt.Errorf("%w; name a study file, or give bars with --data", err)
	}
	s, err := Parse(path, text)
	if err != nil {
		return Study{}, err
	}
	return s.WithPaths(func(p string) string {
		if filepath.IsAbs(p) {
			return p
		}
		return filepath.Join(filepath.Dir(path), p)
	}), nil
}

// WithPaths returns s with move applied to each path of a file or folder that it names.
func (s Study) WithPaths(move func(path string) string) Study {
	for _, paths := range []*[]string{&s.Data, &s.Screen.Data} {
		*paths = slices.Clone(*paths)
		for i, path := range *paths {
			(*paths)[i] = move(path)
		}
	}
	if s.Universe.File != "" {
		s.Universe.File = move(s.Universe.File)
	}
	s.moveOwnPaths(move)
	return s
}

// Parse is like [Load] for the text of a file with this name, and leaves its paths as they are.
func Parse(name string, text []byte) (Study, error) {
	if len(text) > maxFileSize {
		return Study{}, fmt.Errorf("%s: larger than the %d MiB allowed for a study file; give bars with --data", name, maxFileSize>>20)
	}
	// Windows editors write a byte order mark, and some write UTF-16.
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil || !utf8.Valid(text) {
		return Study{}, fmt.Errorf("%s: not UTF-8 text; save it as UTF-8", name)
	}
	at := func(line int) string { return fmt.Sprintf("%s:%d", name, line) }
	root, err := parseYAML(string(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))), at)
	if err != nil {
		return Study{}, err
	}
	s := Default()
	s.places = map[string]string{}
	d := newDecoder(at, s.places)
	// A newer file is likely to hold unknown keys, and its version is the cause.
	if m, ok := root.(*ast.MappingNode); ok {
		for _, entry := range m.Values {
			if keyText(entry) == "version" && d.decode(entry.Value, reflect.ValueOf(&s.Version).Elem(), "version") == nil && s.Version != version {
				return Study{}, s.Validate()
			}
		}
	}
	err = d.decode(root, reflect.ValueOf(&s).Elem(), "")
	s.yieldToSignals()
	return s, err
}

// Set changes the setting with a dotted key, such as "vae.beta". The value is
// YAML, and a list may also be written "a,b,c". Errors name the given place.
func (s *Study) Set(place, key, value string) error {
	at := func(int) string { return place }
	s.places = maps.Clone(s.places) // copies of a Study share the map
	if s.places == nil {
		s.places = map[string]string{}
	}
	d := newDecoder(at, s.places)
	var node ast.Node = ast.String(token.String(value, value, &token.Position{}))
	if value == "" || strings.ContainsAny(value[:1], `[{"'`) {
		var err error
		if node, err = parseYAML(value, at); err != nil {
			return err
		}
	}
	if len(s.Signals) == 0 {
		defer s.yieldToSignals()
	}
	return d.entry(node, reflect.ValueOf(s).Elem(), "", key, 0)
}

// parseYAML returns the one document in text, or nil if there is none.
func parseYAML(text string, at func(line int) string) (ast.Node, error) {
	tokens := lexer.Tokenize(text)
	if line, err := checkShape(tokens); err != nil {
		return nil, fmt.Errorf("%s: %w", at(line), err)
	}
	file, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		return nil, fmt.Errorf("%s: not valid YAML: %.150s; check the indentation, quotes and brackets", at(syntax.GetToken().Position.Line), syntax.GetMessage())
	} else if err != nil {
		return nil, fmt.Errorf("%s: not valid YAML: %w", at(1), err)
	}
	var root ast.Node
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if root != nil {
			return nil, fmt.Errorf("%s: a second document starts here; keep one study to a file", at(lineOf(doc.Body)))
		}
		root = doc.Body
	}
	return root, nil
}

// place puts before err, which starts with a key, the place that set that key.
func (s Study) place(err error) error {
	key := err.Error()
	if end := strings.IndexAny(key, " :["); end >= 0 {
		key = key[:end]
	}
	for key != "" {
		if place, ok := s.places[key]; ok {
			return fmt.Errorf("%s: %w", place, err)
		}
		key = key[:max(strings.LastIndex(key, "."), 0)]
	}
	return err
}
