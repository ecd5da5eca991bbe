package activities

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/topogrid/topogrid/activities/internal/codeprint"
	"github.com/topogrid/topogrid/pkg"
	"github.com/topogrid/topogrid/pkg/dag"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// overlay copies the embedded source under root, with edit applied to each file.
func overlay(src fs.FS, root string, edit func(name string, text []byte) []byte) fs.FS {
	files := fstest.MapFS{}
	must(0, fs.WalkDir(src, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = &fstest.MapFile{Data: edit(root+name, must(fs.ReadFile(src, name)))}
		}
		return err
	}))
	return files
}

// touched returns the stages whose fingerprint an edit changes.
func touched(t *testing.T, edit func(name string, text []byte) []byte) string {
	t.Helper()
	edited := false
	noting := func(name string, text []byte) []byte {
		after := edit(name, text)
		edited = edited || !bytes.Equal(after, text)
		return after
	}
	after := must(fingerprint(codeprint.Source{Steps: overlay(source, "activities/", noting), Pkg: overlay(pkg.Source, "pkg/", noting), Libraries: codeprint.Libraries()}))
	if !edited {
		t.Fatal("the edit found nothing to change")
	}
	var changed []string
	for _, stage := range Stages() {
		if !maps.Equal(must(Code())[stage], after[stage]) {
			changed = append(changed, string(stage))
		}
	}
	return strings.Join(changed, " ")
}

func TestCommentsLayoutAndTestsChangeNoFingerprint(t *testing.T) {
	reword := strings.NewReplacer("\n// ", "\n// More\n// ", "\n\t// ", "\n\t// more ", "\n}\n", "\n\n} // end\n", "(ctx, job)", "(\nctx,\njob,\n)")
	got := touched(t, func(name string, text []byte) []byte {
		switch ext := path.Ext(name); {
		case strings.HasSuffix(name, "_test.go"):
			return []byte("package other")
		case ext == ".go" || ext == ".s":
			text = []byte("// A licence.\n\n" + reword.Replace(string(text)))
		}
		return bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r"), nil), []byte("\n"), []byte("\r\n"))
	})
	if got != "" {
		t.Errorf("touched %s", got)
	}
}

func TestAnEditTouchesTheStagesThatRunIt(t *testing.T) {
	const scoreAndLater = "score forecast models report" // The last two name the variants.
	for _, tt := range []struct{ file, old, by, want string }{
		{"pkg/mixed/lmm.go", "return ", "return +", "models evidence sweep report"},
		{"pkg/diagnose/adf.go", "return ", "return +", "diagnose report"},
		{"pkg/vae/train.go", "return ", "return +", scoreAndLater},
		{"pkg/vae/internal/lanes/avx2_amd64.s", "VMULP", "VADDP", scoreAndLater},
		{"pkg/vae/internal/lanes/avx2_amd64.go", "package ", "//go:build ignore\n\npackage ", scoreAndLater},
		{"pkg/report/assets/page.css", "{", "{ color: red;", "report"},
		{"pkg/dag/resolve.go", "return ", "return +", ""},
		{"activities/step_fit.go", "return err", "return nil", "fit"},
		{"activities/step_ingest.go", "return err", "return nil", "ingest"},
		{"activities/step_impute.go", "return err", "return nil", "impute causal"},
		{"activities/step_bars.go", "return err", "return nil", "bars"},
		{"activities/step_topology.go", "return err", "return nil", "topology"},
		{"activities/step_score.go", "return err", "return nil", "score"},
		{"activities/step_models.go", "return err", "return nil", "models"},
		{"activities/step_score.go", `"surprise", s.surprise`, `"surprise", s.total`, "score fit placebo report"},
	} {
		got := touched(t, func(name string, text []byte) []byte {
			if name != tt.file {
				return text
			}
			return bytes.Replace(text, []byte(tt.old), []byte(tt.by), 1)
		})
		if got != tt.want {
			t.Errorf("an edit to %s touched %q, want %q", tt.file, got, tt.want)
		}
	}
}

