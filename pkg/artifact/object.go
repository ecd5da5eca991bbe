package artifact

import (
	"context"
	"encoding/json"
	"errors"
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
	var objects []Object
	err := s.list(ctx, &blob.ListOptions{Prefix: prefix}, func(o Object) { objects = append(objects, o) })
	return objects, err
}

func (s *Store) list(ctx context.Context, opts *blob.ListOptions, visit func(Object)) error {
	pageSize := 1000
	for token := blob.FirstPageToken; len(token) > 0; {
		pageCtx, cancel := bounded(ctx, 1<<24)
		page, next, err := s.bucket.ListPage(pageCtx, token, pageSize, opts)
		cancel()
		if err != nil {
			return s.fault("list", opts.Prefix, err)
		}
		for _, o := range page {
			visit(Object{o.Key, o.Size, o.ModTime})
		}
		if token = next; s.local {
			pageSize *= 16 // The file driver walks the whole folder for each page.
		}
	}
	return nil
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
