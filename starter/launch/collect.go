package launch

import (
	"context"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/upkeep"
)

// A Policy picks the runs that [Home.Collect] removes: those whose IDs are in
// Remove and, if Keep or Before is set, all but the newest Keep and those created
// since Before. A running run always stays. With DryRun, so does everything.
type Policy = upkeep.Policy

// A Collection lists the runs that were Removed, and counts the Objects and Bytes.
type Collection = upkeep.Collection

// Collect removes runs by the policy, and then all that no other run needs. It
// is safe beside running runs, and beside those of other programs.
func (h *Home) Collect(ctx context.Context, p Policy) (*Collection, error) {
	return upkeep.Collect(ctx, h.Store, p, func() ([]*artifact.Run, error) { return h.Runs(ctx) })
}
