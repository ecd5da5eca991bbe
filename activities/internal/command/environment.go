package command

import (
	"slices"
	"strings"
)

// inherited lists the variables that find an interpreter, its libraries and its
// locale. A list of what to keep cannot miss a credential, as one of what to
// drop would.
var inherited = strings.Fields(`
	PATH HOME USER LANG LC_ALL LC_CTYPE LD_LIBRARY_PATH DYLD_LIBRARY_PATH
	VIRTUAL_ENV CONDA_PREFIX PYENV_VERSION PYTHONHOME PYTHONPATH PYTHONUSERBASE
	R_HOME R_LIBS R_LIBS_SITE R_LIBS_USER JAVA_HOME JULIA_DEPOT_PATH
	OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS CUDA_VISIBLE_DEVICES
	SYSTEMROOT SYSTEMDRIVE WINDIR PATHEXT USERPROFILE APPDATA LOCALAPPDATA`)

// environment returns a program's environment, given the worker's. It fixes the
// zone and Python's order of sets, so that all workers compute alike.
func environment(worker []string, tmp string) []string {
	kept := slices.DeleteFunc(slices.Clone(worker), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return !slices.Contains(inherited, strings.ToUpper(name)) // Windows writes Path.
	})
	return append(kept, "TZ=UTC", "PYTHONHASHSEED=0", "TMPDIR="+tmp, "TEMP="+tmp, "TMP="+tmp)
}
