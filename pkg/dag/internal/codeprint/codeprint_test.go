package codeprint

import (
	"bytes"
	"os"
	"os/exec"
	"testing"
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
