package main

import (
	"bytes"
	"context"
	"embed"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

//go:embed peers
var scripts embed.FS

// A peer is a script in peers/. It runs in a folder that holds its input, and
// prints lines of a name and its numbers, among them "seconds", and a line
// "version" that says what ran.
type peer struct {
	script string
	needs  []library
}

type library struct{ name, debian string }

// answers are a peer's numbers by name.
type answers map[string][]float64

func (a answers) time() time.Duration { return seconds(median(a["seconds"])) }

// ask runs a peer on one thread.
func (b *bench) ask(ctx context.Context, p peer, args ...string) (answers, error) {
	source, err := scripts.ReadFile("peers/" + p.script)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(b.dir, p.script), source, 0o600); err != nil {
		return nil, err
	}
	interpreter, probe := b.python, []string{"-c", "import %s"}
	if filepath.Ext(p.script) == ".R" {
		interpreter, probe = "Rscript", []string{"-e", "library(%s)"}
	}
	cmd := exec.CommandContext(ctx, interpreter, append([]string{p.script}, args...)...)
	cmd.Dir, cmd.Env = b.dir, append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1")
	out, err := output(cmd)
	if err != nil {
		var names, packages []string
		for _, l := range p.needs {
			if exec.CommandContext(ctx, interpreter, probe[0], fmt.Sprintf(probe[1], l.name)).Run() != nil {
				names, packages = append(names, l.name), append(packages, l.debian)
			}
		}
		if len(names) > 0 {
			return nil, fmt.Errorf("%s cannot load %s; on Debian, run `apt-get install %s`",
				interpreter, strings.Join(names, ", "), strings.Join(packages, " "))
		}
		return nil, err
	}
	a, version, err := parseAnswers(string(out))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.script, err)
	}
	if !slices.Contains(b.peers, version) {
		b.peers = append(b.peers, version)
	}
	return a, nil
}

func parseAnswers(text string) (a answers, version string, err error) {
	a = answers{}
	for line := range strings.Lines(text) {
		name, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		if name == "version" {
			version = rest
			continue
		}
		for field := range strings.FieldsSeq(rest) {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil {
				return nil, "", fmt.Errorf("%s holds %q, which is no number", name, field)
			}
			a[name] = append(a[name], v)
		}
	}
	if len(a["seconds"]) == 0 {
		return nil, "", fmt.Errorf("no line of seconds in %.200q", text)
	}
	return a, version, nil
}

// output runs cmd. Its error ends with what the command last said.
func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		said := bytes.TrimSpace(stderr.Bytes())
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, said[max(0, len(said)-2000):])
	}
	return out, nil
}

// writeCSV writes a peer's input.
func (b *bench) writeCSV(name string, records [][]string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(b.dir, name), text.Bytes(), 0o600)
}

// exact writes numbers so that they read back the same.
func exact[T int | float32 | float64](values ...T) []string {
	fields := make([]string, len(values))
	for i, v := range values {
		fields[i] = strconv.FormatFloat(float64(v), 'g', -1, 64)
	}
	return fields
}
