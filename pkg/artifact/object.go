package artifact

import (
	"context"
	"encoding/json"
	"errors"
	"path"
	"regexp"
	"strings"
	"time"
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
	RunRecord  Kind = "run"      // or its spares, or a run's failures
	Leftover   Kind = "leftover" // of a write that was cut off, or is under way
	Foreign    Kind = "other"    // the format marker, a lease, or not topogrid's: never removed
)

// temporary matches the name under which a folder writes a blob or a record.
var temporary = regexp.MustCompile(`^(blobs/../\.[0-9a-f]{64}|(steps|runs)/.+/\.[^/]+\.json)\d+$`)

// Kind returns the object's kind, judged by its name.
func (o Object) Kind() Kind {
	base := path.Base(o.Name)
	sum, _, _ := strings.Cut(base, ".")
	hashed := len(sum) == 64 && strings.Trim(sum, "0123456789abcdef") == ""
	ours := hashed && (strings.HasPrefix(o.Name, blobDir) || strings.HasPrefix(o.Name, stepDir))
	ofRun := strings.HasPrefix(o.Name, runDir) && (sum == "run" || strings.HasPrefix(path.Base(path.Dir(o.Name)), "failures-"))
	switch {
	case (ours || ofRun) && strings.HasSuffix(base, ".tmp"), sum == "" && temporary.MatchString(o.Name):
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
	objects, err := s.backend.list(ctx, prefix)
	return objects, fault(ctx, "list", prefix, err)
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
	return fault(ctx, "delete", name, s.backend.remove(ctx, name))
}
