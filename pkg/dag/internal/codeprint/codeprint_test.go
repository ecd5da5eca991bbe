package codeprint

import (
	"bytes"
	"maps"
	"os"
	"os/exec"
	"runtime/debug"
	"testing"
	"testing/fstest"
)

func TestABuiltProgramKnowsItsLibraries(t *testing.T) {
	version, err := exec.CommandContext(t.Context(), "go", "run", "./testdata/libraries").Output()
	if err != nil {
		t.Fatal(err)
	}
	goMod, err := os.ReadFile("../../../../go.mod")
	if err != nil || len(version) == 0 || !bytes.Contains(goMod, append([]byte("gonum.org/v1/gonum "), version...)) {
		t.Errorf("it has gonum %q, which is not what go.mod says (%v)", version, err)
	}
}

func TestTokensKeepMeaningAndDropLayout(t *testing.T) {
	for _, tt := range []struct {
		a, b string
		same bool
	}{
		{"f(a, b)", "f(\n\ta, // one\n\t/* two */ b,\n)", true},
		{"{ a; b }", "{\n\ta\n\tb\n}", true},
		{"a - -b", "a-- b", false},
		{"return\nx", "return x", false},
		{"f(a, b)", "f(ab)", false},
		{`"a // b"`, `"a // c"`, false},
		{"//go:embed a\nvar x", "//go:embed b\nvar x", false},
	} {
		if bytes.Equal(goTokens([]byte(tt.a)), goTokens([]byte(tt.b))) != tt.same {
			t.Errorf("%q and %q: want same = %v", tt.a, tt.b, tt.same)
		}
	}
}

func TestImportName(t *testing.T) {
	for _, path := range []string{"x", "a/x", "a/go-x", "a/x-go", "a/x.v3", "a/b/x/v2"} {
		if got := importName.FindStringSubmatch(path)[1]; got != "x" {
			t.Errorf("%s is imported as %s", path, got)
		}
	}
}

// printOf fingerprints the type step in a program whose source is these files.
func printOf(choice string, files map[string]string) map[string]string {
	source := fstest.MapFS{}
	for name, text := range files {
		source[name] = &fstest.MapFile{Data: []byte(text)}
	}
	build := Build{Main: "example.org/app", Modules: map[string]string{"example.org/app": ""}, Executable: func() (string, error) { return "built", nil }}
	return must(New([]Source{{"example.org/app", source}}, build).Print(choice, Name{"example.org/app", "step"}))
}

func TestCodeWithoutSourceMakesTheExecutableCount(t *testing.T) {
	const uses = "package app\nimport \"example.org/app/lib\"\ntype step struct{ N lib.N }"
	const embeds = "package app\n//go:embed table.txt\nvar table string\ntype step struct{}\nfunc (step) Run() { print(table) }"
	for name, tt := range map[string]struct {
		files map[string]string
		want  string
	}{
		"a package that is there": {map[string]string{"a.go": uses, "lib/lib.go": "package lib\ntype N int"}, ""},
		"a package that is not":   {map[string]string{"a.go": uses}, "built"},
		"a file that is there":    {map[string]string{"a.go": embeds, "table.txt": "1"}, ""},
		"a file that is not":      {map[string]string{"a.go": embeds}, "built"},
		"no such type":            {map[string]string{"a.go": "package app"}, "built"},
		"no source":               {nil, "built"},
	} {
		if got := printOf("", tt.files)["executable"]; got != tt.want {
			t.Errorf("%s: the executable counts as %q, want %q", name, got, tt.want)
		}
	}
	if maps.Equal(printOf("", map[string]string{"a.go": embeds, "table.txt": "1"}), printOf("", map[string]string{"a.go": embeds, "table.txt": "2"})) {
		t.Error("an embedded file is not in the fingerprint")
	}
}

func TestANewChoiceChangesNoOther(t *testing.T) {
	files := map[string]string{
		"a.go":       "package app\nimport \"example.org/app/lib\"\ntype step struct{ N lib.N }",
		"lib/lib.go": "package lib\ntype N int",
	}
	before := printOf("old", files)
	files["lib/new.go"] = "//dag:choice new newer\n\npackage lib\nfunc init() {}"
	for choice, same := range map[string]bool{"old": true, "newer": false, "": false} {
		if maps.Equal(before, printOf(choice, files)) != same {
			t.Errorf("choice %q: want same = %v", choice, same)
		}
	}
}

func TestAReplacedModuleHasAVersionOnlyIfItsReplacementDoes(t *testing.T) {
	for want, replace := range map[string]*debug.Module{"v1": nil, "fork v2": {Path: "fork", Version: "v2"}, "": {Path: "../copy", Version: "(devel)"}} {
		if got := versionOf(&debug.Module{Version: "v1", Replace: replace}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
