// Package durable writes files that are whole or absent, also after a kill or a
// loss of power.
package durable

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// unfinished holds the path of each temporary file that is being written.
var unfinished sync.Map

var abandoned atomic.Bool

// WriteFile replaces path with what write gives, or leaves it as it was if write
// fails. It makes the folders that are missing.
//
// It syncs a temporary file, renames it and syncs the folder. The temporary file
// lies beside path, under path's name with a dot before it and digits after it.
func WriteFile(path string, write func(io.Writer) error) error {
	dir := filepath.Dir(path)
	f, err := create(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = makeFolder(dir); err == nil {
			f, err = create(path)
		}
	}
	if err != nil {
		return err
	}
	unfinished.Store(f.Name(), nil)
	defer unfinished.Delete(f.Name())
	if abandoned.Load() {
		err = errors.New("the process is ending")
	} else if err = write(f); err == nil {
		err = f.CloseAtomicallyReplace()
	}
	if err != nil {
		_ = f.Cleanup() // The first error says more.
		return err
	}
	return syncFolder(dir)
}

// Abandon removes the temporary files of the writes under way, and makes later
// ones fail. It is for a process that is about to exit without waiting for them.
func Abandon() {
	abandoned.Store(true)
	for path := range unfinished.Range {
		os.Remove(path.(string))
	}
}

// makeFolder is [os.MkdirAll] with a sync of each folder that gains an entry.
func makeFolder(dir string) error {
	parent := filepath.Dir(dir)
	err := os.Mkdir(dir, 0o777)
	if errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err = makeFolder(parent); err == nil {
			err = os.Mkdir(dir, 0o777)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncFolder(parent)
}
