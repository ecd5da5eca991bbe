package survey

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
)

// Limits on one command's code, which every run of it copies.
const (
	maxCodeFiles = 2000
	maxCodeBytes = 512 << 20
)

// onlyBars returns the entries that are neither a signal's file nor that of the
// members, which may well lie among the bars.
func onlyBars(s study.Study, entries []barfile.Entry) []barfile.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e barfile.Entry) bool { return isSignalFile(s, e.Path) || e.Path == s.Universe.File })
}

func isSignalFile(s study.Study, path string) bool {
	for _, signal := range s.Signals {
		if signal.File == path {
			return true
		}
	}
	return false
}

// addOwn gives a point the files of its signals and steps, in place of their paths.
func (r *Result) addOwn(point *activities.Point) (notes []string, err error) {
	s := point.Study
	point.Own, point.Study = map[string]activities.Own{}, s.WithPaths(func(path string) string {
		if isSignalFile(s, path) {
			return filepath.Base(path)
		}
		return ""
	})
	for _, v := range s.GridVariants() {
		key, signal := "signals."+string(v), s.Signals[string(v)]
		var said []string
		if signal.File != "" {
			point.Own[key], said, err = r.signalFile(s, v)
		} else if len(signal.Command) > 0 {
			point.Own[key], said, err = r.code(signal.Step())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		notes = append(notes, said...)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Steps)) {
		own, said, err := r.code(s.Steps[name])
		if err != nil {
			return nil, fmt.Errorf("steps.%s: %w", name, err)
		}
		point.Own["steps."+name], notes = own, append(notes, said...)
	}
	return notes, nil
}

func (r *Result) signalFile(s study.Study, v score.Variant) (own activities.Own, notes []string, err error) {
	path := s.Signals[string(v)].File
	ref, err := r.use(path)
	if err != nil {
		return own, nil, err
	}
	name := filepath.Base(path)
	settings, cells := s.Signals[string(v)], map[market.Period][]string{}
	for _, q := range s.Quarters {
		cells[q] = s.In(q).Assets
	}
	settings.File = name
	record := recordPath(r.memory, ref, settings, s.Input.Timezone, s.Calendar, s.Assets, cells)
	check, known := r.checks[record]
	if !known && !loadRecord(record, &check) {
		f, err := barfile.Open(path)
		if err != nil {
			return own, nil, err
		}
		defer f.Close()
		check.Own.Files = map[string]artifact.Ref{name: ref}
		if check.Notes, err = check.Own.CheckSignal(s, v, name, f); err != nil {
			return own, nil, err
		}
	}
	if record != "" {
		r.checks[record] = check
	}
	return check.Own, check.Notes, nil
}

// A signalCheck is what was found in a signal's file. It is remembered as the
// readings of bars are.
type signalCheck struct {
	Own   activities.Own
	Notes []string
}

// code finds a command's files, and checks that it names no others.
func (r *Result) code(step study.Step) (own activities.Own, notes []string, err error) {
	own.Files = map[string]artifact.Ref{}
	var size int64
	dir := os.DirFS(cmp.Or(step.Dir, "."))
	for _, listed := range step.Code {
		root := filepath.ToSlash(filepath.Clean(listed))
		err := fs.WalkDir(dir, root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return fmt.Errorf("code: cannot read %s in %s (%w); give paths from the study file's folder", name, step.Dir, errors.Unwrap(err))
			case name != root && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "__pycache__"):
				if entry.IsDir() {
					return fs.SkipDir
				}
				return nil
			case entry.IsDir():
				return nil
			}
			own.Files[name], err = r.use(filepath.Join(step.Dir, name))
			if size += own.Files[name].Size; len(own.Files) > maxCodeFiles || size > maxCodeBytes {
				return fmt.Errorf("code: %s brings it over the limit of %d files or %d MB; list only what the command needs", listed, maxCodeFiles, maxCodeBytes>>20)
			}
			return err
		})
		if err != nil {
			return own, nil, err
		}
	}
	for i, arg := range step.Args() {
		path := arg
		if !filepath.IsAbs(arg) {
			path = filepath.Join(step.Dir, arg)
		}
		_, listed := own.Files[filepath.ToSlash(filepath.Clean(arg))]
		switch info, err := os.Stat(path); {
		case err != nil || !info.Mode().IsRegular() || listed:
		case i == 0 && (filepath.IsAbs(arg) || filepath.Base(arg) == arg): // an installed program
		case filepath.IsAbs(arg):
			notes = append(notes, fmt.Sprintf("a command names %s, which is not under its code: an edit there will not run it again, and workers need their own copy", arg))
		default:
			return own, nil, fmt.Errorf("the command names %s, but runs in a folder that holds only its code; add the file to code, or for an interpreter give the full path", arg)
		}
	}
	return own, notes, nil
}

// use adds a file to those that the plan reads.
func (r *Result) use(path string) (artifact.Ref, error) {
	if i := slices.IndexFunc(r.Files, func(f artifact.File) bool { return f.Path == path }); i >= 0 {
		return r.Files[i].Ref, nil
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return artifact.Ref{}, fmt.Errorf("%s is not a plain file; name one", path)
	}
	f, err := barfile.Open(path)
	if err != nil {
		return artifact.Ref{}, fmt.Errorf("%w; check the path", err)
	}
	defer f.Close()
	ref, err := artifact.NewHasher(f).Ref()
	if err == nil {
		r.Files = append(r.Files, artifact.File{Path: path, Ref: ref})
	}
	return ref, err
}
