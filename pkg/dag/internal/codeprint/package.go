package codeprint

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"go/parser"
	"go/scanner"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A file is one of a package's Go files, or its assembly for any platform.
type file struct {
	sum     [sha256.Size]byte
	imports []string
	embeds  []string
	choices []string // the only ones that use it, if it says so
}

// load returns a package's files, or nil if its source is not there.
func (p *Printer) load(importPath string) ([]file, error) {
	if loaded, ok := p.packages[importPath]; ok {
		return loaded, nil
	}
	var loaded []file
	if files, root := p.locate(importPath); files != nil {
		entries, err := fs.ReadDir(files, root)
		for _, entry := range entries {
			name := entry.Name()
			if ext := path.Ext(name); err == nil && (ext == ".go" || ext == ".s") && !strings.HasSuffix(name, "_test.go") {
				var f file
				f, err = readFile(files, path.Join(root, name))
				loaded = append(loaded, f)
			}
		}
		if err != nil {
			return nil, fmt.Errorf("read the source of %s: %w", importPath, err)
		}
	}
	p.packages[importPath] = loaded
	return loaded, nil
}

func readFile(files fs.FS, name string) (f file, err error) {
	text, err := readText(files, name)
	if err != nil {
		return f, err
	}
	switch path.Ext(name) {
	case ".go":
		parsed, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly|parser.SkipObjectResolution)
		if err != nil {
			return f, err
		}
		for _, spec := range parsed.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			f.imports = append(f.imports, imported)
		}
		if line := choiceLine.FindSubmatch(text[:parsed.Package-1]); line != nil {
			f.choices = strings.Fields(string(line[1]))
		}
		f.embeds, text = embedPatterns(text), goTokens(text)
	case ".s":
		text = bytes.Join(bytes.Fields(asmComment.ReplaceAll(text, nil)), []byte(" "))
	}
	f.sum = sha256.Sum256(append([]byte(name+"\n"), text...))
	return f, nil
}

// sumFiles hashes the files and folders that match a pattern. It returns nil if
// there are none, or if one cannot be read.
func sumFiles(files fs.FS, pattern string) []byte {
	names, _ := fs.Glob(files, pattern)
	h := sha256.New()
	for _, name := range names {
		err := fs.WalkDir(files, name, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			text, err := readText(files, name)
			fmt.Fprintln(h, name, len(text))
			h.Write(text)
			return err
		})
		if err != nil {
			return nil
		}
	}
	if names == nil {
		return nil
	}
	return h.Sum(nil)
}

func readText(files fs.FS, name string) ([]byte, error) {
	text, err := fs.ReadFile(files, name)
	if utf8.Valid(text) {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")) // as Git may check it out
	}
	return text, err
}

var (
	choiceLine = regexp.MustCompile(`(?m)^//dag:choice (.+)$`)
	embedLine  = regexp.MustCompile(`//go:embed (.+)`)
)

func embedPatterns(text []byte) (patterns []string) {
	for _, line := range embedLine.FindAllSubmatch(text, -1) {
		patterns = append(patterns, strings.Fields(string(line[1]))...)
	}
	return patterns
}

var asmComment = regexp.MustCompile(`//.*`)

// goTokens returns text without layout or comments, but for the directives that
// change what is built.
func goTokens(text []byte) []byte {
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", -1, len(text)), text, nil, scanner.ScanComments)
	out := make([]byte, 0, len(text))
	// A separator before a closing bracket comes and goes with line breaks.
	var held string
	for {
		_, tok, literal := s.Scan()
		switch {
		case tok == token.EOF:
			return out
		case tok == token.COMMENT && !strings.HasPrefix(literal, "//go:build ") && !strings.HasPrefix(literal, "//go:embed "):
			continue
		case tok == token.RBRACE || tok == token.RPAREN || tok == token.RBRACK:
			held = ""
		}
		out, held = append(out, held...), ""
		switch {
		case tok == token.SEMICOLON || tok == token.COMMA:
			held = tok.String()
		case literal != "":
			out = append(append(out, literal...), 0)
		default:
			out = append(append(out, tok.String()...), 0)
		}
	}
}
