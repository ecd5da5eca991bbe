package main

import (
	"log"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func Example() {
	dir := must(os.MkdirTemp("", "pipeline"))
	defer os.RemoveAll(dir)
	write := func(name, text string) {
		if err := os.WriteFile(dir+"/"+name, []byte(text), 0o600); err != nil {
			log.Fatal(err)
		}
	}
	run := func() {
		cmd := exec.Command(must(os.Executable()), "a.txt", "b.txt")
		cmd.Dir, cmd.Stdout, cmd.Env = dir, os.Stdout, []string{asProgram + "=1", "TEMPORAL_CONFIG_FILE=" + os.DevNull}
		if err := cmd.Run(); err != nil {
			log.Fatal(err)
		}
	}
	write("a.txt", "Herring, herring and a sardine.")
	write("b.txt", "One anchovy, one herring.")
	run()
	run()
	write("b.txt", "One anchovy and one herring.") // The counts are as before.
	run()
	write("b.txt", "Sardine, sardine.")
	run()
	// Output:
	// [herring anchovy sardine]
	// 3 computed, 0 cached
	// [herring anchovy sardine]
	// 0 computed, 3 cached
	// [herring anchovy sardine]
	// 1 computed, 2 cached
	// [sardine herring]
	// 2 computed, 1 cached
}

// asProgram, when set, makes the test binary act as the example.
const asProgram = "PIPELINE_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

func TestLinksNoMarketCode(t *testing.T) {
	const module = "github.com/topogrid/topogrid/"
	for pkg := range strings.FieldsSeq(string(must(exec.Command("go", "list", "-deps", ".").Output()))) {
		switch own, _ := strings.CutPrefix(pkg, module); {
		case own == "activities", own == "workflows", strings.HasPrefix(own, "pkg/market"), strings.HasPrefix(own, "gonum.org/"):
			t.Errorf("a program with a graph of its own links %s", pkg)
		}
	}
}
