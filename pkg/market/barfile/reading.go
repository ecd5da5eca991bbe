package barfile

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
)

// A reading is what was decided for a sheet together with the others of its layout.
type reading struct {
	order   cell.Order
	step    int64          // in seconds
	zone    *time.Location // of stamps that have none
	relabel bool           // stamps that claim UTC are in zone too
	stamp   string
	byID    bool // a column of identifiers tells assets apart
}

// readingFormat spells the reading of a file's tables from a given one on. A
// dry run shows it when it changes, so it is made to be read.
const readingFormat = "from %d dates %s step %d zone %s relabel %t stamp %s ids %t"

func encodeReadings(sheets []*sheet) string {
	var parts []string
	for i, s := range sheets {
		if r := s.reading; i == 0 || r != sheets[i-1].reading {
			zone := "-"
			if r.zone != nil {
				zone = strings.ReplaceAll(r.zone.String(), " ", "")
			}
			parts = append(parts, fmt.Sprintf(readingFormat, i, cmp.Or(r.order, "-"), r.step, zone, r.relabel, cmp.Or(r.stamp, "-"), r.byID))
		}
	}
	return strings.Join(parts, "; ")
}

// resettle gives the sheets the readings that their source holds.
func (d *draft) resettle() error {
	readings := make([]reading, len(d.sheets))
	for part := range strings.SplitSeq(d.src.Settled, "; ") {
		var r reading
		var from uint
		var zone string
		_, err := fmt.Sscanf(part, readingFormat, &from, &r.order, &r.step, &zone, &r.relabel, &r.stamp, &r.byID)
		if err == nil && zone != "-" {
			r.zone, err = zoneNamed(zone)
		}
		if err != nil || r.step <= 0 || r.step%60 != 0 {
			return fmt.Errorf("%s: cannot follow the reading %q; read the file afresh", d.src.Name, part)
		}
		for i := from; i < uint(len(readings)); i++ {
			readings[i] = r
		}
	}
	for i, s := range d.sheets {
		if s.dates != nil {
			s.settleDates(readings[i].order, Declared)
		}
		if s.reading = readings[i]; s.err != nil {
			return s.err
		}
		s.adoptStep(s.reading.step)
		if s.reading.zone == nil && s.isIntraday() && s.isZoneless() {
			return fmt.Errorf("%s: the reading %q gives no zone; read the file afresh", d.src.Name, d.src.Settled)
		}
	}
	d.nameTracks()
	return nil
}
