package bundle

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
)

// A Bundle is one that has been unpacked. It comes from someone else, so nothing
// in it is trusted.
type Bundle struct {
	index
	dir string
	// altered lists the members that lack their digest, and replaced the user's own bars that do.
	altered, replaced []string
}

// A zip file may expand to this many times its size, or to minRoom if that is more.
const (
	maxRatio = 200
	minRoom  = 256 << 20
)

// Unpack copies the members of a bundle into a new folder. The bundle is a
// zip file, or a folder to which one was unzipped. data, if given, holds the
// bars in place of the bundle's own.
func Unpack(name, dir string, data []string) (*Bundle, error) {
	from, closer, err := open(name)
	if err != nil {
		return nil, err
	}
	defer closer.Close()
	b := &Bundle{dir: dir}
	if err := b.readIndex(from); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if b.NoData && len(data) == 0 {
		return nil, fmt.Errorf("%s was made without its bars; give your own copy with --data", name)
	}
	own, err := findBars(data)
	if err != nil {
		return nil, err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	to := &target{root: root, archives: map[string]*zip.Writer{}}
	defer to.close()
	for _, f := range b.Files {
		source, changed := func() (io.ReadCloser, error) { return from.Open(f.Path) }, &b.altered
		if f.Bars && len(data) > 0 {
			source, changed = func() (io.ReadCloser, error) { return own.open(f) }, &b.replaced
		}
		ref, err := to.copy(f, source)
		if err != nil {
			return nil, fmt.Errorf("%s: cannot unpack %s: %w", name, f.Path, err)
		} else if ref != f.Ref {
			*changed = append(*changed, f.Path)
		}
	}
	return b, to.close()
}

// Is reports whether a file is a bundle.
func Is(name string) bool {
	z, err := zip.OpenReader(name)
	if err != nil {
		return false
	}
	defer z.Close()
	_, err = fs.Stat(z, indexFile)
	return err == nil
}

func open(name string) (fs.FS, io.Closer, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, nil, fmt.Errorf("%w; name a file that `starter bundle` wrote", err)
	}
	if info.IsDir() {
		root, err := os.OpenRoot(name) // which no link can lead out of
		if err != nil {
			return nil, nil, err
		}
		return root.FS(), root, nil
	}
	z, err := zip.OpenReader(name)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w; name a file that `starter bundle` wrote", name, err)
	}
	// The reader holds each member to the size that it states.
	room := max(minRoom, maxRatio*uint64(info.Size()))
	for _, f := range z.File {
		if f.UncompressedSize64 > room {
			z.Close()
			return nil, nil, fmt.Errorf("%s expands to over %d times its size, as no bundle does", name, maxRatio)
		}
		room -= f.UncompressedSize64
	}
	return z, z, nil
}

func (b *Bundle) readIndex(from fs.FS) error {
	text, err := fs.ReadFile(from, indexFile)
	if err == nil {
		err = json.Unmarshal(text, &b.index)
	}
	switch {
	case b.Format > format:
		return fmt.Errorf("it has format %d, and this release reads up to format %d; upgrade topogrid", b.Format, format)
	case err != nil:
		return fmt.Errorf("not a bundle, as its %s cannot be read: %w", indexFile, err)
	}
	for _, f := range b.Files {
		if _, err := filepath.Localize(f.Path); err != nil || strings.ContainsFunc(f.Path, unicode.IsControl) ||
			f.Archive != "" && !strings.HasPrefix(f.Path, f.Archive+"/") {
			return fmt.Errorf("it lists %q, which is no path within it", f.Path)
		}
	}
	return nil
}

// A target writes files within one folder, and nowhere else. It puts those that
// came from an archive in one again, since they are named after it.
type target struct {
	root     *os.Root
	archives map[string]*zip.Writer
	closers  []io.Closer
}

func (t *target) copy(f file, source func() (io.ReadCloser, error)) (artifact.Ref, error) {
	r, err := source()
	if err != nil {
		return artifact.Ref{}, err
	}
	defer r.Close()
	if f.Archive != "" {
		w, err := t.member(f)
		if err != nil {
			return artifact.Ref{}, err
		}
		return artifact.NewHasher(io.TeeReader(r, w)).Ref()
	}
	w, err := t.create(f.Path)
	if err != nil {
		return artifact.Ref{}, err
	}
	ref, err := artifact.NewHasher(io.TeeReader(r, w)).Ref()
	return ref, errors.Join(err, w.Close())
}

func (t *target) create(name string) (*os.File, error) {
	if err := t.root.MkdirAll(path.Dir(name), 0o777); err != nil {
		return nil, err
	}
	return t.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func (t *target) member(f file) (io.Writer, error) {
	if t.archives[f.Archive] == nil {
		w, err := t.create(f.Archive)
		if err != nil {
			return nil, err
		}
		t.archives[f.Archive] = zip.NewWriter(w)
		t.closers = append(t.closers, t.archives[f.Archive], w)
	}
	return t.archives[f.Archive].CreateHeader(&zip.FileHeader{Name: strings.TrimPrefix(f.Path, f.Archive+"/")})
}

func (t *target) close() (err error) {
	for _, c := range t.closers {
		err = errors.Join(err, c.Close())
	}
	t.closers = nil
	return err
}

// ownBars are the files that the user gives in place of a bundle's.
type ownBars []artifact.File

func findBars(paths []string) (own ownBars, err error) {
	if len(paths) == 0 {
		return nil, nil
	}
	entries, _, err := barfile.Find(paths)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		r, err := barfile.Open(e.Path)
		if err != nil {
			return nil, err
		}
		ref, err := artifact.NewHasher(r).Ref()
		if err := errors.Join(err, r.Close()); err != nil {
			return nil, err
		}
		own = append(own, artifact.File{Path: e.Path, Ref: ref})
	}
	return own, nil
}

// open takes the file with f's bytes, or else the one whose path ends most like f's.
func (own ownBars) open(f file) (io.ReadCloser, error) {
	for _, candidate := range own {
		if candidate.Ref == f.Ref {
			return barfile.Open(candidate.Path)
		}
	}
	for tail, more := f.Path, true; more; _, tail, more = strings.Cut(tail, "/") {
		for _, candidate := range own {
			if strings.HasSuffix(slashed(candidate.Path), "/"+tail) {
				return barfile.Open(candidate.Path)
			}
		}
	}
	return nil, fmt.Errorf("--data holds no file with its bytes or its name, %s", path.Base(f.Path))
}

// StudyFile returns the path of the bundle's study.
func (b *Bundle) StudyFile() string { return filepath.Join(b.dir, studyFile) }

// Study returns the bundle's study, provided that it reads nothing outside the bundle.
func (b *Bundle) Study() (study.Study, error) {
	s, err := study.Load(b.StudyFile())
	if err == nil {
		err = s.Validate()
	}
	if err != nil {
		return s, err
	}
	points, err := s.Points()
	for _, p := range append(points, study.Point{Study: s}) {
		p.Study.WithPaths(func(name string) string {
			if within, _ := filepath.Rel(b.dir, name); !filepath.IsLocal(within) {
				err = fmt.Errorf("the bundle's study names %q, which is outside it", name)
			}
			return name
		})
	}
	return s, err
}
