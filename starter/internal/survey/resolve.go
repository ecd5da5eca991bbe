package survey

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// resolve fills in s's assets and quarters, and checks that every cell can be fitted.
func (r *reading) resolve(s study.Study) (_ study.Study, units []*unit, notes []string, err error) {
	s.Assets = r.respell(s.Assets)
	if notes, err = r.unreadable(s.Assets); err != nil {
		return s, nil, nil, err
	}
	s, designNotes, err := r.design(s)
	if err != nil {
		// The likeliest cause, if there is a note of it, would otherwise go unseen.
		if i := slices.IndexFunc(r.notes, func(n barfile.Note) bool { return strings.Contains(n.Text, "set --calendar") }); i >= 0 {
			err = fmt.Errorf("%w\n%s", err, r.notes[i].Text)
		}
		return s, nil, nil, err
	}
	studied := setOf(s.Assets)
	for _, u := range r.units {
		if slices.ContainsFunc(u.assets, func(a *asset) bool { return studied[a.name] }) {
			units = append(units, u)
		}
	}
	for _, n := range r.notes {
		if n.Assets == nil || slices.ContainsFunc(n.Assets, func(name string) bool { return studied[name] }) {
			notes = append(notes, n.Text)
		}
	}
	return s, units, append(notes, designNotes...), nil
}

// respell lets a study list in capitals a symbol that has small letters, such
// as EURUSDm, unless another asset has that name.
func (r *reading) respell(listed []string) []string {
	listed = slices.Clone(listed)
	for _, u := range r.units {
		for _, a := range u.assets {
			if capitals := strings.ToUpper(a.name); r.assets[capitals] == nil {
				if i := slices.Index(listed, capitals); i >= 0 {
					listed[i] = a.name
				}
			}
		}
	}
	return listed
}

// unreadable refuses files that cannot be read, but for those whose names mark
// them as another asset's than the study lists.
func (r *reading) unreadable(listed []string) (notes []string, err error) {
	const shown = 5
	allFound := len(listed) > 0 && !slices.ContainsFunc(listed, func(name string) bool { return r.assets[name] == nil })
	var errs []error
	seen := map[string]bool{}
	for _, f := range r.files {
		switch {
		case f.err == nil:
		case allFound && f.Asset != "" && !slices.Contains(listed, f.Asset):
			notes = append(notes, fmt.Sprintf("passed over %s, which cannot be read and seems to hold no listed asset", f.Name))
		case !seen[f.err.Error()]: // Files of one layout share their errors.
			errs, seen[f.err.Error()] = append(errs, f.located()), true
		}
	}
	if len(errs) > shown {
		errs = append(errs[:shown], fmt.Errorf("and %d more; `starter data check` reads any one alone", len(errs)-shown))
	}
	return notes, errors.Join(errs...)
}

// located returns the file's error with its whole path.
func (f *file) located() error {
	if dir, ok := strings.CutSuffix(f.Path, f.Name); ok && strings.HasPrefix(f.err.Error(), f.Name) {
		return fmt.Errorf("%s%w", dir, f.err)
	}
	return f.err
}

func list(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return display.Some(names, 12)
}
