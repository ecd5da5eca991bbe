// Package artifact keeps a study's blobs and records in a bucket: a folder, S3
// or GCS. Blobs are named by the SHA-256 of their bytes, and everything is
// checked when it is read. docs/store.md gives the format.
package artifact

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"gocloud.dev/blob"
	"gocloud.dev/blob/fileblob"
	_ "gocloud.dev/blob/gcsblob" // gs://
	_ "gocloud.dev/blob/s3blob"  // s3://
	"gocloud.dev/gcerrors"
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
)

// Lost reports whether err is about a missing or damaged object.
func Lost(err error) bool {
	return errors.Is(err, ErrMissing) || errors.Is(err, ErrDamaged)
}

// A Store is safe for use by many goroutines and processes at once.
type Store struct {
	bucket *blob.Bucket
	url    string
	dir    string // empty unless the store is a folder
}

// Open opens the store at a file://, s3:// or gs:// URL or in a folder, and
// makes a new one if there is none.
func Open(ctx context.Context, location string) (*Store, error) {
	s, err := openBucket(ctx, location)
	if err != nil {
		return nil, fmt.Errorf("open store %s: %w", location, err)
	}
	if err := s.checkFormat(ctx); err != nil {
		s.Close()
		return nil, fmt.Errorf("open store %s: %w", s.url, err)
	}
	return s, nil
}

func openBucket(ctx context.Context, location string) (*Store, error) {
	dir, local := Folder(location)
	if !local {
		bucket, err := blob.OpenBucket(ctx, location)
		if err != nil {
			return nil, fmt.Errorf("%w; give a folder, or a file://, s3:// or gs:// URL", err)
		}
		return &Store{bucket: bucket, url: location}, nil
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	// Temporary files stay beside their targets: a rename across devices fails.
	bucket, err := fileblob.OpenBucket(dir, &fileblob.Options{CreateDir: true, NoTempDir: true, Metadata: fileblob.MetadataDontWrite})
	if err != nil {
		return nil, err
	}
	u := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(dir), "/")}
	return &Store{bucket: bucket, url: u.String(), dir: dir}, nil
}

// Folder returns the folder that location names, if it is on this machine.
func Folder(location string) (dir string, ok bool) {
	if !strings.Contains(location, "://") {
		return location, true
	}
	u, err := url.Parse(location)
	if err != nil || u.Scheme != "file" {
		return "", false
	}
	if u.Host != "" && u.Host != "localhost" { // file://./store, file://store
		return filepath.FromSlash(u.Host + u.Path), true
	}
	if os.PathSeparator != '/' { // file:///C:/store
		return filepath.FromSlash(strings.TrimPrefix(u.Path, "/")), true
	}
	return u.Path, true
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
func (s *Store) Local() bool { return s.dir != "" }

// Ping checks that the store answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := s.read(ctx, formatObject, 0)
	return err
}

// Close releases the bucket.
func (s *Store) Close() error { return s.bucket.Close() }

// bounded limits a transfer of size bytes, so that a stalled store becomes an
// error. It allows for 200 kB a second.
func bounded(ctx context.Context, size int64) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, 30*time.Second+time.Duration(size)*5*time.Microsecond)
}

func (s *Store) read(ctx context.Context, name string, sizeHint int64) ([]byte, error) {
	ctx, cancel := bounded(ctx, sizeHint)
	defer cancel()
	r, err := s.bucket.NewReader(ctx, name, nil)
	if err != nil {
		return nil, s.fault("read", name, err)
	}
	defer r.Close()
	if r.Size() <= 0 { // A server need not state the length.
		data, err := io.ReadAll(r)
		return data, s.fault("read", name, err)
	}
	data := make([]byte, r.Size())
	_, err = io.ReadFull(r, data)
	return data, s.fault("read", name, err)
}

func (s *Store) write(ctx context.Context, name string, data []byte) error {
	return s.writeWith(ctx, name, int64(len(data)), func(w io.Writer) error {
		_, err := w.Write(data)
		return s.fault("write", name, err)
	})
}

// writeWith stores what fill writes, or nothing if fill fails.
func (s *Store) writeWith(ctx context.Context, name string, size int64, fill func(io.Writer) error) error {
	ctx, cancel := bounded(ctx, size)
	defer cancel()
	w, err := s.bucket.NewWriter(ctx, name, &blob.WriterOptions{ContentType: "application/octet-stream"})
	if err != nil {
		return s.fault("write", name, err)
	}
	if err := fill(w); err != nil {
		cancel() // Before Close, or the part written is kept.
		w.Close()
		return err
	}
	return s.fault("write", name, w.Close())
}

// fault sorts an error of the bucket by what the caller can do about it.
func (s *Store) fault(verb, name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.Canceled):
		return context.Canceled
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%s %s: no space left in the store; free some, with `starter cache gc` or otherwise, and resume", verb, name)
	case verb == "read" && gcerrors.Code(err) == gcerrors.NotFound:
		return fmt.Errorf("%s is %w", name, ErrMissing)
	case verb == "read" && strings.Contains(err.Error(), "checksum did not match"):
		return damaged(name) // The S3 client checks too, and does not export its error.
	default:
		return fmt.Errorf("%w: %s %s: %w", ErrUnavailable, verb, name, err)
	}
}
