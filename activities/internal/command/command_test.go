//go:build unix

package command

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// script returns a command that runs text with the given arguments.
func script(text string, args ...string) Command {
	return Command{
		Args: append([]string{"sh", "lib/run.sh"}, args...), Code: map[string][]byte{"lib/run.sh": []byte(text)},
		Timeout: time.Minute, MaxOutput: 1 << 20,
	}
}

func output(ctx context.Context, c Command, inputs ...Input) (text string, err error) {
	err = c.Run(ctx, inputs, func(out string) error {
		data, err := os.ReadFile(out)
		text = string(data)
		return err
	})
	return text, err
}

func TestPlaceholdersBecomeFilesAndNoShellReadsTheArguments(t *testing.T) {
	tmp := t.TempDir()
	t.Setenv("TMPDIR", tmp)
	c := script(`{ cat "${1#--in=}"; echo "$3"; } > "$2"`, "--in={bars}", Out, "$HOME; echo *")
	got, err := output(t.Context(), c, Input{"{bars}", "bars.csv", []byte("bars\n")})
	if want := "bars\n$HOME; echo *\n"; got != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	if left, _ := os.ReadDir(tmp); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
}

func TestTheProgramMayBeItsOwnCode(t *testing.T) {
	c := script("#!/bin/sh\necho own > $1")
	for _, program := range []string{"./lib/run.sh", "lib/run.sh"} {
		c.Args = []string{program, Out}
		if err := c.CheckInstalled(); err != nil {
			t.Error(err)
		}
		if got, err := output(t.Context(), c); got != "own\n" || err != nil {
			t.Errorf("%s: got %q, %v", program, got, err)
		}
	}
}

func TestCredentialsAreWithheld(t *testing.T) {
	for _, name := range []string{"AWS_SECRET_ACCESS_KEY", "GOOGLE_APPLICATION_CREDENTIALS", "TEMPORAL_API_KEY", "EODHD_API_KEY", "TOPOGRID_STORE", "ANY_OTHER"} {
		t.Setenv(name, "made-up-secret")
	}
	t.Setenv("VIRTUAL_ENV", "/venv")
	got, err := output(t.Context(), script("env > $1", Out))
	if err != nil || strings.Contains(got, "made-up-secret") || !strings.Contains(got, "VIRTUAL_ENV=/venv\n") {
		t.Errorf("%v, with the environment\n%s", err, got)
	}
}

func TestFailuresSayWhatHappened(t *testing.T) {
	slow, absent, escaping := script("echo loading >&2; sleep 60"), script(""), script("")
	slow.Timeout, absent.Args, escaping.Code = time.Second, []string{"no-such-program"}, map[string][]byte{"../x": nil}
	for want, c := range map[string]Command{
		"sh failed with exit status 3; its stderr ends:\n    99989\n": script("seq 100000 >&2; exit 3"),
		"its stdout ends:\n    [31mbad":                               script(`printf '\033[31mbad'; exit 1`),
		"wrote nothing to {out}":                                      script("true", Out),
		"no extension added":                                          script("echo > $1.csv", Out),
		"over its limit of 1 MB":                                      script("head -c 2000000 /dev/zero > $1; sleep 60", Out),
		"raise its max_output_mb":                                     script("head -c 2000000 /dev/zero > $1", Out),
		"stopped after 1s":                                            slow,
		"no-such-program cannot be started":                           absent,
		`"../x" lies outside`:                                         escaping,
	} {
		_, err := output(t.Context(), c)
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// family is a program whose grandchild holds a named pipe open for as long as it lives.
func family(pipe, then string) Command {
	return script(`exec 3> "$2"; (sleep 600 &); `+then, Out, pipe)
}

// outlive waits for the family to start, calls end, and fails unless all of it dies.
func outlive(t *testing.T, start func(pipe string) (end func())) {
	t.Helper()
	pipe := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	end := start(pipe)
	f, err := os.Open(pipe)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err := f.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	end()
	closed := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, f)
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(30 * time.Second):
		t.Error("a child of the program lives on")
	}
}

func TestChildrenDieWithTheProgram(t *testing.T) {
	for then, want := range map[string]error{"echo >&3; sleep 600": context.Canceled, "echo >&3; echo > $1": nil} {
		outlive(t, func(pipe string) func() {
			ctx, cancel := context.WithCancel(t.Context())
			ended := make(chan error)
			go func() {
				_, err := output(ctx, family(pipe, then))
				ended <- err
			}()
			return func() {
				defer cancel()
				if want != nil {
					cancel()
				}
				if err := <-ended; !errors.Is(err, want) {
					t.Errorf("got %v, want %v", err, want)
				}
			}
		})
	}
}

func TestChildrenDieWithTheWorker(t *testing.T) {
	if pipe := os.Getenv("WORKER_PIPE"); pipe != "" {
		_, err := output(t.Context(), family(pipe, "echo >&3; sleep 600"))
		t.Fatal(err)
	}
	outlive(t, func(pipe string) func() {
		worker := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		worker.Env = append(os.Environ(), "WORKER_PIPE="+pipe, "TMPDIR="+t.TempDir())
		if err := worker.Start(); err != nil {
			t.Fatal(err)
		}
		return func() {
			_ = worker.Process.Kill()
			_ = worker.Wait()
		}
	})
}
