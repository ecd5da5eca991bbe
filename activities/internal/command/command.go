// Package command runs a user's program on files, in a folder of its own.
//
// The program gets no shell, and of the environment only what finds an
// interpreter and its libraries. That keeps credentials from it, but it is no
// sandbox: it can do all that the worker's account can.
package command

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Out is the placeholder for the path that a program writes.
const Out = "{out}"

// A Command is a program with its code and its limits.
type Command struct {
	// Args holds the program and its arguments, with placeholders.
	Args []string `json:"args"`
	// Folder makes Out an empty folder to fill, and not a file to create.
	Folder bool `json:"folder,omitempty"`
	// Code holds the files of the working folder, by slash-separated path.
	Code map[string][]byte `json:"-" key:"-"`
	// The limits shape no result, so raising one keeps what is cached.
	Timeout   time.Duration `json:"-" key:"-"`
	MaxOutput int64         `json:"-" key:"-"` // bytes
}

// String shows the program and its arguments, quoting any that could mislead.
func (c Command) String() string {
	words := slices.Clone(c.Args)
	for i, word := range words {
		if quoted := strconv.Quote(word); word == "" || strings.Contains(word, " ") || quoted != `"`+word+`"` {
			words[i] = quoted
		}
	}
	return strings.Join(words, " ")
}

// An Input is a file that a placeholder stands for.
type Input struct {
	Placeholder string // such as {bars}
	Name        string // such as bars.parquet
	Data        []byte
}

// Uses reports whether any of args holds the placeholder.
func Uses(args []string, placeholder string) bool {
	return slices.ContainsFunc(args, func(arg string) bool { return strings.Contains(arg, placeholder) })
}

// CheckInstalled returns an error if the program is one that a machine must
// supply, and this one lacks it.
func (c Command) CheckInstalled() error {
	program := c.Args[0]
	if _, own := c.Code[program]; own || !filepath.IsAbs(program) && filepath.Base(program) != program {
		return nil // The working folder is the same everywhere.
	}
	_, err := exec.LookPath(program)
	return err
}

// Run runs the program and, if it succeeds, calls collect with the path of Out.
// When Run returns, the program, its children and its files are gone.
func (c Command) Run(ctx context.Context, inputs []Input, collect func(out string) error) error {
	root, err := os.MkdirTemp("", "topogrid-command-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(root)
	at := folders{filepath.Join(root, "work"), filepath.Join(root, "in"), filepath.Join(root, "out"), filepath.Join(root, "tmp")}
	out := at.out
	if !c.Folder {
		out = filepath.Join(out, "signal")
	}
	if err := at.fill(c.Code, inputs); err != nil {
		return fmt.Errorf("prepare the command's folder: %w", err)
	}
	paths := []string{Out, out}
	for _, in := range inputs {
		paths = append(paths, in.Placeholder, filepath.Join(at.in, in.Name))
	}
	args, replacer := make([]string, len(c.Args)), strings.NewReplacer(paths...)
	for i, arg := range c.Args {
		args[i] = replacer.Replace(arg)
	}

	var stderr, stdout tail
	err = c.execute(ctx, at, args, &stdout, &stderr)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if files, _ := measure(at.out); err == nil && files == 0 {
		err = fmt.Errorf("wrote nothing to %s, the path that it is given as an argument", Out)
	} else if _, missing := os.Stat(out); err == nil && missing != nil {
		err = fmt.Errorf("changed the path in %s; write to it as it is given, with no extension added", Out)
	}
	if err == nil {
		return collect(out)
	}
	stream, said := "stderr", stderr.String()
	if said == "" {
		stream, said = "stdout", stdout.String()
	}
	if said == "" {
		return fmt.Errorf("%s %w", c.Args[0], err)
	}
	// The folder is gone by the time that anyone reads this.
	said = strings.ReplaceAll(said, at.work+string(filepath.Separator), "")
	return fmt.Errorf("%s %w; its %s ends:\n%s", c.Args[0], err, stream, said)
}

type folders struct{ work, in, out, tmp string }

func (at folders) fill(code map[string][]byte, inputs []Input) error {
	for _, dir := range []string{at.work, at.in, at.out, at.tmp} {
		if err := os.Mkdir(dir, 0o700); err != nil {
			return err
		}
	}
	for name, data := range code {
		local, err := filepath.Localize(name)
		if err != nil {
			return fmt.Errorf("%q lies outside it: %w", name, err)
		}
		path := filepath.Join(at.work, local)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, data, 0o700)); err != nil {
			return err
		}
	}
	for _, in := range inputs {
		if err := os.WriteFile(filepath.Join(at.in, in.Name), in.Data, 0o600); err != nil {
			return err
		}
	}
	return nil
}

// execute returns an error that reads on from the program's name.
func (c Command) execute(ctx context.Context, at folders, args []string, stdout, stderr *tail) error {
	if _, own := c.Code[filepath.ToSlash(filepath.Clean(args[0]))]; own {
		args[0] = filepath.Join(at.work, args[0])
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = at.work, environment(os.Environ(), at.tmp), stdout, stderr
	cmd.WaitDelay = time.Second // A child that was left running holds the pipes open.
	kill, err := start(cmd)
	if err != nil {
		return fmt.Errorf("cannot be started on this worker (%w); install it on every worker, or give its full path", err)
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	stop := func(why error) error {
		kill()
		<-ended //nolint:errcheck // It only says that the command was killed.
		return why
	}
	deadline, poll := time.After(c.Timeout), time.Tick(100*time.Millisecond)
	for {
		select {
		case <-ctx.Done():
			return stop(ctx.Err())
		case <-deadline:
			return stop(fmt.Errorf("was stopped after %v; make it faster, or raise its timeout", c.Timeout))
		case <-poll:
			if err := c.checkOutput(at.out); err != nil {
				return stop(err)
			}
		case err := <-ended:
			if kill(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
				return fmt.Errorf("failed with %w", err)
			}
			return c.checkOutput(at.out)
		}
	}
}

const maxFiles = 1000

func (c Command) checkOutput(dir string) error {
	switch files, size := measure(dir); {
	case size > c.MaxOutput:
		return fmt.Errorf("wrote over its limit of %d MB; write less, or raise its max_output_mb", c.MaxOutput>>20)
	case files > maxFiles:
		return fmt.Errorf("wrote over the limit of %d files; put them in an archive", maxFiles)
	}
	return nil
}

// measure counts the files under dir and their bytes. They may change meanwhile.
func measure(dir string) (files int, size int64) {
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && !info.IsDir() {
			files, size = files+1, size+info.Size()
		}
		return nil
	})
	return files, size
}
