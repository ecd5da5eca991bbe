//go:build unix

package main

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// Each of these waits has no end of its own, so any exit shows that one signal
// is enough. How soon it comes is the constant grace.
func TestOneSignalEndsAnyWait(t *testing.T) {
	t.Parallel()
	t.Run("an input that never comes", func(t *testing.T) {
		t.Parallel()
		w := newWorkspace(t, impatient+"=1")
		if err := syscall.Mkfifo(w.path("study.yaml"), 0o600); err != nil {
			t.Fatal(err)
		}
		w.start("run", "study.yaml").says("check that no input is a pipe").signal(syscall.SIGTERM).wantExit(1).says("interrupted")
	})

	t.Run("an output that nobody reads", func(t *testing.T) {
		t.Parallel()
		w := newWorkspace(t, impatient+"=1")
		self, err := os.Executable()
		if err != nil {
			t.Fatal(err)
		}
		if err := syscall.Mkfifo(w.path("pipe"), 0o600); err != nil {
			t.Fatal(err)
		}
		p := w.startProgram("sh", "-c", `exec "$0" data convert "$1" 1<>pipe`, self, smallMarket(t))
		p.says("waiting for the program that reads").signal(syscall.SIGINT).wantExit(1).says("interrupted")
	})

	t.Run("a server that never answers", func(t *testing.T) {
		t.Parallel()
		mute, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer mute.Close()
		p := newWorkspace(t).start(smallRun(t, "--temporal", mute.Addr().String(), "--store", "store")...)
		p.says("waiting for Temporal at " + mute.Addr().String()).signal(syscall.SIGINT).wantExit(1).says("interrupted")
	})
}

func TestAnInterruptedWriteLeavesNoPartOfAFile(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	p := w.start("synth", "--assets", "40", "--out", "bars")
	var files []os.DirEntry
	p.until("it writes", func() bool {
		files, _ = os.ReadDir(w.path("bars")) // It may not be there yet.
		return len(files) > 1
	})
	p.signal(syscall.SIGINT).wait()
	files, err := os.ReadDir(w.path("bars"))
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range files {
		// The market's last bar opens at 15:55 in New York on 31 March 2026.
		if filepath.Ext(f.Name()) != ".csv" || !strings.Contains(w.read("bars/"+f.Name()), "2026-03-31T19:") {
			t.Errorf("%s is left unfinished", f.Name())
		}
	}
}
