// Package outdir fills a results folder that may also hold the user's own
// files. It replaces or removes a file only if it can prove that topogrid wrote
// those very bytes under that name.
package outdir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/durable"
)

// Check returns an error unless dir can take files with these names. It changes nothing.
func Check(dir string, names ...string) error {
	if dir == "" {
		return errors.New("--out is empty; name a folder")
	}
	if err := checkWritable(dir); err != nil {
		return fmt.Errorf("--out %s: %w", dir, err)
	}
	written := readLedger(dir)
	return refuse(dir, written, slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		digest, exists := digestOf(dir, name)
		return !exists || written[entry{name, digest}]
	}))
}

// checkWritable tries the nearest folder that exists.
func checkWritable(dir string) error {
	info, err := os.Stat(dir)
	if parent := filepath.Dir(dir); err != nil && parent != dir {
		return checkWritable(parent)
	} else if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file; name a folder", dir)
	}
	probe, err := os.CreateTemp(dir, ".topogrid-*")
	if err != nil {
		return fmt.Errorf("cannot write in %s (%w); name another folder", dir, errors.Unwrap(err))
	}
	probe.Close()
	return os.Remove(probe.Name())
}

// Write puts files in dir, by slash-separated name. It removes what earlier
// calls wrote and this one does not, which would pass for part of it. If a file
// of the user's is in the way, it changes nothing.
func Write(dir string, files map[string][]byte) error {
	written := readLedger(dir)
	var fresh []entry
	var changed, blocked []string
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if !isResultName(name) {
			return fmt.Errorf("a result cannot be named %q, which is no file within the results folder", name)
		}
		want := artifact.Sum(files[name]).Digest
		fresh = append(fresh, entry{name, want})
		switch digest, exists := digestOf(dir, name); {
		case digest == want:
		case exists && !written[entry{name, digest}]:
			blocked = append(blocked, name)
		default:
			changed = append(changed, name)
		}
	}
	if err := refuse(dir, written, blocked); err != nil {
		return err
	}
	// The proof comes first, so that a kill leaves no file without one.
	if err := written.extend(dir, fresh); err != nil {
		return err
	}
	var g errgroup.Group
	g.SetLimit(8) // They share the disk's syncs.
	for _, name := range changed {
		g.Go(func() error {
			return durable.WriteFile(filepath.Join(dir, name), func(w io.Writer) error {
				_, err := w.Write(files[name])
				return err
			})
		})
	}
	if err := g.Wait(); err != nil {
		return err
	}
	for _, name := range written.names() {
		if _, current := files[name]; !current && written.proves(dir, name) {
			if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

// Written returns the names of the files in dir that are as topogrid wrote them.
func Written(dir string) []string {
	written := readLedger(dir)
	return slices.DeleteFunc(written.names(), func(name string) bool { return !written.proves(dir, name) })
}

func refuse(dir string, written ledger, names []string) error {
	if len(names) == 0 {
		return nil
	}
	for i, name := range names {
		if slices.Contains(written.names(), name) {
			names[i] += " (changed since topogrid wrote it)"
		}
	}
	return fmt.Errorf("--out %s: the results would replace your own %s; move what you want to keep, or name another folder", dir, strings.Join(names, ", "))
}

// digestOf returns no digest for a link, a folder or a file that cannot be read.
func digestOf(dir, name string) (digest artifact.Digest, exists bool) {
	path := filepath.Join(dir, name)
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return "", !errors.Is(err, fs.ErrNotExist)
	}
	f, err := os.Open(path)
	if err != nil {
		return "", true
	}
	defer f.Close()
	ref, err := artifact.NewHasher(f).Ref()
	if err != nil {
		return "", true
	}
	return ref.Digest, true
}
