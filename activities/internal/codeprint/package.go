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
)

type pkg struct {
	hash    string
	imports []string
}

// load hashes a package's Go, its assembly for every platform, and its assets.
func (p *Printer) load(dir string) (*pkg, error) {
	if loaded := p.packages[dir]; loaded != nil {
		return loaded, nil
	}
	root := strings.TrimPrefix(dir, "pkg/")
	loaded, h := &pkg{}, sha256.New()
	err := fs.WalkDir(p.Pkg, root, func(name string, entry fs.DirEntry, err error) error {
		asset := strings.HasPrefix(name+"/", root+"/assets/")
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != root && !asset:
			return fs.SkipDir
		case entry.IsDir() || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(p.Pkg, name)
		if err != nil {
			return err
		}
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")) // as Git may check it out
		switch path.Ext(name) {
		case ".go":
			file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly|parser.SkipObjectResolution)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				imported, _ := strconv.Unquote(spec.Path.Value)
				loaded.imports = append(loaded.imports, imported)
			}
			text = goTokens(text)
		case ".s":
			text = bytes.Join(bytes.Fields(asmComment.ReplaceAll(text, nil)), []byte(" "))
		}
		fmt.Fprintf(h, "%s %d\n%s", name, len(text), text)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("the embedded source lacks %s: %w", dir, err)
	}
	loaded.hash = short(h)
	p.packages[dir] = loaded
	return loaded, nil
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
