package verdict

import (
	"context"

	"github.com/topogrid/topogrid/pkg/factorial"
)

// Models fits the mixed models to the cells, and to the same cells in each
// placebo market, which gives every term a PPlacebo. No term gets one unless all
// the cells have a placebo with measures.
func Models(ctx context.Context, cells []Cell) (*factorial.Tables, error) {
	if err := check(cells); err != nil {
		return nil, err
	}
	tables := factorial.Analyse(gridIn(cells, 0))
	if len(cells) == 0 || len(where(cells, hasPlacebo)) < len(cells) {
		return tables, nil
	}
	placebos := make([]*factorial.Tables, len(cells[0].Placebo.Replicates))
	for r := range placebos {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		placebos[r] = factorial.Analyse(gridIn(cells, r+1))
	}
	tables.Calibrate(placebos)
	return tables, nil
}
