package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/topogrid/topogrid/pkg/study"
)

// manual returns the text of the README and of each page, by path.
func manual(t *testing.T) map[string]string {
	paths, err := filepath.Glob("../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	pages := map[string]string{}
	for _, path := range append(paths, "../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

func allCommands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		all = append(all, allCommands(sub)...)
	}
	return all
}

var (
	// A command starts a line or a code span, or follows a pipe.
	commandLine = regexp.MustCompile("(?m)(?:^\\s*(?:\\$ )?|`|\\| )(?:go run \\./)?starter ([a-z][^`|>#\n]*)")
	shellWord   = regexp.MustCompile(`"[^"]*"|'[^']*'|\S+`)
)

// parseCommands reads each command in text as the starter would.
func parseCommands(t *testing.T, where, text string) (found int) {
	for _, match := range commandLine.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", " "), -1) {
		args := shellWord.FindAllString(match[1], -1)
		for i := range args {
			args[i] = strings.Trim(args[i], `"'`)
		}
		root := newRootCommand()
		root.InitDefaultCompletionCmd()
		cmd, rest, err := root.Find(args)
		if err != nil || cmd == root {
			t.Errorf("%s: no such command: starter %s", where, match[1])
			continue
		}
		found++
		cmd.InitDefaultHelpFlag()
		cmd.Flags().SetOutput(io.Discard)
		// Prose may name a flag and leave out its value.
		if err := cmd.ParseFlags(rest); err != nil && !strings.Contains(err.Error(), "needs an argument") {
			t.Errorf("%s: starter %s: %v", where, match[1], err)
		}
		if flag := cmd.Flag("set"); flag != nil {
			for _, setting := range flag.Value.(pflag.SliceValue).GetSlice() {
				s := study.Default()
				if key, value, _ := strings.Cut(setting, "="); key != "key" && s.Set(where, key, value) != nil {
					t.Errorf("%s: starter %s: no such setting or value", where, match[1])
				}
			}
		}
	}
	return found
}

func TestDocumentedCommandsParse(t *testing.T) {
	found := 0
	for path, text := range manual(t) {
		found += parseCommands(t, path, text)
	}
	if found < 50 {
		t.Errorf("found only %d commands in the manual", found)
	}
}

func TestEveryCommandHasAnExampleAndAnEntry(t *testing.T) {
	pages := manual(t)
	for _, cmd := range allCommands(newRootCommand()) {
		if parseCommands(t, cmd.CommandPath(), cmd.Example) == 0 {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		if cmd.Runnable() && !strings.Contains(pages["../docs/commands.md"], "`"+cmd.CommandPath()+"`") {
			t.Errorf("docs/commands.md lacks %s", cmd.CommandPath())
		}
	}
}

func TestDocumentedSettingsExist(t *testing.T) {
	known := string(study.Default().YAML())
	key := regexp.MustCompile("`((?:screen|calendar|input|impute|topology|vae|fofr|models|evidence)\\.[a-z_.]+)`")
	block := regexp.MustCompile("(?s)```yaml\n(.*?)```")
	for path, text := range manual(t) {
		for _, match := range key.FindAllStringSubmatch(text, -1) {
			s := study.Default()
			isFile := slices.Contains([]string{".csv", ".json", ".go", ".md", ".tex", ".svg", ".pdf"}, filepath.Ext(match[1]))
			if err := s.Set(path, match[1], "1"); !isFile && err != nil && strings.Contains(err.Error(), "unknown setting") {
				t.Error(err)
			}
		}
		for _, match := range block.FindAllStringSubmatch(text, -1) {
			// Other YAML, such as Kubernetes', starts with no key of a study.
			if first, _, _ := strings.Cut(match[1], ":"); !strings.Contains("\n"+known+"sweep:", "\n"+first+":") {
				continue
			}
			file := filepath.Join(t.TempDir(), "study.yaml")
			if err := writeBytes(file, []byte(match[1])); err != nil {
				t.Fatal(err)
			}
			s, err := study.Load(file)
			if err == nil {
				err = s.Validate()
			}
			if err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

func TestLinksResolve(t *testing.T) {
	pages := manual(t)
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading := regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor := regexp.MustCompile(`[^\p{L}\p{N} _-]`)
	for path, text := range pages {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target := path
			if match[1] != "" {
				target = filepath.ToSlash(filepath.Join(filepath.Dir(path), match[1]))
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if match[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(pages[target], -1), func(h []string) bool {
				return strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == match[2]
			}) {
				t.Errorf("%s: %s has no heading #%s", path, target, match[2])
			}
		}
	}
}
