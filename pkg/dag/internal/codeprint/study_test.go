package codeprint

import (
	"bytes"
	"encoding/json"
	"flag"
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
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"unicode/utf8"

	"github.com/topogrid/topogrid/pkg"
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

// These tests take the study's steps as their input.
const steps = module + "activities"

var source = os.DirFS("../../../../activities")

var stages = []struct{ name, choice, root string }{
	{"ingest", "", "ingestStep"}, {"impute", "", "imputeStep"}, {"bars", "", "barsStep"}, {"topology", "", "topologyStep"},
	{"diagnose", "", "diagnoseStep"}, {"II", "II", "scoreStep"}, {"factor", "factor", "scoreStep"}, {"fit", "", "fitStep"},
	{"placebo", "", "placeboStep"}, {"models", "", "modelsStep"}, {"report", "", "reportStep"},
}

func prints(edit func(name string, text []byte) []byte, modules map[string]string) map[string]map[string]string {
	build := Build{Modules: modules, Executable: func() (string, error) { return "built", nil }}
	p := New([]Source{{steps, overlay(source, "activities/", edit)}, {module + "pkg", overlay(pkg.Source, "pkg/", edit)}}, build)
	code := map[string]map[string]string{}
	for _, s := range stages {
		code[s.name] = must(p.Print(s.choice, Name{steps, s.root}))
	}
	return code
}

func unedited(_ string, text []byte) []byte { return text }

var before = sync.OnceValue(func() map[string]map[string]string { return prints(unedited, nil) })

// touched returns the stages whose fingerprint an edit changes.
func touched(t *testing.T, edit func(name string, text []byte) []byte) string {
	t.Helper()
	edited := false
	after := prints(func(name string, text []byte) []byte {
		after := edit(name, text)
		edited = edited || !bytes.Equal(after, text)
		return after
	}, nil)
	if !edited {
		t.Fatal("the edit found nothing to change")
	}
	var changed []string
	for _, s := range stages {
		if !maps.Equal(before()[s.name], after[s.name]) {
			changed = append(changed, s.name)
		}
	}
	return strings.Join(changed, " ")
}

func TestCommentsLayoutAndTestsChangeNoFingerprint(t *testing.T) {
	reword := strings.NewReplacer("\n// ", "\n// More\n// ", "\n\t// ", "\n\t// more ", "\n}\n", "\n\n} // end\n", "(ctx, job)", "(\nctx,\njob,\n)")
	got := touched(t, func(name string, text []byte) []byte {
		switch ext := path.Ext(name); {
		case !utf8.Valid(text):
			return text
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
	const scoreAndLater = "II factor models report" // The last two name the variants.
	for _, tt := range []struct{ file, old, by, want string }{
		{"pkg/mixed/lmm.go", "return ", "return +", "models report"},
		{"pkg/diagnose/adf.go", "return ", "return +", "diagnose report"},
		{"pkg/vae/train.go", "return ", "return +", scoreAndLater},
		{"pkg/vae/internal/lanes/avx2_amd64.s", "VMULP", "VADDP", scoreAndLater},
		{"pkg/vae/internal/lanes/avx2_amd64.go", "package ", "//go:build ignore\n\npackage ", scoreAndLater},
		{"pkg/score/factor.go", "\treturn ", "\treturn +", "factor models report"},
		{"pkg/report/assets/page.css", "{", "{ color: red;", "report"},
		{"pkg/dag/resolve.go", "return ", "return +", ""},
		{"pkg/dag/internal/codec/codec.go", "return ", "return +", "ingest impute bars topology diagnose II factor fit placebo models report"},
		{"activities/step_fit.go", "return err", "return nil", "fit"},
		{"activities/step_ingest.go", "return err", "return nil", "ingest"},
		{"activities/step_impute.go", "return err", "return nil", "impute"},
		{"activities/step_bars.go", "return err", "return nil", "bars"},
		{"activities/step_topology.go", "return err", "return nil", "topology"},
		{"activities/step_score.go", "return err", "return nil", "II factor"},
		{"activities/step_models.go", "return err", "return nil", "models"},
		{"activities/step_score.go", `"surprise", s.surprise`, `"surprise", s.total`, "II factor fit placebo report"},
		{"activities/graph.go", "w.signals()", "", ""},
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
			files = append(files, must(parser.ParseFile(fset, name, must(fs.ReadFile(source, name)), parser.SkipObjectResolution)))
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
	for root, decls := range declares {
		if !slices.ContainsFunc(decls, func(d ast.Decl) bool {
			fn, ok := d.(*ast.FuncDecl)
			return ok && fn.Recv != nil && fn.Name.Name == "Run"
		}) {
			continue
		}
		roots := []string{root}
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
			kept := fstest.MapFS{}
			for _, file := range files {
				name := fset.Position(file.Pos()).Filename
				text, needed := must(fs.ReadFile(source, name)), false
				for _, decl := range slices.Backward(file.Decls) {
					if gen, ok := decl.(*ast.GenDecl); reached[decl] && decl != without {
						needed = true
					} else if !ok || gen.Tok != token.IMPORT {
						text = slices.Delete(text, fset.Position(decl.Pos()).Offset, fset.Position(decl.End()).Offset)
					}
				}
				if needed {
					kept[name] = &fstest.MapFile{Data: text}
				}
			}
			return printFrom(kept, root)
		}
		want := printFrom(source, root)["activities"]
		if printed(nil)["activities"] != want {
			t.Errorf("%s takes in declarations that it does not use; look for a local name that hides a top-level one", root)
		}
		for decl := range reached {
			if printed(decl)["activities"] == want {
				t.Errorf("%s misses the declaration at %s", root, fset.Position(decl.Pos()))
			}
		}
	}
}

// printFrom leaves out the packages under pkg, which would only cost time.
func printFrom(files fs.FS, root string) map[string]string {
	p := New([]Source{{steps, files}}, Build{Executable: func() (string, error) { return "built", nil }})
	p.sources = p.sources[:1]
	return must(p.Print("", Name{steps, root}))
}

type builtPackage struct {
	ImportPath, Export                                  string
	Imports                                             []string
	Module                                              struct{ Path string }
	GoFiles, IgnoredGoFiles, SFiles, HFiles, EmbedFiles []string
}

// dependencies asks the go command what the study is built from.
var dependencies = sync.OnceValue(func() map[string]builtPackage {
	out := must(exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Export,Imports,Module,GoFiles,IgnoredGoFiles,SFiles,HFiles,EmbedFiles", steps).Output())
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
			if !ours || strings.HasPrefix(dir, "dag") && dir != "dag/internal/codec" {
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
	const gonum, gorgonia, parquet, indirect = "gonum.org/v1/gonum", "gorgonia.org/gorgonia", "github.com/parquet-go/parquet-go", "github.com/klauspost/compress"
	modules := map[string]string{gonum: "a", gorgonia: "b", parquet: "c", indirect: "d", "go.temporal.io/server": "e"}
	code := prints(unedited, modules)
	for stage, want := range map[string]string{"fit": "ac", "II": "abc"} {
		if got := code[stage][gonum] + code[stage][gorgonia] + code[stage][parquet] + code[stage]["executable"]; got != want {
			t.Errorf("%s has the libraries %q, want %q", stage, got, want)
		}
	}
	delete(modules, "go.temporal.io/server")
	if !maps.Equal(code["fit"], prints(unedited, modules)["fit"]) {
		t.Error("a worker, which links no server, has other keys than the starter")
	}
	if modules[indirect] = "newer"; maps.Equal(code["fit"], prints(unedited, modules)["fit"]) {
		t.Error("a library's own dependency is not in the key")
	}
	// A library that was read from a folder has no version to go by.
	for _, replaced := range []string{gonum, indirect} {
		modules := maps.Clone(modules)
		if modules[replaced] = ""; prints(unedited, modules)["fit"]["executable"] != "built" {
			t.Errorf("an edit to a copy of %s would keep the key", replaced)
		}
	}
}

var update = flag.Bool("update", false, "rewrite modules.txt")

func TestEveryModuleThatAStepCanReachIsListed(t *testing.T) {
	queue := []string{steps}
	seen, modules := map[string]bool{}, map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !seen[name] && !moves(name) {
			seen[name], queue = true, append(queue, dependencies()[name].Imports...)
			if m := dependencies()[name].Module.Path; m != "" && m+"/" != module {
				modules[m] = true
			}
		}
	}
	want := slices.Sorted(maps.Keys(modules))
	if *update {
		must(0, os.WriteFile("modules.txt", []byte(strings.Join(want, "\n")+"\n"), 0o666))
	} else if missing := slices.DeleteFunc(want, func(m string) bool { return slices.Contains(strings.Fields(reachable), m) }); len(missing) > 0 {
		t.Errorf("modules.txt lacks %v; run this test with -update", missing)
	}
}
