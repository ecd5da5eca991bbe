// Package codeprint fingerprints the code that a step runs, from source, so
// that nobody has to bump a version by hand.
//
// Within the step's own package it follows declarations, starting from the
// step's type. Beyond it, it takes whole packages and all that they import.
// Go is hashed as tokens, so comments and layout do not count. Where there is
// neither source nor a version to go by, the whole executable counts.
package codeprint

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/topogrid/topogrid/pkg"
)

const (
	module = "github.com/topogrid/topogrid/"
	codec  = module + "pkg/dag/internal/codec"
)

// moves reports whether a package only carries results, and shapes none.
func moves(importPath string) bool {
	return importPath == module+"pkg/artifact" || importPath == module+"pkg/dag" || strings.HasPrefix(importPath, "go.temporal.io/")
}

// A Source holds the files of a package, and of any beneath it.
type Source struct {
	Package string
	Files   fs.FS
}

// A Name is a top-level declaration.
type Name struct{ Package, Name string }

// Function returns the declaration behind the runtime's name of a function.
func Function(full string) Name {
	full, _, _ = strings.Cut(full, "[")
	dir, base := path.Split(full)
	last, name, _ := strings.Cut(base, ".")
	return Name{dir + strings.ReplaceAll(last, "%2e", "."), name}
}

// Entry returns the name under which a fingerprint holds a package.
func Entry(importPath string) string { return strings.TrimPrefix(importPath, module) }

// A Printer fingerprints steps. It reads each package once, when first needed.
type Printer struct {
	sources []Source
	build   Build

	mu       sync.Mutex
	decls    map[string]declarations // by import path
	packages map[string][]file
	embeds   map[Name][]byte // by package and pattern
}

// New returns a printer for code in these sources, or else under topogrid's pkg.
func New(sources []Source, build Build) *Printer {
	return &Printer{
		sources: append(slices.Clip(sources), Source{module + "pkg", pkg.Source}), build: build,
		decls: map[string]declarations{}, packages: map[string][]file{}, embeds: map[Name][]byte{},
	}
}

// locate returns where a package's source is, or nil.
func (p *Printer) locate(importPath string) (files fs.FS, dir string) {
	for _, src := range p.sources {
		if rest, ok := strings.CutPrefix(importPath+"/", src.Package+"/"); ok {
			if found, _ := fs.Glob(src.Files, rest+"*.go"); len(found) > 0 {
				return src.Files, path.Clean("./" + rest)
			}
		}
	}
	return nil, ""
}

func (p *Printer) declarations(importPath string) (decls declarations, err error) {
	if decls = p.decls[importPath]; decls == nil {
		if files, dir := p.locate(importPath); files != nil {
			if decls, err = readDeclarations(files, dir); err == nil {
				p.decls[importPath] = decls
			}
		}
	}
	return decls, err
}

// About returns the first sentence of a type's comment, less the type's name.
func (p *Printer) About(name Name) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	decls, _ := p.declarations(name.Package) // Print reports the error.
	for _, d := range decls[name.Name] {
		if d.comment != "" {
			text := strings.Join(strings.Fields(d.comment), " ")
			if end := sentenceEnd.FindStringIndex(text); end != nil {
				text = text[:end[0]+1]
			}
			return strings.TrimPrefix(text, name.Name+" ")
		}
	}
	return ""
}

// sentenceEnd passes over a reference such as "eq. 5".
var sentenceEnd = regexp.MustCompile(`\. \p{Lu}`)

// A walk gathers one fingerprint.
type walk struct {
	*Printer
	choice    string
	code      map[string]string
	seen      map[string]bool // the packages that count whole
	libraries []string
	opaque    bool // some code has neither source nor version
}

// Print returns a hash for each package that the declarations reach, and the
// version of each library. Files that are marked for other choices are left out.
func (p *Printer) Print(choice string, names ...Name) (map[string]string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := &walk{Printer: p, choice: choice, code: map[string]string{}, seen: map[string]bool{}}
	roots := map[string][]string{}
	for _, name := range names {
		roots[name.Package] = append(roots[name.Package], name.Name)
	}
	for importPath, names := range roots {
		if err := w.follow(importPath, names); err != nil {
			return nil, err
		}
	}
	if err := w.take(codec); err != nil {
		return nil, err
	}
	return w.code, w.finish()
}

// Whole sums up all the code in the sources, and all that it imports.
func (p *Printer) Whole() (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := &walk{Printer: p, code: map[string]string{}, seen: map[string]bool{}, opaque: len(p.sources) == 1}
	imports := []string{codec}
	for _, src := range p.sources[:len(p.sources)-1] {
		imports = append(imports, src.Package)
	}
	if err := w.take(imports...); err != nil {
		return "", err
	}
	err := w.finish()
	h := sha256.New()
	fmt.Fprint(h, w.code) // which sorts the map
	return short(h), err
}

// follow hashes the declarations of one package that the named ones reach.
func (w *walk) follow(importPath string, names []string) error {
	decls, err := w.declarations(importPath)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(names, func(name string) bool { return decls[name] == nil }) {
		// It is a library's, a test's, or generic in types that could be anywhere.
		w.opaque = w.opaque || decls != nil
		return w.take(importPath)
	}
	reached := map[string]bool{}
	// An init function may set any variable.
	for queue := append(slices.Clip(names), "init"); len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !reached[name] && decls[name] != nil {
			reached[name] = true
			for _, d := range decls[name] {
				queue = append(queue, d.uses...)
				if err := w.take(d.imports...); err != nil {
					return err
				}
			}
		}
	}
	h := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(reached)) {
		for _, d := range decls[name] {
			h.Write(d.tokens)
			w.embedded(h, importPath, d.embeds)
		}
	}
	if !w.seen[importPath] {
		w.code[Entry(importPath)] = short(h)
	}
	return nil
}

// embedded hashes the files that match //go:embed patterns.
func (w *walk) embedded(h hash.Hash, importPath string, patterns []string) {
	for _, pattern := range patterns {
		name := Name{importPath, pattern}
		if _, ok := w.embeds[name]; !ok {
			files, dir := w.locate(importPath)
			w.embeds[name] = sumFiles(files, path.Join(dir, pattern))
		}
		h.Write(w.embeds[name])
		w.opaque = w.opaque || w.embeds[name] == nil
	}
}

// take adds whole packages, with all that they import.
func (w *walk) take(imports ...string) error {
	for _, importPath := range imports {
		if w.seen[importPath] || moves(importPath) {
			continue
		}
		w.seen[importPath] = true
		files, err := w.load(importPath)
		if err != nil {
			return err
		}
		if files == nil {
			w.library(importPath)
			continue
		}
		h := sha256.New()
		for _, f := range files {
			if w.choice == "" || f.choices == nil || slices.Contains(f.choices, w.choice) {
				h.Write(f.sum[:])
				w.embedded(h, importPath, f.embeds)
				if err := w.take(f.imports...); err != nil {
					return err
				}
			}
		}
		w.code[Entry(importPath)] = short(h)
	}
	return nil
}

func short(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)[:8]) }
