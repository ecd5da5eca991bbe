// Package codeprint fingerprints the code that a step runs, from source, so
// that nobody has to bump a version by hand.
//
// Within the steps' own package it follows declarations, starting from the
// step's type. Beyond it, it takes whole packages and all that they import.
// Go is hashed as tokens, so comments and layout do not count.
package codeprint

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"hash"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Source is the code to fingerprint.
type Source struct {
	// Module is the module's path.
	Module string
	// Steps holds the files of the package that declares the steps.
	Steps fs.FS
	// Pkg holds the tree under the module's pkg folder.
	Pkg fs.FS
	// Skip lists packages, such as "pkg/dag", that move results and shape none.
	Skip []string
	// Libraries gives the version of each module outside this one.
	Libraries map[string]string
}

// A Printer fingerprints steps. It is not safe for concurrent use.
type Printer struct {
	Source
	decls    map[string][]*declaration // a type's methods go under its name
	packages map[string]*pkg
}

// A declaration is one top-level item of the steps' package.
type declaration struct {
	tokens  []byte
	uses    []string // identifiers, some of which name other declarations
	imports []string
}

// New reads the steps' package.
func New(src Source) (*Printer, error) {
	p := &Printer{Source: src, decls: map[string][]*declaration{}, packages: map[string]*pkg{}}
	names, err := fs.Glob(src.Steps, "*.go")
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		if err := p.addFile(name); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// importName finds x in paths that end as x, go-x, x-go, x.v2 or x/v2.
var importName = regexp.MustCompile(`(?:^|/)(?:go-)?([^/]+?)(?:-go)?(?:[./]v\d+)?$`)

func (p *Printer) addFile(name string) error {
	text, err := fs.ReadFile(p.Steps, name)
	if err != nil {
		return err
	}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, name, text, parser.SkipObjectResolution)
	if err != nil {
		return err
	}
	imports := map[string]string{}
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value)
		local := importName.FindStringSubmatch(imported)[1]
		if spec.Name != nil {
			local = spec.Name.Name
		}
		imports[local] = imported
	}
	for _, decl := range file.Decls {
		d := &declaration{tokens: goTokens(text[fset.Position(decl.Pos()).Offset:fset.Position(decl.End()).Offset])}
		d.inspect(decl, imports)
		for _, owner := range owners(decl) {
			p.decls[owner] = append(p.decls[owner], d)
		}
	}
	return nil
}

// inspect errs toward too many uses: a local name may hide a top-level one.
func (d *declaration) inspect(node ast.Node, imports map[string]string) {
	ast.Inspect(node, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.SelectorExpr:
			if x, ok := node.X.(*ast.Ident); ok && imports[x.Name] != "" {
				d.imports = append(d.imports, imports[x.Name])
			}
			d.inspect(node.X, imports)
			return false
		case *ast.Field: // whose names declare, and use nothing
			d.inspect(node.Type, imports)
			return false
		case *ast.FuncDecl:
			if node.Recv != nil {
				d.inspect(node.Recv, imports)
			}
			d.inspect(node.Type, imports)
			if node.Body != nil {
				d.inspect(node.Body, imports)
			}
			return false
		case *ast.CompositeLit:
			d.inspectLiteral(node, imports)
			return false
		case *ast.Ident:
			d.uses = append(d.uses, node.Name)
		}
		return true
	})
}

// inspectLiteral takes the exported keys of a named type for field names. The
// steps' tests check the outcome against the type checker.
func (d *declaration) inspectLiteral(lit *ast.CompositeLit, imports map[string]string) {
	_, foreign := lit.Type.(*ast.SelectorExpr)
	_, local := lit.Type.(*ast.Ident)
	if lit.Type != nil {
		d.inspect(lit.Type, imports)
	}
	for _, element := range lit.Elts {
		if pair, ok := element.(*ast.KeyValueExpr); ok && (foreign || local) {
			if key, ok := pair.Key.(*ast.Ident); ok && key.IsExported() {
				element = pair.Value
			}
		}
		d.inspect(element, imports)
	}
}

// owners returns the names whose use brings in a declaration.
func owners(decl ast.Decl) (names []string) {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		if decl.Recv == nil {
			return []string{decl.Name.Name}
		}
		ast.Inspect(decl.Recv.List[0].Type, func(node ast.Node) bool {
			if id, ok := node.(*ast.Ident); ok && names == nil {
				names = []string{id.Name}
			}
			return names == nil
		})
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				names = append(names, spec.Name.Name)
			case *ast.ValueSpec:
				for _, id := range spec.Names {
					if id.Name != "_" {
						names = append(names, id.Name)
					}
				}
			}
		}
	}
	return names
}

// Print returns a hash for each package that the named types reach, under
// "activities" for their own, and the version of each library.
func (p *Printer) Print(types ...string) (map[string]string, error) {
	for _, name := range types {
		if p.decls[name] == nil {
			return nil, fmt.Errorf("the embedded source does not declare %s", name)
		}
	}
	code := map[string]string{}
	reached := map[string]bool{}
	// An init function may set any variable.
	for queue := append(slices.Clone(types), "init"); len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !reached[name] && p.decls[name] != nil {
			reached[name] = true
			for _, d := range p.decls[name] {
				queue = append(queue, d.uses...)
				if err := p.addImports(code, d.imports); err != nil {
					return nil, err
				}
			}
		}
	}
	h := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(reached)) {
		for _, d := range p.decls[name] {
			h.Write(d.tokens)
		}
	}
	code["activities"] = short(h)
	return code, nil
}

func (p *Printer) addImports(code map[string]string, imports []string) error {
	for _, imported := range imports {
		dir, ours := strings.CutPrefix(imported, p.Module+"/")
		if !ours {
			for module := imported; module != "."; module = path.Dir(module) {
				if version, ok := p.Libraries[module]; ok {
					code[module] = version
					break
				}
			}
			continue
		}
		if code[dir] != "" || slices.Contains(p.Skip, dir) {
			continue
		}
		pkg, err := p.load(dir)
		if err != nil {
			return err
		}
		code[dir] = pkg.hash
		if err := p.addImports(code, pkg.imports); err != nil {
			return err
		}
	}
	return nil
}

func short(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)[:8]) }
