package barfile

import (
	"bufio"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// WriteCSV writes bars by time, and those of one time in the order of series,
// under the header time,asset,open,high,low,close,volume. Times are RFC 3339 in
// UTC, and numbers read back exactly. A symbol that a spreadsheet would run as
// a formula gets a leading apostrophe, which [Read] removes.
func WriteCSV(w io.Writer, series ...market.Series) error {
	type cursor struct {
		asset string
		bars  []market.Bar
	}
	var open []cursor
	for _, s := range series {
		open = append(open, cursor{"," + textCell(s.Asset), s.Bars})
	}
	out := bufio.NewWriterSize(w, 64<<10)
	line := []byte("time,asset,open,high,low,close,volume\n")
	if _, err := out.Write(line); err != nil {
		return err
	}
	for {
		if open = slices.DeleteFunc(open, func(c cursor) bool { return len(c.bars) == 0 }); len(open) == 0 {
			return out.Flush()
		}
		now := slices.MinFunc(open, func(a, b cursor) int { return byTime(a.bars[0], b.bars[0]) }).bars[0].Time
		line = time.Unix(now, 0).UTC().AppendFormat(line[:0], time.RFC3339)
		stamp := len(line)
		for i, c := range open {
			b := c.bars[0]
			if b.Time != now {
				continue
			}
			open[i].bars = c.bars[1:]
			line = append(line[:stamp], c.asset...)
			for _, v := range [...]float64{b.Open, b.High, b.Low, b.Close, b.Volume} {
				line = appendNumber(append(line, ','), v)
			}
			line = append(line, '\n')
			if _, err := out.Write(line); err != nil {
				return err
			}
		}
	}
}

func appendNumber(b []byte, v float64) []byte {
	if v == math.Trunc(v) && math.Abs(v) < 1e15 {
		return strconv.AppendInt(b, int64(v), 10)
	}
	return strconv.AppendFloat(b, v, 'f', -1, 64)
}

func textCell(s string) string {
	if strings.IndexAny(s, formulaStart) == 0 {
		s = "'" + s
	}
	if strings.ContainsAny(s, "\",;|\t\r\n") {
		return `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
	}
	return s
}
