package artifact

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/topogrid/topogrid/pkg/durable"
)

// A folder keeps each object in a file. It stands in for gocloud's file driver,
// which never syncs, and whose listing leaves out in silence what it may not read.
type folder string

// Folder returns the folder that location names, if it is on this machine.
func Folder(location string) (dir string, ok bool) {
	if !strings.Contains(location, "://") {
		return location, true
	}
	u, err := url.Parse(location)
	if err != nil || u.Scheme != "file" {
		return "", false
	}
	if dir = folderOf(u); u.Query().Get("prefix") != "" {
		dir = filepath.Join(dir, u.Query().Get("prefix"))
	}
	return dir, true
}

func folderOf(u *url.URL) string {
	switch {
	case u.Host != "" && u.Host != "localhost": // file://./store, file://store
		return filepath.FromSlash(u.Host + u.Path)
	case os.PathSeparator != '/': // file:///C:/store
		return filepath.FromSlash(strings.TrimPrefix(u.Path, "/"))
	default:
		return u.Path
	}
}

// checkFolderOptions refuses the options of a file:// URL that would have no effect.
func checkFolderOptions(u *url.URL) error {
	options, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return err
	}
	if u.Fragment != "" {
		return errors.New("# would end the path; write it as %23, or give the folder without file://")
	}
	for name := range options {
		switch value := options.Get(name); {
		case name == "create_dir", name == "no_tmp_dir", name == "metadata" && value == "skip": // always so
		case name != "prefix":
			return fmt.Errorf("a folder has no option %s=%s; it takes prefix, create_dir, no_tmp_dir and metadata=skip", name, value)
		case value == "":
		case !strings.HasSuffix(value, "/") || !filepath.IsLocal(value):
			return fmt.Errorf("prefix=%s must name a folder within it, and end in /", value)
		case isStore(folderOf(u)) && !isStore(filepath.Join(folderOf(u), value)):
			// The first release dropped the prefix, so the user's runs may be in either place.
			return fmt.Errorf("%s is itself a store; leave out the prefix to use it, or add %s to the path for a new one", folderOf(u), value)
		}
	}
	return nil
}

func isStore(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, formatObject))
	return err == nil
}

func (f folder) url() string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(string(f)), "/")}).String()
}

// path keeps a name that came from a record or a user from leading outside.
func (f folder) path(ctx context.Context, name string) (string, error) {
	local, err := filepath.Localize(name)
	if err != nil {
		return "", fmt.Errorf("no object can have this name: %w", fs.ErrNotExist)
	}
	return string(f) + string(os.PathSeparator) + local, ctx.Err()
}

func (f folder) open(ctx context.Context, name string) (io.ReadCloser, error) {
	var file *os.File
	path, err := f.path(ctx, name)
	if err == nil {
		file, err = os.Open(path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrMissing
	}
	return cancellable{ctx, file}, err
}

// A cancellable reader stops when its context ends.
type cancellable struct {
	ctx context.Context
	io.ReadCloser
}

func (r cancellable) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.ReadCloser.Read(p)
}

func (f folder) write(ctx context.Context, name string, _ int64, fill func(io.Writer) error) error {
	path, err := f.path(ctx, name)
	if err != nil {
		return err
	}
	return durable.WriteFile(path, fill)
}

func (f folder) list(ctx context.Context, prefix string) (objects []Object, err error) {
	err = fs.WalkDir(os.DirFS(string(f)), path.Dir(prefix), func(name string, entry fs.DirEntry, err error) error {
		switch matches := strings.HasPrefix(name, prefix); {
		case err != nil:
		case entry.IsDir() && !matches && name != path.Dir(prefix):
			return fs.SkipDir
		case !entry.IsDir() && matches:
			var info fs.FileInfo
			if info, err = entry.Info(); err == nil {
				objects = append(objects, Object{name, info.Size(), info.ModTime()})
			}
		}
		// A volume's lost+found is not ours, and a temporary file may just have gone.
		if err != nil && name != "lost+found" && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return ctx.Err()
	})
	return objects, err
}

func (f folder) remove(ctx context.Context, name string) error {
	file, err := f.path(ctx, name)
	if err == nil {
		err = os.Remove(file)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	// A run's folders go with their last file.
	if dir := path.Dir(name); err == nil && strings.HasPrefix(dir, runDir) {
		_ = f.remove(ctx, dir) // It fails while there are others.
	}
	return err
}

func (folder) Close() error { return nil }
