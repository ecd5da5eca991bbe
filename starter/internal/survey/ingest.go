package survey

import (
	"context"
	"reflect"
	"slices"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// Ingest computes the graph's ingest steps from the bars that the survey parsed,
// so that no worker parses the files again, and then frees those bars. A step
// that fails here is left to the workflow, which tries it and reports why.
func (r *Result) Ingest(ctx context.Context, s *dag.Session, g *dag.Graph) {
	defer r.Close()
	for path, check := range r.checks {
		saveRecord(path, check)
	}
	parsed := false
	for _, read := range r.readings {
		read.remember()
		parsed = parsed || read.set != nil
	}
	if !parsed {
		return
	}
	steps := slices.DeleteFunc(slices.Clone(g.Nodes()), func(n *dag.Node) bool { return n.Stage != activities.Ingest })
	ctx = activities.WithParsed(ctx, r.parsed())
	_ = inParallel(ctx, steps, func(n *dag.Node) error {
		if _, err := s.Execute(ctx, n, artifact.Origin{Workflow: s.Run}); dag.Passing(ctx, err) {
			return err
		}
		return nil
	})
}

// Close frees the bars that the survey parsed.
func (r *Result) Close() {
	for _, read := range r.readings {
		read.close()
	}
}

func (r *reading) uses(o barfile.Options, spec market.CalendarSpec) bool {
	return r.options == o && reflect.DeepEqual(r.spec, spec)
}

// parsed finds a step's bars among the readings. A unit has all the files of its assets.
func (r *Result) parsed() activities.Parsed {
	assets := map[*reading]map[activities.File][]string{}
	for _, read := range r.readings {
		assets[read] = map[activities.File][]string{}
		for _, f := range read.files {
			if f.read != nil {
				assets[read][activities.File{Source: f.read.Source, Ref: artifact.Ref{Digest: f.ref.Digest}}] = f.read.Assets
			}
		}
	}
	return func(files []activities.File, o barfile.Options, spec market.CalendarSpec) (all []market.Series, err error) {
		at := slices.IndexFunc(r.readings, func(read *reading) bool { return read.set != nil && read.uses(o, spec) })
		if at < 0 {
			return nil, nil
		}
		var names []string
		for _, f := range files {
			own, ok := assets[r.readings[at]][f]
			if !ok {
				return nil, nil
			}
			names = append(names, own...)
		}
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			s, err := r.readings[at].set.Series(name)
			if err != nil {
				return nil, err
			}
			all = append(all, s)
		}
		return all, nil
	}
}
