package pack

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Extension matches the end of an archive's name.
var Extension = regexp.MustCompile(`(?i)\.(zip|tgz|tar(\.(gz|zst|xz|bz2|lz4))?)$`)

const (
	// MaxFiles limits the files of a study, and so those of an archive.
	MaxFiles = 500_000
	// maxNesting is how many archives may lie around a file.
	maxNesting = 3
)

// An archive is an index of the files in a zip or tar file, and of those in
// the archives that it holds.
type archive struct {
	members map[string]member // by slash-separated path
	spool   Spool

	packed, unpacked int64
}

// A member opens a file of an archive.
type member func() (io.Reader, error)

func refusing(err error) member { return func() (io.Reader, error) { return nil, err } }

var errNoArchive = errors.New("not an archive")

// IsTar reports whether head is the start of a tar archive.
func IsTar(head []byte) bool {
	const magic = 257
	return len(head) >= tarBlock && string(head[magic:magic+5]) == "ustar" && slices.Contains(head[:magic], 0)
}

const tarBlock = 512

// add indexes the archive in data, with prefix before each name.
func (a *archive) add(data *io.SectionReader, prefix string, depth int) error {
	head := make([]byte, tarBlock)
	n, _ := data.ReadAt(head, 0) // A fault will be met again by whoever reads the file.
	head = head[:n]
	switch codec := CodecOf(head); {
	case strings.HasPrefix(string(head), "PK\x03\x04"), strings.HasPrefix(string(head), "PK\x05\x06"):
		return a.addZip(data, prefix, depth)
	case IsTar(head):
		return a.addTar(data, prefix, depth)
	case codec != nil:
		in := bufio.NewReader(codec.Unpack(io.NewSectionReader(data, 0, data.Size())))
		if head, _ := in.Peek(tarBlock); IsTar(head) {
			plain, err := a.spool.Add(in)
			if err != nil {
				return err
			}
			return a.addTar(plain, prefix, depth)
		}
	}
	return errNoArchive
}

// put records a member, or the members of one that is an archive itself.
func (a *archive) put(prefix, name string, size int64, open member, depth int) error {
	if !utf8.ValidString(name) {
		name, _ = charmap.CodePage437.NewDecoder().String(name) // It has a letter for every byte.
	}
	// The name is never used on disk, but must stay below the archive's.
	name = prefix + path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:]
	a.unpacked += min(size, 1<<40)
	if err := checkExpansion(a.packed, a.unpacked); err != nil {
		return err
	}
	switch {
	case a.members[name] != nil:
		return Refuse("the archive holds two files named %s; pack it again with the right one", name)
	case len(a.members) == MaxFiles:
		return Refuse("the archive holds over %d files, which is the limit; split it", MaxFiles)
	case size > MaxBytes:
		open = refusing(TooLarge("the unpacked file", MaxBytes))
	case Extension.MatchString(name) && depth == maxNesting:
		return Refuse("archives lie over %d deep at %s, which is the limit; unpack the outer ones", maxNesting, name)
	case Extension.MatchString(name):
		if err := a.addInner(name, open, depth+1); err == nil {
			return nil
		} else if !errors.Is(err, errNoArchive) {
			return fmt.Errorf("%s: %w", path.Base(name), err)
		}
	}
	a.members[name] = open
	return nil
}

func (a *archive) addInner(name string, open member, depth int) error {
	r, err := open()
	if err != nil {
		return err
	}
	data, err := a.spool.Add(r)
	if err != nil {
		return err
	}
	return a.add(data, name+"/", depth)
}

// zipMethods are those that zip has beyond storing and deflating.
var zipMethods = map[uint16]*Codec{12: Bzip2, 93: Zstd, 95: XZ}

func (a *archive) addZip(data *io.SectionReader, prefix string, depth int) error {
	z, err := zip.NewReader(data, data.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return Damaged("zip", err)
	}
	if IsDocument(z) {
		return errNoArchive
	}
	for method, codec := range zipMethods {
		z.RegisterDecompressor(method, func(r io.Reader) io.ReadCloser { return io.NopCloser(codec.Decode(bufio.NewReader(r))) })
	}
	for _, f := range z.File {
		if f.Mode().IsDir() || strings.HasSuffix(f.Name, `\`) {
			continue
		}
		// The reader fails if a member holds more than it declares.
		if err := a.put(prefix, f.Name, int64(min(f.UncompressedSize64, 1<<62)), zipMember(f), depth); err != nil {
			return err
		}
	}
	return nil
}

// IsDocument reports whether a zip file is one that an office program saved.
func IsDocument(z *zip.Reader) bool {
	return slices.ContainsFunc(z.File, func(f *zip.File) bool {
		return f.Name == "[Content_Types].xml" || f.Name == "META-INF/manifest.xml"
	})
}

var errLink = Unsupported("a link or sparse file in an archive", "unpack the archive first")

func zipMember(f *zip.File) member {
	const encrypted = 1
	switch expands := checkExpansion(int64(f.CompressedSize64), int64(f.UncompressedSize64)); {
	case expands != nil:
		return refusing(expands)
	case f.Flags&encrypted != 0:
		return refusing(Unsupported("a zip archive with a password", "unpack it first"))
	case !f.Mode().IsRegular() && f.Name != "-": // zip gives that name, and a pipe's mode, to its standard input.
		return refusing(errLink)
	}
	return func() (io.Reader, error) {
		r, err := f.Open()
		if errors.Is(err, zip.ErrAlgorithm) {
			name := map[uint16]string{9: " (Deflate64)", 14: " (LZMA)", 98: " (PPMd)"}[f.Method]
			return nil, Unsupported(fmt.Sprintf("zip's compression method %d%s", f.Method, name), "unpack the archive first")
		}
		return &decoder{format: "zip", r: r}, Damaged("zip", err)
	}
}

func (a *archive) addTar(data *io.SectionReader, prefix string, depth int) error {
	t := tar.NewReader(data)
	for {
		h, err := t.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return Damaged("tar", err)
		}
		if h.Typeflag == tar.TypeDir || h.Typeflag == tar.TypeXGlobalHeader {
			continue
		}
		at, _ := data.Seek(0, io.SeekCurrent) // Cannot fail.
		open := func() (io.Reader, error) { return io.NewSectionReader(data, at, h.Size), nil }
		if h.Typeflag != tar.TypeReg || h.PAXRecords["GNU.sparse.major"]+h.PAXRecords["GNU.sparse.size"] != "" {
			open = refusing(errLink)
		}
		if err := a.put(prefix, h.Name, h.Size, open, depth); err != nil {
			return err
		}
	}
}
