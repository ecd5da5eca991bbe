package codeprint

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"strconv"
	"strings"
)

// declarations holds a package's top-level items by name. A type's methods go
// under its name.
type declarations map[string][]*declaration

type declaration struct {
	tokens  []byte
	comment string
	uses    []string // identifiers, some of which name other declarations
	imports []string
	embeds  []string // the patterns of its //go:embed lines
}

func readDeclarations(files fs.FS, dir string) (declarations, error) {
	names, err := fs.Glob(files, path.Join(dir, "*.go"))
	decls := declarations{}
	for _, name := range names {
		if err == nil && !strings.HasSuffix(name, "_test.go") {
			err = decls.addFile(files, name)
		}
	}
	return decls, err
}

// importName finds x in paths that end as x, go-x, x-go, x.v2 or x/v2.
var importName = regexp.MustCompile(`(?:^|/)(?:go-)?([^/]+?)(?:-go)?(?:[./]v\d+)?$`)

func (decls declarations) addFile(files fs.FS, name string) error {
	text, err := readText(files, name)
	if err != nil {
		return err
	}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, name, text, parser.ParseComments|parser.SkipObjectResolution)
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
		// No selector leads to such a package, so it counts for every step.
		if local == "." || local == "_" || spec.Name == nil && !bytes.Contains(text, []byte(local+".")) {
			decls["init"] = append(decls["init"], &declaration{imports: []string{imported}})
		}
	}
	for _, decl := range file.Decls {
		source := text[fset.Position(decl.Pos()).Offset:fset.Position(decl.End()).Offset]
		d := &declaration{tokens: goTokens(source)}
		d.inspect(decl, imports)
		if gen, ok := decl.(*ast.GenDecl); ok && gen.Doc != nil {
			d.comment = gen.Doc.Text()
			d.embeds = embedPatterns(text[fset.Position(gen.Doc.Pos()).Offset:fset.Position(gen.Pos()).Offset])
		}
		d.embeds = append(d.embeds, embedPatterns(source)...)
		for _, owner := range owners(decl) {
			decls[owner] = append(decls[owner], d)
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
