package barfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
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
}

// Entry is a file to read.
type Entry struct {
	Path string `json:"path"`
	Source
}

var (
	dataFile = regexp.MustCompile(`(?i)\.(csv|tsv|txt|tab|dat|prn|json|jsonl|ndjson|parquet|parq|pq|xlsx|xlsm)(\.gz)?$|^[^.]+\.gz$`)
	// clutter is what sits beside data and is not worth a word.
	clutter = regexp.MustCompile(`^[.~]|^__MACOSX$|^_SUCCESS$|^(LICEN[CS]E|NOTICE|COPYING)|` +
		`(?i:^(readme|licen[cs]e)(\.|$)|^thumbs\.db$|^desktop\.ini$|\.(md|lock|ya?ml)$|~$)`)
)

// Find lists the bar files among paths and in the folders below them, sorted
// by path. A path may be a glob pattern. Within folders it passes over hidden
// files, lock files, READMEs and licences, and warns of other files whose
// extension it does not know.
func Find(paths []string) ([]Entry, []string, error) {
	f := finder{seen: map[string]bool{}}
	for _, path := range paths {
		matches := []string{path}
		if _, err := os.Stat(path); err != nil {
			if globbed, _ := filepath.Glob(path); len(globbed) > 0 {
				matches = globbed
			}
		}
		skipped, reached := len(f.skipped), f.reached
		for _, match := range matches {
			if err := f.add(match, filepath.Base(match), true); err != nil {
				return nil, nil, err
			}
		}
		if f.reached == reached {
			has := "no files"
			if others := f.skipped[skipped:]; len(others) > 0 {
				has = "only " + some(others)
			}
			return nil, nil, fmt.Errorf("%s holds %s; it needs bars as .csv, .tsv, .txt, .json, .jsonl, .parquet "+
				"or .xlsx, which may be gzipped", path, has)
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
	warnings := f.warnings
	if len(f.skipped) > 0 {
		slices.Sort(f.skipped)
		warnings = append(warnings, fmt.Sprintf("skipped %s of unknown type (%s); name a file directly to have it read",
			count(len(f.skipped), "file"), some(f.skipped)))
	}
	return f.entries, warnings, nil
}

type finder struct {
	entries  []Entry
	skipped  []string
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
	if !named && !info.IsDir() && (!info.Mode().IsRegular() || !dataFile.MatchString(info.Name())) {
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
	switch {
	case info.IsDir() && named:
		return f.addFolder(path, "")
	case info.IsDir() && holdsResults(path):
		f.warnings = append(f.warnings, fmt.Sprintf("skipped the folder %s, which holds a run's results", name))
		return nil
	case info.IsDir():
		return f.addFolder(path, name+"/")
	case info.Size() > table.MaxBytes:
		return fmt.Errorf("%s is over the limit of %d GiB a file; split it by asset or by year", path, table.MaxBytes>>30)
	case len(f.entries) == maxFiles:
		return fmt.Errorf("%s: there are over %d files, which is the limit; name a smaller folder", path, maxFiles)
	}
	f.reached++
	f.entries = append(f.entries, Entry{path, Source{name, assetOfPath(absolute), !named}})
	return nil
}

// holdsResults reports whether a run wrote to dir. Bars exported there would
// otherwise come back as input.
func holdsResults(dir string) bool {
	_, noStudy := os.Stat(filepath.Join(dir, "study.yaml"))
	_, noSummary := os.Stat(filepath.Join(dir, "summary.json"))
	return noStudy == nil && noSummary == nil
}

func (f *finder) addFolder(path, prefix string) error {
	children, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, child := range children {
		if clutter.MatchString(child.Name()) {
			continue
		}
		if err := f.add(filepath.Join(path, child.Name()), prefix+child.Name(), false); err != nil {
			return err
		}
	}
	return nil
}
