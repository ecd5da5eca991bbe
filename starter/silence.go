package main

import (
	"io"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
)

// sayIfSlow prints what the caller waits for, unless done is called soon.
func sayIfSlow(cmd *cobra.Command, what string) (done func() bool) {
	return time.AfterFunc(3*time.Second, func() { cmd.PrintErrln(what) }).Stop
}

// longSilence is the longest that a command runs without a word.
var longSilence = 25 * time.Second

// A watchedWriter tells how a command's output is going.
type watchedWriter struct {
	io.Writer
	begun, ended atomic.Int64 // writes
	excused      atomic.Int32
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.begun.Add(1)
	defer w.ended.Add(1)
	return w.Writer.Write(p)
}

// breakSilence speaks for a command that has long said nothing, until stop is
// called. It covers the waits that no sayIfSlow foresaw.
func breakSilence(root *cobra.Command) (stop func()) {
	out, errs := &watchedWriter{Writer: root.OutOrStdout()}, &watchedWriter{Writer: root.ErrOrStderr()}
	root.SetOut(out)
	root.SetErr(errs)
	done := make(chan struct{})
	go func() {
		start, spoke, writes, blamed := time.Now(), time.Now(), int64(0), false
		for tick := time.Tick(longSilence / 25); ; {
			select {
			case <-done:
				return
			case <-tick:
			}
			switch now := out.ended.Load() + errs.ended.Load(); {
			case now != writes || errs.excused.Load() > 0:
				spoke, writes = time.Now(), now
			case time.Since(spoke) < longSilence:
			case out.begun.Load() == out.ended.Load():
				root.PrintErrf("still reading or computing after %s; if that is too long, check that no input is a pipe or on a stalled disk. Ctrl-C is safe\n", time.Since(start).Round(time.Second))
			case !blamed: // Once, since it may be a pager.
				root.PrintErrln("waiting for the program that reads this command's output; let it read on, or write to a file")
				blamed = true
			}
		}
	}()
	return func() { close(done) }
}

// ownSilence returns standard error to a caller that explains its own waits
// until it calls release.
func ownSilence(cmd *cobra.Command) (stderr io.Writer, release func()) {
	w, watched := cmd.ErrOrStderr().(*watchedWriter)
	if !watched {
		return cmd.ErrOrStderr(), func() {}
	}
	w.excused.Add(1)
	return w.Writer, func() { w.excused.Add(-1) }
}
