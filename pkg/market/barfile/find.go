package barfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// Source says where a file's content came from.
type Source struct {
	// Name is the file's name in messages: its path below the folder given,
	// or all of its path if that is not unique.
	Name string `json:"name"`
	// Asset is the symbol that the path suggests. It is used if the content names none.
	Asset string `json:"asset"`
	// InFolder says that the file was not asked for by name. If it is plainly
	// something other than bars, it is then skipped with a warning.
	InFolder bool `json:"in_folder,omitempty"`
	// Adjusted asks that daily bars be scaled to the file's adjusted closes, if it has them.
	Adjusted bool `json:"adjusted,omitempty"`
	// Settled is set in a [File]'s Source. It holds what was decided for the file
	// together with others, so that [Read] gives the same bars from it alone.
	Settled string `json:"settled,omitempty"`
}

// Entry is a file to read with [Open].
type Entry struct {
	Path string `json:"path"`
	Source
}

var (
	dataFile = regexp.MustCompile(`(?i)\.(csv|tsv|txt|tab|dat|prn|json|jsonl|ndjson|parquet|parq|pq|feather|ftr|arrows?|ipc|xlsx|xlsm)` +
		`(\.(gz|zstd?|xz|bz2|lz4))?$|^[^.]+\.(gz|zstd?|xz|bz2|lz4)$`)
	// vendorNote is text that is not data, though it may quote some bars.
	vendorNote = regexp.MustCompile(`(?i)^[^.~]*(read[-_ ]?me|licen[cs]e([^d]|$)|agreement|disclaimer|change[-_ ]?log|copyright|documentation|` +
		`terms[-_ ]?(of|and)).*txt$`)
	// clutter is what sits beside data and is not worth a word.
	clutter = regexp.MustCompile(`^[.~]|^__MACOSX$|^_SUCCESS$|^(LICEN[CS]E|NOTICE|COPYING)|` +
		`(?i:^(readme|licen[cs]e)(\.|$)|^thumbs\.db$|^desktop\.ini$|\.(md|lock|ya?ml)$|~$)`)
)

// Open opens the Path of an [Entry], which may lead through an archive.
func Open(path string) (io.ReadCloser, error) { return pack.Open(path) }

// OnDisk returns the archive that the Path of an [Entry] leads through, or else the path itself.
func OnDisk(path string) string { return pack.Outer(path) }

// Find lists the bar files among paths and in the folders below them, sorted
// by path. A path may be a glob pattern, and a zip or tar archive counts as a
// folder. Within folders it passes over hidden files and lock files, and warns
// of a vendor's notes and of files whose extension it does not know.
func Find(paths []string) ([]Entry, []string, error) {
	f := finder{seen: map[string]bool{}}
	for _, path := range paths {
		matches := []string{path}
		if _, err := os.Stat(path); err != nil {
			if globbed, _ := filepath.Glob(path); len(globbed) > 0 {
				matches = globbed
			}
		}
		skipped, notes, reached := len(f.skipped), len(f.notes), f.reached
		for _, match := range matches {
			if err := f.add(match, filepath.Base(match), true); err != nil {
				return nil, nil, err
			}
		}
		if f.reached == reached {
			has := "no files"
			if others := slices.Concat(f.skipped[skipped:], f.notes[notes:]); len(others) > 0 {
				has = "only " + some(others)
			}
			return nil, nil, fmt.Errorf("%s holds %s; it needs bars as .csv, .tsv, .txt, .json, .jsonl, .parquet, .feather "+
				"or .xlsx, which may be compressed or in an archive", path, has)
		}
	}
	if len(f.entries) == 0 {
		return nil, nil, errors.New("no data was given; name a file or folder of bars")
	}
	slices.SortFunc(f.entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
	uses := map[string]int{}
	for _, e := range f.entries {
		uses[e.Name]++
	}
	for i, e := range f.entries {
		if uses[e.Name] > 1 {
			f.entries[i].Name = filepath.ToSlash(e.Path)
		}
	}
	if len(f.notes) > 0 {
		f.warnings = append(f.warnings, fmt.Sprintf("skipped %s named as notes or terms (%s); name a file directly to have it read",
			phrase.Plural(len(f.notes), "file"), some(f.notes)))
	}
	if len(f.skipped) > 0 {
		slices.Sort(f.skipped)
		f.warnings = append(f.warnings, fmt.Sprintf("skipped %s of unknown type (%s); name a file directly to have it read",
			phrase.Plural(len(f.skipped), "file"), some(f.skipped)))
	}
	return f.entries, f.warnings, nil
}

type finder struct {
	entries  []Entry
	notes    []string // a vendor's
	skipped  []string // for their extension
	warnings []string
	seen     map[string]bool // real paths, so that links are followed once
	reached  int             // bar files met, and folders met again
}

// add takes in a file or folder. One that the user named is read whatever it is called.
func (f *finder) add(path, name string, named bool) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s does not exist; check the path", path)
	} else if err != nil {
		return err
	}
	packed := info.Mode().IsRegular() && (named || pack.Extension.MatchString(name))
	if !named && !packed && !info.IsDir() && (!info.Mode().IsRegular() || !dataFile.MatchString(info.Name())) {
		f.skipped = append(f.skipped, name)
		return nil
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	target, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		target = absolute // A pipe has no path to resolve.
	}
	if f.seen[target] {
		f.reached++
		return nil
	}
	f.seen[target] = true
	if packed {
		if members, ok, err := pack.List(path); err != nil {
			return err
		} else if ok {
			return f.addArchive(path, absolute, name, members, named)
		}
	}
	switch {
	case info.IsDir() && named:
		return f.addFolder(path, "")
	case info.IsDir() && holdsResults(func(file string) bool { _, err := os.Stat(filepath.Join(path, file)); return err == nil }):
		f.skipResults(name)
		return nil
	case info.IsDir():
		return f.addFolder(path, name+"/")
	case info.Size() > pack.MaxBytes:
		return fmt.Errorf("%s is over the limit of %d GiB a file; split it by asset or by year", path, pack.MaxBytes>>30)
	}
	return f.addFile(path, absolute, name, !named)
}