// The type checker is the oracle: it knows which declaration each name means.
func TestAFingerprintHoldsExactlyTheDeclarationsThatAStepReaches(t *testing.T) {
	fset, info := token.NewFileSet(), &types.Info{Uses: map[*ast.Ident]types.Object{}, Defs: map[*ast.Ident]types.Object{}}
	var files []*ast.File
	for _, name := range must(fs.Glob(source, "*.go")) {
		if !strings.HasSuffix(name, "_test.go") {
			files = append(files, must(parser.ParseFile(fset, name, must(source.ReadFile(name)), parser.SkipObjectResolution)))
		}
	}
	compiled := importer.ForCompiler(fset, "gc", func(name string) (io.ReadCloser, error) { return os.Open(dependencies()[name].Export) })
	own := must((&types.Config{Importer: compiled}).Check("activities", fset, files, info))
	declares, uses := map[string][]ast.Decl{}, map[ast.Decl][]string{}
	for _, file := range files {
		for _, decl := range file.Decls {
			fn, isFunc := decl.(*ast.FuncDecl)
			ast.Inspect(decl, func(node ast.Node) bool {
				id, _ := node.(*ast.Ident)
				if o := info.Uses[id]; o != nil && o.Parent() == own.Scope() {
					uses[decl] = append(uses[decl], id.Name)
				} else if o := info.Defs[id]; o != nil && o.Parent() == own.Scope() {
					declares[id.Name] = append(declares[id.Name], decl)
				}
				return true
			})
			if isFunc && fn.Recv != nil { // whose first use is its receiver's type
				declares[uses[decl][0]] = append(declares[uses[decl][0]], decl)
			}
		}
	}
	for _, s := range stages {
		roots := each(s.steps, func(step dag.Step) string { return reflect.TypeOf(step).Name() })
		reached := map[ast.Decl]bool{}
		for queue := roots; len(queue) > 0; queue = queue[1:] {
			for _, decl := range declares[queue[0]] {
				if !reached[decl] {
					reached[decl], queue = true, append(queue, uses[decl]...)
				}
			}
		}
		// Nothing is dragged in if the rest can go, and nothing is missed if
		// each declaration that stays counts.
		printed := func(without ast.Decl) map[string]string {
			steps := fstest.MapFS{}
			for _, file := range files {
				name := fset.Position(file.Pos()).Filename
				text, kept := must(source.ReadFile(name)), false
				for _, decl := range slices.Backward(file.Decls) {
					if gen, ok := decl.(*ast.GenDecl); reached[decl] && decl != without {
						kept = true
					} else if !ok || gen.Tok != token.IMPORT {
						text = slices.Delete(text, fset.Position(decl.Pos()).Offset, fset.Position(decl.End()).Offset)
					}
				}
				if kept {
					steps[name] = &fstest.MapFile{Data: text}
				}
			}
			code, _ := must(codeprint.New(codeprint.Source{Steps: steps})).Print(roots...)
			return code
		}
		want := must(Code())[s.stage]["activities"]
		if printed(nil)["activities"] != want {
			t.Errorf("%s takes in declarations that it does not use; look for a local name that hides a top-level one", s.stage)
		}
		for decl := range reached {
			if printed(decl)["activities"] == want {
				t.Errorf("%s misses the declaration at %s", s.stage, fset.Position(decl.Pos()))
			}
		}
	}
}

type builtPackage struct {
	ImportPath, Export                                  string
	GoFiles, IgnoredGoFiles, SFiles, HFiles, EmbedFiles []string
}

// dependencies asks the go command what this package is built from.
var dependencies = sync.OnceValue(func() map[string]builtPackage {
	out := must(exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Export,GoFiles,IgnoredGoFiles,SFiles,HFiles,EmbedFiles").Output())
	all := map[string]builtPackage{}
	for list := json.NewDecoder(bytes.NewReader(out)); list.More(); {
		var p builtPackage
		must(0, list.Decode(&p))
		all[p.ImportPath] = p
	}
	return all
})

func TestEveryFileThatIsBuiltIsEmbedded(t *testing.T) {
	built := 0
	for _, p := range dependencies() {
		dir, ours := strings.CutPrefix(p.ImportPath, "github.com/topogrid/topogrid/pkg/")
		for _, file := range slices.Concat(p.GoFiles, p.IgnoredGoFiles, p.SFiles, p.HFiles, p.EmbedFiles) {
			name := dir + "/" + file
			if !ours || name == "study/template.yaml" { // which no step reads
				continue
			}
			built++
			if _, err := fs.Stat(pkg.Source, name); err != nil {
				t.Errorf("add pkg/%s to the patterns in pkg/source.go", name)
			}
		}
	}
	if built == 0 {
		t.Error("go list named no file")
	}
}

func TestFingerprintsHoldTheVersionsOfTheLibrariesInUse(t *testing.T) {
	const gonum, gorgonia, parquet = "gonum.org/v1/gonum", "gorgonia.org/gorgonia", "github.com/parquet-go/parquet-go"
	code := must(fingerprint(codeprint.Source{Steps: source, Pkg: pkg.Source, Libraries: map[string]string{gonum: "a", gorgonia: "b", parquet: "c"}}))
	for stage, want := range map[dag.Stage]string{Fit: "ac", Score: "abc"} {
		if got := code[stage][gonum] + code[stage][gorgonia] + code[stage][parquet]; got != want {
			t.Errorf("%s has the libraries %q, want %q", stage, got, want)
		}
	}
}

// A key holds a step's parameters as JSON, so JSON must see all of them.
func TestNoParameterEscapesItsKey(t *testing.T) {
	var hidden []string
	var visit func(reflect.Type)
	visit = func(typ reflect.Type) {
		switch typ.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map:
			visit(typ.Elem())
		case reflect.Struct:
			for f := range typ.Fields() {
				if !f.IsExported() || f.Tag.Get("json") == "-" {
					hidden = append(hidden, typ.Name()+"."+f.Name)
				} else {
					visit(f.Type)
				}
			}
		}
	}
	for _, s := range stages {
		for _, step := range s.steps {
			for f := range reflect.TypeOf(step).Fields() {
				if name := strings.TrimPrefix(f.Type.String(), "map[string]"); !strings.HasPrefix(name, "dag.Input[") {
					visit(f.Type)
				}
			}
		}
	}
	if d := cmp.Diff([]string{"Study.places"}, hidden); d != "" { // which only words errors
		t.Error(d)
	}
}
