package codeprint

import (
	"crypto/sha256"
	_ "embed"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
)

// A Build says what a program was built from.
type Build struct {
	// Modules gives each library's version. That is "" for one which was read
	// from a folder, since it may have been edited there.
	Modules map[string]string
	// Main is the program's own module.
	Main string
	// Level is the instruction set that the compiler could assume, as in GOAMD64.
	Level string
	// Executable hashes the program's file.
	Executable func() (string, error)
}

// ThisBuild describes the running program.
var ThisBuild = sync.OnceValue(func() Build {
	b := Build{Modules: map[string]string{}, Executable: sync.OnceValues(hashExecutable)}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return b
	}
	for _, dep := range info.Deps {
		b.Modules[dep.Path] = versionOf(dep)
	}
	if len(info.Deps) > 0 {
		b.Main, b.Modules[info.Main.Path] = info.Main.Path, ""
	}
	for _, s := range info.Settings {
		if s.Key == "GOAMD64" {
			b.Level = s.Value
		}
	}
	return b
})

func versionOf(m *debug.Module) string {
	switch {
	case m.Replace != nil && versionOf(m.Replace) != "":
		return m.Replace.Path + " " + m.Replace.Version
	case m.Replace != nil || m.Version == "(devel)":
		return ""
	}
	return m.Version
}

func hashExecutable() (string, error) {
	name, err := os.Executable()
	if err != nil {
		return "", err
	}
	f, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return short(h), err
}

// library adds the module of a package whose source is not there.
func (w *walk) library(importPath string) {
	for module := importPath; module != "."; module = path.Dir(module) {
		if version, ok := w.build.Modules[module]; ok {
			if w.opaque = w.opaque || version == ""; version != "" {
				w.code[module], w.libraries = version, append(w.libraries, module)
			}
			return
		}
	}
	w.opaque = w.opaque || importPath == "main"
}

// reachable lists every module that topogrid's own steps import, directly or not.
// A program does not know which of its libraries import which, and the starter
// links many that a worker lacks, so they cannot simply all count.
//
//go:embed modules.txt
var reachable string

// finish adds the libraries' own dependencies, and the executable if need be.
func (w *walk) finish() (err error) {
	if len(w.libraries) > 0 {
		modules := strings.Fields(reachable)
		if slices.ContainsFunc(w.libraries, func(m string) bool { return !slices.Contains(modules, m) }) {
			modules = slices.Sorted(maps.Keys(w.build.Modules))
			modules = slices.DeleteFunc(modules, func(m string) bool { return m == w.build.Main || m+"/" == module })
		}
		h := sha256.New()
		for _, m := range modules {
			if version, linked := w.build.Modules[m]; linked {
				w.opaque = w.opaque || version == ""
				fmt.Fprintln(h, m, version)
			}
		}
		w.code["dependencies"] = short(h)
	}
	if w.opaque {
		w.code["executable"], err = w.build.Executable()
	}
	return err
}
