package artifact

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"

	"gocloud.dev/gcerrors"
)

// A Digest is the SHA-256 of a blob, in hexadecimal.
type Digest string

// Short returns enough of d to tell it from others.
func (d Digest) Short() string { return string(d[:min(len(d), 12)]) }

// A Ref names a blob.
type Ref struct {
	Digest Digest `json:"digest"`
	Size   int64  `json:"size"`
}

// Object returns the blob's name within the store.
func (r Ref) Object() string { return fanOut(blobDir, string(r.Digest)) }

func fanOut(dir, name string) string { return dir + name[:min(len(name), 2)] + "/" + name }

// Sum returns the Ref that data has, or would have, in a store.
func Sum(data []byte) Ref {
	sum := sha256.Sum256(data)
	return Ref{Digest(hex.EncodeToString(sum[:])), int64(len(data))}
}

// A Hasher finds the Ref of the bytes that pass through it.
type Hasher struct {
	r    io.Reader
	hash hash.Hash
	size int64
	err  error // of r, kept apart from the errors of whoever reads
}

// NewHasher returns a Hasher that reads from r.
func NewHasher(r io.Reader) *Hasher { return &Hasher{r: r, hash: sha256.New()} }

func (h *Hasher) Read(p []byte) (int, error) {
	n, err := h.r.Read(p)
	h.hash.Write(p[:n])
	h.size += int64(n)
	if err != nil && err != io.EOF {
		h.err = err
	}
	return n, err
}

// Ref reads what is left and returns the Ref of the whole.
func (h *Hasher) Ref() (Ref, error) {
	if h.err == nil {
		_, h.err = io.Copy(io.Discard, h)
	}
	return Ref{Digest(hex.EncodeToString(h.hash.Sum(nil))), h.size}, h.err
}

// Put stores data. It writes even if the blob exists, which mends a damaged copy.
func (s *Store) Put(ctx context.Context, data []byte) (Ref, error) {
	ref := Sum(data)
	return ref, s.write(ctx, ref.Object(), data)
}

// Upload stores the contents of r, provided that they match ref.
func (s *Store) Upload(ctx context.Context, ref Ref, r io.Reader) error {
	var ofSource error
	err := s.backend.write(ctx, ref.Object(), ref.Size, func(w io.Writer) error {
		h := NewHasher(cancellable{ctx, io.NopCloser(r)})
		if _, err := io.Copy(w, h); err != nil && h.err == nil {
			return err
		}
		var got Ref
		if got, ofSource = h.Ref(); ofSource == nil && got != ref {
			ofSource = fmt.Errorf("its digest changed from %s to %s while it was read", ref.Digest.Short(), got.Digest.Short())
		}
		return ofSource
	})
	return cmp.Or(ofSource, fault(ctx, "write", ref.Object(), err))
}

// Get returns a blob whose bytes match their name.
func (s *Store) Get(ctx context.Context, ref Ref) ([]byte, error) {
	data, err := s.read(ctx, ref.Object(), ref.Size)
	if err != nil {
		return nil, err
	}
	if Sum(data) != ref {
		return nil, damaged(ref.Object())
	}
	return data, nil
}

// Stream hands use a blob too large to hold. The blob is checked afterwards,
// so the caller must discard what use made unless Stream returns nil.
func (s *Store) Stream(ctx context.Context, ref Ref, use func(io.Reader) error) error {
	r, err := s.backend.open(ctx, ref.Object())
	if err != nil {
		return fault(ctx, "read", ref.Object(), err)
	}
	defer r.Close()
	h := NewHasher(r)
	useErr := use(h)
	got, err := h.Ref()
	if err != nil {
		return fault(ctx, "read", ref.Object(), err)
	}
	if got != ref {
		return damaged(ref.Object())
	}
	return useErr
}

// Check reports a lost blob. In a folder it reads the blob. In a bucket, where
// that would mean a download, it compares sizes and leaves the rest to Get.
func (s *Store) Check(ctx context.Context, ref Ref) error {
	b, remote := s.backend.(*bucket)
	if !remote {
		return s.Verify(ctx, ref)
	}
	switch size, err := b.size(ctx, ref.Object()); {
	case gcerrors.Code(err) == gcerrors.NotFound:
		return s.Verify(ctx, ref) // Only a read is answered with what it is that was not found.
	case err == nil && size != ref.Size:
		return damaged(ref.Object())
	default:
		return fault(ctx, "read", ref.Object(), err)
	}
}

// Verify reads a blob to see whether it is whole.
func (s *Store) Verify(ctx context.Context, ref Ref) error {
	return s.Stream(ctx, ref, func(io.Reader) error { return nil })
}

func damaged(name string) error { return fmt.Errorf("%s is %w", name, ErrDamaged) }
