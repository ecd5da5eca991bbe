// Package prepare readies the study for package launch, which knows no market.
package prepare

import (
	"context"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

// Study reads and checks a study's files, as `starter run` does. It returns the
// settings for [activities.Study], or for a program that extends it, and the
// record of a new run, with any warnings.
//
// For files inside archives, the Home needs barfile.Open as its OpenFile.
func Study(ctx context.Context, s study.Study) (activities.Plan, *artifact.Run, error) {
	if err := s.Validate(); err != nil {
		return activities.Plan{}, nil, err
	}
	found, err := survey.Study(ctx, s.WithPaths(resolved.Absolute), nil, "")
	if err != nil {
		return activities.Plan{}, nil, err
	}
	defer found.Close()
	return *found.Plan, found.Record(), nil
}
