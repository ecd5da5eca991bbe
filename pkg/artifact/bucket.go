package artifact

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"cloud.google.com/go/storage"
	"gocloud.dev/blob"
	"gocloud.dev/blob/gcsblob"
	"gocloud.dev/blob/s3blob"
	"gocloud.dev/gcerrors"
)

// A bucket keeps objects with a service, through gocloud.
type bucket struct {
	*blob.Bucket
	scheme  string
	uploads atomic.Int64 // that share the link now
}

func openBucket(ctx context.Context, u *url.URL) (*bucket, error) {
	if u.Query().Has("key") {
		return nil, errors.New("the option key would put every object under one name; use prefix")
	}
	b, err := blob.OpenBucket(ctx, u.String())
	if err != nil {
		return nil, fmt.Errorf("%w; give a folder, or a file://, s3:// or gs:// URL", err)
	}
	if u.Scheme == s3blob.Scheme {
		adjustS3(b)
	}
	return &bucket{Bucket: b, scheme: u.Scheme}, nil
}

// noSuchKey reports whether the service itself said that an object is not there.
// gocloud's NotFound is no proof: it also stands for any S3 error whose text
// holds "301", for a missing bucket, and for a refusal by GCS.
func (b *bucket) noSuchKey(err error) bool {
	switch b.scheme {
	case s3blob.Scheme:
		return noSuchS3Key(err)
	case gcsblob.Scheme:
		return errors.Is(err, storage.ErrObjectNotExist)
	default:
		return gcerrors.Code(err) == gcerrors.NotFound
	}
}

func (b *bucket) open(ctx context.Context, name string) (io.ReadCloser, error) {
	w := b.watch(ctx, 0)
	r, err := b.NewReader(w.ctx, name, nil)
	if err != nil {
		if err = w.end(err); b.noSuchKey(err) {
			return nil, ErrMissing
		}
		return nil, err
	}
	w.resting.Store(true)
	return download{r, w}, nil
}

type download struct {
	r *blob.Reader
	w *watch
}

func (d download) Read(p []byte) (int, error) {
	d.w.resting.Store(false)
	n, err := d.r.Read(p)
	d.w.resting.Store(true)
	d.w.moved.Store(true)
	switch {
	case err == nil, err == io.EOF: //nolint:errorlint // A wrapped EOF is a broken connection.
		return n, err
	case strings.Contains(err.Error(), "checksum did not match"), strings.Contains(err.Error(), "bad CRC on read"):
		// The clients check too, and do not export their errors. No words of the
		// server's get into an error that comes this late.
		return n, ErrDamaged
	default:
		return n, d.w.end(err)
	}
}

func (d download) Close() error { return d.w.end(d.r.Close()) }

// size returns an object's size without its bytes.
func (b *bucket) size(ctx context.Context, name string) (int64, error) {
	w := b.watch(ctx, 0)
	attrs, err := b.Attributes(w.ctx, name)
	if err = w.end(err); err != nil {
		return 0, err
	}
	return attrs.Size, nil
}

func (b *bucket) write(ctx context.Context, name string, size int64, fill func(io.Writer) error) error {
	b.uploads.Add(1)
	defer b.uploads.Add(-1)
	options := &blob.WriterOptions{ContentType: "application/octet-stream"}
	if b.scheme == gcsblob.Scheme {
		// Its client would take 16 MB for the smallest record, and show no progress within them.
		options.BufferSize = int(min(size+1, unseenBytes))
	}
	w := b.watch(ctx, size)
	out, err := b.NewWriter(w.ctx, name, options)
	if err != nil {
		return w.end(err)
	}
	if err = fill(upload{out, w}); err != nil {
		err = w.end(err) // Before Close, or the part written is kept.
		out.Close()
		return err
	}
	err = w.end(out.Close())
	if answer, ok := errors.AsType[httpError](err); ok && answer.HTTPStatusCode() == http.StatusInsufficientStorage {
		return errFull
	}
	return err
}

type httpError interface {
	error
	HTTPStatusCode() int
}

type upload struct {
	out io.Writer
	w   *watch
}

func (u upload) Write(p []byte) (total int, err error) {
	for chunk := range slices.Chunk(p, 1<<20) {
		n, err := u.out.Write(chunk)
		if total += n; err != nil {
			return total, err
		}
		u.w.moved.Store(true)
	}
	return total, nil
}

func (b *bucket) list(ctx context.Context, prefix string) (objects []Object, err error) {
	for token := blob.FirstPageToken; len(token) > 0; {
		w := b.watch(ctx, 0)
		page, next, err := b.ListPage(w.ctx, token, 1000, &blob.ListOptions{Prefix: prefix})
		if err = w.end(err); err != nil {
			return nil, err
		}
		for _, o := range page {
			objects = append(objects, Object{o.Key, o.Size, o.ModTime})
		}
		token = next
	}
	return objects, nil
}

func (b *bucket) remove(ctx context.Context, name string) error {
	w := b.watch(ctx, 0)
	err := w.end(b.Delete(w.ctx, name))
	if gcerrors.Code(err) != gcerrors.NotFound {
		return err
	}
	// Only a read is answered with what it is that was not found.
	r, readErr := b.open(ctx, name)
	if errors.Is(readErr, ErrMissing) {
		return nil
	} else if readErr == nil {
		r.Close()
	}
	return err
}
