//go:build unix

package command

import (
	"os/exec"
	"syscall"
)

// start starts cmd in a process group of its own, and returns the function that
// kills the group. Call that once.
func start(cmd *exec.Cmd) (kill func(), err error) {
	// A worker that is killed cannot kill the group. So the group's leader is a
	// guard, which does so when its pipe from the worker closes.
	guard := exec.Command("/bin/sh", "-c", "read _; kill -s KILL 0")
	guard.Env, guard.SysProcAttr = []string{}, &syscall.SysProcAttr{Setpgid: true}
	if _, err := guard.StdinPipe(); err != nil {
		return nil, err
	}
	leader := guard
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if guard.Start() == nil {
		cmd.SysProcAttr.Pgid = guard.Process.Pid
	} else {
		leader = cmd // A bare container has no shell, but ends with its worker.
	}
	kill = func() {
		if leader.Process != nil {
			_ = syscall.Kill(-leader.Process.Pid, syscall.SIGKILL)
		}
		if cmd.Process != nil {
			_ = cmd.Process.Kill() // It may have left the group.
		}
		_ = guard.Wait()
	}
	if err := cmd.Start(); err != nil {
		kill()
		return nil, err
	}
	return kill, nil
}
