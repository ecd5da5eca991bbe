package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

// inBackground hands a run to a `starter resume` that outlives this process,
// since the local server lives only as long as some command does.
func (l *launcher) inBackground(store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	if run.Status == artifact.Running && l.hasStarted(run) {
		return l.detached(run, "")
	}
	if err := l.record(store, run, plan); err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	logPath := filepath.Join(inHome(l.cmd, "logs"), run.ID+".log")
	if err := os.MkdirAll(filepath.Dir(logPath), 0o777); err != nil {
		return err
	}
	log, err := os.OpenFile(logPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	defer log.Close()
	child := exec.Command(self, "resume", run.ID, "--out", run.Out, "--home", inHome(l.cmd, ""), "--store", store.URL(), "--temporal=")
	child.Stdout, child.Stderr, child.SysProcAttr = log, log, ownSession()
	if err := child.Start(); err != nil {
		return err
	}
	exited := make(chan error, 1)
	go func() { exited <- child.Wait() }()

	// Return only once status and cancel can find the workflow.
	defer sayIfSlow(l.cmd, "waiting for the background process; see "+logPath)()
	for giveUp := time.After(2 * time.Minute); !l.hasStarted(run); {
		select {
		case err := <-exited:
			if err != nil {
				return fmt.Errorf("the background process ended with %w; see %s", err, logPath)
			}
			return l.detached(run, logPath)
		case <-giveUp:
			return fmt.Errorf("the background process has not started the run; see %s", logPath)
		case <-l.cmd.Context().Done():
			return l.cmd.Context().Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
	return l.detached(run, logPath)
}

func (l *launcher) hasStarted(run *artifact.Run) bool {
	c, err := reach(l.cmd, run)
	if err != nil {
		return false
	}
	defer c.close()
	e, err := c.describe(l.cmd.Context(), run.ID)
	return err == nil && e.started.After(run.Started)
}

func (l *launcher) detached(run *artifact.Run, log string) error {
	l.cmd.PrintErrf("started; `starter status %s` shows it, and `starter resume %[1]s` follows it and writes its results\n", run.ID)
	if *l.json {
		return printJSON(l.cmd.OutOrStdout(), struct {
			Run    string          `json:"run"`
			Status artifact.Status `json:"status"`
			Log    string          `json:"log,omitempty"`
		}{run.ID, artifact.Running, log})
	}
	_, err := fmt.Fprintln(l.cmd.OutOrStdout(), run.ID)
	return err
}
