package embedded

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/topogrid/topogrid/pkg/durable"
)

const infoFile = "server.json"

// directory is how the processes that share a server know of each other.
// The system drops a dead process's locks, so they are never stale. The info
// file can be, and counts only while the serving lock is held.
type directory struct {
	path    string
	owner   *flock.Flock // The host's, from before the server starts until it has stopped.
	serving *flock.Flock // The host's, while the info file is true.
	guests  *flock.Flock // Shared by guests. The host takes it to admit no more.
}

func newDirectory(path string) (directory, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return directory{}, fmt.Errorf("find the Temporal directory: %w", err)
	}
	return directory{
		path:    path,
		owner:   flock.New(filepath.Join(path, "owner.lock")),
		serving: flock.New(filepath.Join(path, "serving.lock")),
		guests:  flock.New(filepath.Join(path, "guests.lock")),
	}, nil
}

// publish tells other processes of the server, or of a change to its info.
func (d directory) publish(ctx context.Context, info Info) error {
	err := durable.WriteFile(filepath.Join(d.path, infoFile), func(w io.Writer) error { return json.NewEncoder(w).Encode(info) })
	if err != nil {
		return fmt.Errorf("record the Temporal server's address: %w", err)
	}
	// Others hold this lock only for the instant of a probe.
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	return lock(ctx, d.serving)
}

// withdraw undoes publish.
func (d directory) withdraw() error {
	_ = os.Remove(filepath.Join(d.path, infoFile)) // Without the lock, a file left behind is ignored.
	return d.serving.Unlock()
}

// lookup returns what the live host has published, if there is one.
func (d directory) lookup() (info Info, serving bool, err error) {
	if serving, err := held(d.serving); err != nil || !serving {
		return Info{}, false, err
	}
	path := filepath.Join(d.path, infoFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return Info{}, false, nil // The host is stopping.
	}
	if err == nil {
		err = json.Unmarshal(data, &info)
	}
	if err != nil {
		return Info{}, false, fmt.Errorf("read %s: %w; stop the other topogrid commands and try again", path, err)
	}
	return info, true, nil
}

// starting reports whether a host exists that may yet admit guests.
func (d directory) starting() (bool, error) {
	if owned, err := held(d.owner); err != nil || !owned {
		return false, err
	}
	shut, err := held(d.guests)
	return !shut, err
}

// release drops this process's locks, the owner's last.
func (d directory) release() error {
	return errors.Join(d.guests.Unlock(), d.owner.Unlock())
}

// held reports whether anyone holds l's file exclusively.
func held(l *flock.Flock) (bool, error) {
	probe := flock.New(l.Path())
	free, err := probe.TryRLock()
	if errors.Is(err, os.ErrNotExist) {
		return false, nil // The directory has been deleted.
	}
	if err != nil {
		return false, lockError(err)
	}
	return !free, probe.Unlock()
}

// lock waits until it has l exclusively.
func lock(ctx context.Context, l *flock.Flock) error {
	_, err := l.TryLockContext(ctx, pollInterval)
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("wait for %s: %w", l.Path(), context.Cause(ctx))
	}
	return lockError(err)
}

func lockError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("lock the Temporal directory: %w; give --home a writable directory on a local disk", err)
}
