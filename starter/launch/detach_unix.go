//go:build unix

package launch

import "syscall"

// ownSession keeps the terminal's signals from a background process.
func ownSession() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }
