package artifact

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"gocloud.dev/blob"
	"gocloud.dev/gcerrors"
)

const (
	blobDir = "blobs/"
	stepDir = "steps/"
	runDir  = "runs/"
)

// An Object is one entry of the bucket.
type Object struct {
	Name     string
	Size     int64
	Modified time.Time
}

// Kind is what an object holds.
type Kind string

// The kinds of object.
const (
	Blob       Kind = "blob"
	StepRecord Kind = "step"
	RunRecord  Kind = "run"      // or a run's failures
	Leftover   Kind = "leftover" // of a write that was cut off, or is under way
	Foreign    Kind = "other"    // the format marker, or not topogrid's: never removed
)

// Kind returns the object's kind, judged by its name.
func (o Object) Kind() Kind {
	base := path.Base(o.Name)
	sum, _, _ := strings.Cut(base, ".")
	hashed := len(sum) == 64 && strings.Trim(sum, "0123456789abcdef") == ""
	ours := hashed && (strings.HasPrefix(o.Name, blobDir) || strings.HasPrefix(o.Name, stepDir))
	ofRun := strings.HasPrefix(o.Name, runDir) && (sum == "run" || strings.HasPrefix(path.Base(path.Dir(o.Name)), "failures-"))
	switch {
	case (ours || ofRun) && strings.HasSuffix(base, ".tmp"):
		return Leftover
	case ours && o.Name == Ref{Digest: Digest(sum)}.Object():
		return Blob
	case ours && o.Name == Key(sum).Object():
		return StepRecord
	case ofRun && strings.HasSuffix(base, ".json"):
		return RunRecord
	default:
		return Foreign
	}
}

// Key returns the key of a step record.
func (o Object) Key() Key { return Key(strings.TrimSuffix(path.Base(o.Name), ".json")) }

// Run returns the ID of the run to which a run record belongs.
func (o Object) Run() string {
	id, _, _ := strings.Cut(strings.TrimPrefix(o.Name, runDir), "/")
	return id
}

// Objects lists the objects whose names start with prefix.
func (s *Store) Objects(ctx context.Context, prefix string) ([]Object, error) {
	if s.Local() {
		return s.walk(ctx, prefix)
	}
	var objects []Object
	for token := blob.FirstPageToken; len(token) > 0; {
		pageCtx, cancel := bounded(ctx, 1<<24)
		page, next, err := s.bucket.ListPage(pageCtx, token, 1000, &blob.ListOptions{Prefix: prefix})
		cancel()
		if err != nil {
			return nil, s.fault("list", prefix, err)
		}
		for _, o := range page {
			objects = append(objects, Object{o.Key, o.Size, o.ModTime})
		}
		token = next
	}
	return objects, nil
}

// walk lists a folder. The file driver's own list fails if a write ends while it
// looks, and leaves out in silence what it may not read.
func (s *Store) walk(ctx context.Context, prefix string) ([]Object, error) {
	var objects []Object
	err := fs.WalkDir(os.DirFS(s.dir), path.Dir(prefix), func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.HasPrefix(name, prefix) {
			var info fs.FileInfo
			if info, err = entry.Info(); err == nil {
				objects = append(objects, Object{name, info.Size(), info.ModTime()})
			}
		}
		// A volume's lost+found is not ours, and need not be readable.
		if err != nil && name != "lost+found" && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return ctx.Err()
	})
	return objects, s.fault("list", prefix, err)
}

// VerifyObject reads an object and checks it against its checksum.
func (s *Store) VerifyObject(ctx context.Context, o Object) (err error) {
	switch o.Kind() {
	case Blob:
		err = s.Verify(ctx, Ref{Digest(path.Base(o.Name)), o.Size})
	case StepRecord:
		_, err = s.Step(ctx, o.Key())
	case RunRecord:
		_, err = getRecord[json.RawMessage](ctx, s, o.Name)
	}
	if errors.Is(err, ErrMissing) {
		return nil // It went after it was listed.
	}
	return err
}

// Delete removes an object if it is there.
func (s *Store) Delete(ctx context.Context, name string) error {
	ctx, cancel := bounded(ctx, 0)
	defer cancel()
	if err := s.bucket.Delete(ctx, name); gcerrors.Code(err) != gcerrors.NotFound {
		return s.fault("delete", name, err)
	}
	return nil
}
