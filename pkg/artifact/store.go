// Package artifact keeps a study's blobs and records in a bucket: a folder, S3
// or GCS. Blobs are named by the SHA-256 of their bytes, and everything is
// checked when it is read. docs/store.md gives the format.
package artifact

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"strings"
	"syscall"
)

// format is the version of the store and of every record in it.
const format = 1

const formatObject = "format.json"

var (
	// ErrMissing reports an object that is not in the store.
	ErrMissing = errors.New("missing")
	// ErrDamaged reports an object that does not match its checksum.
	ErrDamaged = errors.New("damaged")
	// ErrUnavailable reports a failure of the store that may pass.
	ErrUnavailable = errors.New("the store is unavailable")

	errFull = errors.New("no space left in the store; free some, with `starter cache gc` or otherwise, and resume")
)

// Lost reports whether err is about a missing or damaged object.
func Lost(err error) bool {
	return errors.Is(err, ErrMissing) || errors.Is(err, ErrDamaged)
}

// A Store is safe for use by many goroutines and processes at once.
type Store struct {
	backend backend
	url     string
}

// A backend holds the objects: a [folder] or a [bucket].
type backend interface {
	// open returns [ErrMissing] only if it is certain that there is no such object.
	open(ctx context.Context, name string) (io.ReadCloser, error)
	// write stores the size bytes that fill writes, or nothing if fill fails.
	write(ctx context.Context, name string, size int64, fill func(io.Writer) error) error
	list(ctx context.Context, prefix string) ([]Object, error)
	// remove succeeds also if there is no such object.
	remove(ctx context.Context, name string) error
	io.Closer
}

// Open opens the store at a file://, s3:// or gs:// URL or in a folder, and
// makes a new one if there is none.
func Open(ctx context.Context, location string) (*Store, error) {
	s, err := connect(ctx, location)
	if err != nil {
		return nil, fmt.Errorf("open store %s: %w", location, err)
	}
	if err := s.checkFormat(ctx); err != nil {
		s.Close()
		return nil, fmt.Errorf("open store %s: %w", s.url, err)
	}
	return s, nil
}

func connect(ctx context.Context, location string) (*Store, error) {
	if strings.Contains(location, "://") {
		u, err := url.Parse(location)
		if err != nil {
			return nil, err
		}
		if u.Scheme != "file" {
			b, err := openBucket(ctx, u)
			return &Store{b, location}, err
		}
		if err := checkFolderOptions(u); err != nil {
			return nil, err
		}
	}
	dir, _ := Folder(location)
	dir, err := filepath.Abs(dir)
	return &Store{folder(dir), folder(dir).url()}, err
}

func (s *Store) checkFormat(ctx context.Context) error {
	data, err := s.read(ctx, formatObject, 0)
	if err != nil && !errors.Is(err, ErrMissing) {
		return err
	}
	var marker struct{ Format int }
	if json.Unmarshal(data, &marker) != nil || marker.Format < 1 {
		// Safe also if the marker was damaged: each record has its own version.
		return s.write(ctx, formatObject, fmt.Appendf(nil, "{\"format\": %d}\n", format))
	}
	return checkVersion("it", marker.Format)
}

func checkVersion(what string, version int) error {
	if version > format {
		return fmt.Errorf("%s has format %d, and this release reads up to format %d; upgrade topogrid, or use another store", what, version, format)
	}
	return nil
}

// URL returns the store's address.
func (s *Store) URL() string { return s.url }

// Local reports whether the store is a folder, where reads cost little.
func (s *Store) Local() bool {
	_, local := s.backend.(folder)
	return local
}

// Ping checks that the store answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := s.read(ctx, formatObject, 0)
	return err
}

// Close releases the bucket.
func (s *Store) Close() error { return s.backend.Close() }

func (s *Store) read(ctx context.Context, name string, sizeHint int64) ([]byte, error) {
	r, err := s.backend.open(ctx, name)
	if err != nil {
		return nil, fault(ctx, "read", name, err)
	}
	defer r.Close()
	// The hint comes from a record, and must not be able to exhaust the memory.
	data := bytes.NewBuffer(make([]byte, 0, min(max(sizeHint, 0), 1<<28)+bytes.MinRead))
	_, err = data.ReadFrom(r)
	return data.Bytes(), fault(ctx, "read", name, err)
}

func (s *Store) write(ctx context.Context, name string, data []byte) error {
	return fault(ctx, "write", name, s.backend.write(ctx, name, int64(len(data)), func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}))
}

// fault sorts an error of the backend by what the caller can do about it.
func fault(ctx context.Context, verb, name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(ctx.Err(), context.Canceled):
		return context.Canceled
	case Lost(err):
		return fmt.Errorf("%s is %w", name, err)
	case errors.Is(err, errFull), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%s %s: %w", verb, name, errFull)
	default:
		return fmt.Errorf("%w: %s %s: %w", ErrUnavailable, verb, name, err)
	}
}
