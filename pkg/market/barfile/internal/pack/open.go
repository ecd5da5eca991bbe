package pack

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
)

// List returns the sorted paths of the files in the archive at path. It
// reports false if the file is no archive.
func List(path string) (names []string, ok bool, err error) {
	a, err := index(path)
	if errors.Is(err, errNoArchive) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	return slices.Sorted(maps.Keys(a.members)), true, nil
}

// Open opens a file. Its path may lead through an archive as through a folder.
func Open(path string) (io.ReadCloser, error) {
	f, absent := os.Open(path)
	if absent == nil {
		return f, nil
	}
	outer := Outer(path)
	if outer == path {
		return nil, absent
	}
	a, err := index(outer)
	if errors.Is(err, errNoArchive) {
		return nil, absent
	} else if err != nil {
		return nil, err
	}
	open := a.members[filepath.ToSlash(filepath.Clean(path)[len(outer)+1:])]
	if open == nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	r, err := open()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return io.NopCloser(r), nil
}

// Outer returns the file that path leads through, or else path.
func Outer(path string) string {
	for inner := filepath.Clean(path); filepath.Dir(inner) != inner; inner = filepath.Dir(inner) {
		if info, err := os.Stat(filepath.Dir(inner)); err == nil && info.Mode().IsRegular() {
			return filepath.Dir(inner)
		} else if err == nil {
			break
		}
	}
	return path
}

type indexed struct {
	info    fs.FileInfo
	archive func() (*archive, error)
}

// recent spares each member a new reading of its archive's index, and a
// compressed tar a new unpacking. The collector closes the files of an archive
// that has left it, since a member may still be open.
var recent, _ = lru.New[string, indexed](128) // Cannot fail: the size is positive.

func index(path string) (*archive, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	path = filepath.Clean(path)
	known, ok := recent.Get(path)
	if !ok || !os.SameFile(known.info, info) || known.info.Size() != info.Size() || !known.info.ModTime().Equal(info.ModTime()) {
		known = indexed{info, sync.OnceValues(func() (*archive, error) { return load(path, info.Size()) })}
		recent.Add(path, known)
	}
	a, err := known.archive()
	if err != nil {
		recent.Remove(path)
	}
	return a, err
}

func load(path string, size int64) (*archive, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	a := &archive{members: map[string]member{}, spool: Spool{Memory: 1 << 20}, packed: size}
	if err := a.add(io.NewSectionReader(f, 0, size), "", 1); err != nil {
		a.spool.Close()
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), f.Close())
	}
	return a, nil
}
