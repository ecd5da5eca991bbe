package durable

import (
	"errors"
	"os"
	"path/filepath"
)

// A pendingFile stands in for renameio's, which is not built for Windows.
type pendingFile struct {
	*os.File
	path string
}

func create(path string) (pendingFile, error) {
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path))
	return pendingFile{f, path}, err
}

func (f pendingFile) CloseAtomicallyReplace() error {
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), f.path)
}

func (f pendingFile) Cleanup() error {
	f.Close()
	return os.Remove(f.Name())
}

// syncFolder does nothing: Windows has no such call, and NTFS logs a rename.
func syncFolder(string) error { return nil }
