// Package storetest gives tests a bucket in memory that fails when told to.
package storetest

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"gocloud.dev/blob"
	"gocloud.dev/blob/driver"
	"gocloud.dev/gcerrors"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// An Op is a use of the bucket that can fail.
type Op string

// The uses. A write that fails has taken half of its bytes.
const (
	Read  Op = "read"
	Write Op = "write"
)

// A Bucket holds the objects of one store.
type Bucket struct {
	mu      sync.Mutex
	objects map[string][]byte
	fault   func(op Op, name string) error
}

var buckets sync.Map // host → *Bucket

type opener struct{}

func init() { blob.DefaultURLMux().RegisterBucket("storetest", opener{}) }

func (opener) OpenBucketURL(_ context.Context, u *url.URL) (*blob.Bucket, error) {
	b, _ := buckets.LoadAndDelete(u.Host)
	return blob.NewBucket(bucketDriver{b: b.(*Bucket)}), nil
}

// New returns an empty store, and the bucket beneath it.
func New(t testing.TB) (*artifact.Store, *Bucket) { return (&Bucket{}).Fork(t) }

// Fork returns a new store that starts with b's objects.
func (b *Bucket) Fork(t testing.TB) (*artifact.Store, *Bucket) {
	t.Helper()
	fork, host := &Bucket{objects: map[string][]byte{}}, rand.Text()
	b.mu.Lock()
	maps.Copy(fork.objects, b.objects)
	b.mu.Unlock()
	buckets.Store(host, fork)
	store, err := artifact.Open(t.Context(), "storetest://"+host)
	if err != nil {
		t.Fatal(err)
	}
	return store, fork
}

// Fail has the bucket ask fault before each use, one call at a time. Nil ends it.
func (b *Bucket) Fail(fault func(op Op, name string) error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fault = fault
}

// Damage flips a bit in the middle of an object, which keeps its size.
func (b *Bucket) Damage(name string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	data := bytes.Clone(b.objects[name])
	data[len(data)/2] ^= 1
	b.objects[name] = data
}

func (b *Bucket) use(op Op, name string) ([]byte, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fault != nil {
		if err := b.fault(op, name); err != nil {
			return nil, err
		}
	}
	data, ok := b.objects[name]
	if !ok && op == Read {
		return nil, fs.ErrNotExist
	}
	return data, nil
}

type bucketDriver struct {
	driver.Bucket // nil, for the methods that a store never calls
	b             *Bucket
}

func (bucketDriver) ErrorCode(err error) gcerrors.ErrorCode {
	if errors.Is(err, fs.ErrNotExist) {
		return gcerrors.NotFound
	}
	return gcerrors.Unknown
}

func (bucketDriver) Close() error { return nil }

func (d bucketDriver) Attributes(_ context.Context, name string) (*driver.Attributes, error) {
	data, err := d.b.use(Read, name)
	return &driver.Attributes{Size: int64(len(data))}, err
}

func (d bucketDriver) ListPaged(_ context.Context, opts *driver.ListOptions) (*driver.ListPage, error) {
	d.b.mu.Lock()
	defer d.b.mu.Unlock()
	var page driver.ListPage
	for name, data := range d.b.objects {
		if strings.HasPrefix(name, opts.Prefix) {
			page.Objects = append(page.Objects, &driver.ListObject{Key: name, Size: int64(len(data))})
		}
	}
	slices.SortFunc(page.Objects, func(a, b *driver.ListObject) int { return strings.Compare(a.Key, b.Key) })
	return &page, nil
}

func (d bucketDriver) Delete(_ context.Context, name string) error {
	d.b.mu.Lock()
	defer d.b.mu.Unlock()
	delete(d.b.objects, name)
	return nil
}

func (d bucketDriver) NewRangeReader(_ context.Context, name string, _, _ int64, _ *driver.ReaderOptions) (driver.Reader, error) {
	data, err := d.b.use(Read, name)
	return reader{io.NopCloser(bytes.NewReader(data)), int64(len(data))}, err
}

type reader struct {
	io.ReadCloser
	size int64
}

func (r reader) Attributes() *driver.ReaderAttributes { return &driver.ReaderAttributes{Size: r.size} }
func (reader) As(any) bool                            { return false }

func (d bucketDriver) NewTypedWriter(ctx context.Context, name, _ string, _ *driver.WriterOptions) (driver.Writer, error) {
	return &writer{ctx: ctx, b: d.b, name: name}, nil
}

// A writer keeps what it has taken unless its context is done, as all drivers do.
type writer struct {
	ctx  context.Context
	b    *Bucket
	name string
	data []byte
}

func (w *writer) Write(p []byte) (int, error) {
	_, err := w.b.use(Write, w.name)
	if err != nil {
		p = p[:len(p)/2]
	}
	w.data = append(w.data, p...)
	return len(p), err
}

func (w *writer) Close() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	if w.data == nil { // No Write comes for an empty object.
		if _, err := w.b.use(Write, w.name); err != nil {
			return err
		}
	}
	w.b.mu.Lock()
	defer w.b.mu.Unlock()
	w.b.objects[w.name] = w.data
	return nil
}
