package launch

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// Files hashes input files. A plan's settings need the Ref of each, for
// [dag.File], and the run's record needs the list.
func (h *Home) Files(paths ...string) (files []artifact.File, err error) {
	files = make([]artifact.File, len(paths))
	for i, path := range paths {
		if files[i], err = h.hash(path); err != nil {
			return nil, inputError{err}
		}
	}
	return files, nil
}

func (h *Home) hash(path string) (artifact.File, error) {
	r, err := h.options.OpenFile(path)
	if err != nil {
		return artifact.File{}, err
	}
	defer r.Close()
	ref, err := artifact.NewHasher(r).Ref()
	abs, absErr := filepath.Abs(path)
	return artifact.File{Path: abs, Ref: ref}, errors.Join(err, absErr)
}

// warnOfChanges names the input files that are no longer as a run found them.
func (h *Home) warnOfChanges(files []artifact.File) {
	defer h.sayIfSlow("comparing the input files with the run's copies")()
	var gone []string
	for _, f := range files {
		if now, err := h.hash(f.Path); err != nil {
			gone = append(gone, f.Path)
		} else if now.Ref != f.Ref {
			h.warn("%s has changed since the run began; the run keeps to its stored copy, and `starter run` takes the new one", f.Path)
		}
	}
	if len(gone) > 0 {
		h.warn("cannot read %s; the run keeps to its stored copies", briefly(gone))
	}
}

// upload copies to the store each file that is not there and whole.
func (h *Home) upload(ctx context.Context, files []artifact.File) error {
	var g errgroup.Group
	g.SetLimit(8)
	for _, f := range files {
		g.Go(func() error { return h.retry(ctx, func() error { return h.uploadOne(ctx, f) }) })
	}
	return g.Wait()
}

func (h *Home) uploadOne(ctx context.Context, f artifact.File) error {
	lost := h.Store.Check(ctx, f.Ref)
	if !artifact.Lost(lost) {
		return lost
	}
	r, err := h.options.OpenFile(f.Path)
	if err == nil {
		defer r.Close()
		err = h.Store.Upload(ctx, f.Ref, r)
	}
	if err != nil {
		return fmt.Errorf("copy %s to the store: %w", f.Path, err)
	}
	if errors.Is(lost, artifact.ErrDamaged) {
		h.warn("%v, and was copied again from %s", lost, f.Path)
	}
	return nil
}

// Rebuild restores, in this process, what the store has lost of a run that is
// over: its input files from where it found them, and its steps from those.
func (h *Home) Rebuild(ctx context.Context, run *artifact.Run) error {
	plan, err := h.Plan(ctx, run)
	if err != nil {
		return err
	}
	var a dag.Archive
	graph, err := plan.Graph(h.programs...)
	if err == nil {
		a, err = h.Inspect(ctx, run)
	}
	if err != nil {
		return err
	}
	if h.options.Worker.Context != nil {
		ctx = h.options.Worker.Context(ctx)
	}
	return errors.Join(h.upload(ctx, run.Files), graph.Rebuild(ctx, a))
}