func (f *finder) addFile(path, absolute, name string, inFolder bool) error {
	if len(f.entries) == pack.MaxFiles {
		return fmt.Errorf("%s: there are over %d files, which is the limit; name a smaller folder", path, pack.MaxFiles)
	}
	f.reached++
	f.entries = append(f.entries, Entry{path, Source{Name: name, Asset: assetOfPath(absolute), InFolder: inFolder}})
	return nil
}

// holdsResults reports whether a run wrote to a folder. Bars exported there
// would otherwise come back as input.
func holdsResults(has func(file string) bool) bool { return has("study.yaml") && has("summary.json") }

func (f *finder) skipResults(folder string) {
	if warning := fmt.Sprintf("skipped the folder %s, which holds a run's results", folder); !slices.Contains(f.warnings, warning) {
		f.warnings = append(f.warnings, warning)
	}
}

// passesOver reports whether the last part of a name shows that it is not data.
func (f *finder) passesOver(name, last string) bool {
	if vendorNote.MatchString(last) {
		f.notes = append(f.notes, name)
		return true
	}
	return clutter.MatchString(last)
}

func (f *finder) addFolder(path, prefix string) error {
	children, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, child := range children {
		if f.passesOver(prefix+child.Name(), child.Name()) {
			continue
		}
		if err := f.add(filepath.Join(path, child.Name()), prefix+child.Name(), false); err != nil {
			return err
		}
	}
	return nil
}

// addArchive takes in an archive's members by the rules for a folder.
func (f *finder) addArchive(path, absolute, name string, members []string, named bool) error {
	// reaches walks down to a member.
	reaches := func(member string) bool {
		folder := ""
		for step := range strings.SplitSeq(member, "/") {
			if (folder != "" || !named) && holdsResults(func(file string) bool { _, ok := slices.BinarySearch(members, folder+file); return ok }) {
				f.skipResults(strings.TrimSuffix(name+"/"+folder, "/"))
				return false
			}
			if f.passesOver(name+"/"+folder+step, step) {
				return false
			}
			folder += step + "/"
		}
		return true
	}
	for _, member := range members {
		// pandas gives the one member of AAPL.zip no extension.
		lone := len(members) == 1 && (named || filepath.Ext(member) == "")
		switch {
		case !reaches(member):
		case !lone && !dataFile.MatchString(filepath.Base(member)):
			f.skipped = append(f.skipped, name+"/"+member)
		default:
			if err := f.addFile(filepath.Join(path, member), filepath.Join(absolute, member), name+"/"+member, !named || !lone); err != nil {
				return err
			}
		}
	}
	return nil
}
