package launch

import (
	"syscall"

	"golang.org/x/sys/windows"
)

// ownSession keeps the console's signals from a background process.
func ownSession() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP | windows.DETACHED_PROCESS}
}
