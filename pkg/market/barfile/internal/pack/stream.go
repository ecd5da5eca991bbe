package pack

import (
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

// A Codec is a way to compress a stream of bytes.
type Codec struct {
	Name string
	open func(io.Reader) (io.Reader, error)
}

// maxWindow is how far back a stream may refer, and so the memory that its
// decoder needs. The zstd program has the same limit.
const maxWindow = 128 << 20

// The codecs.
var (
	Gzip = &Codec{"gzip", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }}
	Zstd = &Codec{"zstd", func(r io.Reader) (io.Reader, error) {
		// With no concurrency the decoder starts no goroutine, and need not be closed.
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	}}
	XZ = &Codec{"xz", func(r io.Reader) (io.Reader, error) {
		return xz.ReaderConfig{DictCap: maxWindow}.NewReader(&xzSource{r: r})
	}}
	Bzip2 = &Codec{"bzip2", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }}
	LZ4   = &Codec{"LZ4", func(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil }}
)

// An xzSource fails unless it ends as xz does, with "YZ" and perhaps zeros. The
// library takes a file that is cut between two blocks for a whole one.
type xzSource struct {
	r    io.Reader
	last [2]byte // that are not zero
}

func (s *xzSource) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	for _, c := range p[:n] {
		if c != 0 {
			s.last = [2]byte{s.last[1], c}
		}
	}
	if errors.Is(err, io.EOF) && string(s.last[:]) != "YZ" {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

var bzip2Start = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

// CodecOf returns the codec of a stream that starts with head, or nil.
func CodecOf(head []byte) *Codec {
	switch start := string(head[:min(len(head), 10)]); {
	case strings.HasPrefix(start, "\x1f\x8b"):
		return Gzip
	case strings.HasPrefix(start, "\x28\xb5\x2f\xfd"), strings.HasPrefix(start, "\x50\x2a\x4d\x18"): // pzstd starts with a frame to skip.
		return Zstd
	case strings.HasPrefix(start, "\xfd7zXZ\x00"):
		return XZ
	case strings.HasPrefix(start, "\x04\x22\x4d\x18"):
		return LZ4
	case bzip2Start.MatchString(start):
		return Bzip2
	}
	return nil
}

// Decode returns what r unpacks to. The caller must bound what it reads.
func (c *Codec) Decode(r io.Reader) io.Reader {
	d, err := c.open(r)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return &decoder{c.Name, d, err}
}

// Unpack is [Codec.Decode] within the limits of [CheckSize].
func (c *Codec) Unpack(r io.Reader) io.Reader {
	packed := &counter{r: r}
	return &limiter{counter{r: c.Decode(bufio.NewReader(packed))}, packed}
}

// A decoder words the errors of a stream.
type decoder struct {
	format string
	r      io.Reader
	err    error
}

func (d *decoder) Read(p []byte) (n int, err error) {
	if d.err == nil {
		n, d.err = d.r.Read(p)
	}
	if d.err == nil || d.err == io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		return n, d.err
	}
	_, wide := errors.AsType[*lzma.ErrDictSize](d.err)
	switch {
	case wide, errors.Is(d.err, zstd.ErrWindowSizeExceeded), errors.Is(d.err, zstd.ErrDecoderSizeExceeded):
		return n, Unsupported(d.format+" with a window of over 128 MiB", "unpack the file first")
	case errors.Is(d.err, zstd.ErrUnknownDictionary):
		return n, Unsupported("zstd with a dictionary", "unpack the file first")
	case d.format == XZ.Name && strings.Contains(d.err.Error(), "filter"): // The library has no error to compare with.
		return n, Unsupported("xz with a filter other than LZMA2", "unpack the file first")
	}
	return n, Damaged(d.format, d.err)
}

type counter struct {
	r io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

// A limiter fails once too much has come of the packed bytes read so far.
type limiter struct {
	unpacked counter
	packed   *counter
}

func (l *limiter) Read(p []byte) (int, error) {
	n, err := l.unpacked.Read(p)
	if over := CheckSize(l.packed.n, l.unpacked.n); over != nil {
		return 0, over
	}
	return n, err
}
