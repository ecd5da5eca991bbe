package barfile

import (
	"bufio"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// WriteCSV writes each series in turn under the header
// time,asset,open,high,low,close,volume. Times are RFC 3339 in UTC, and numbers
// read back exactly. A symbol that a spreadsheet would run as a formula gets a
// leading apostrophe, which [Read] removes.
func WriteCSV(w io.Writer, series ...market.Series) error {
	out := bufio.NewWriterSize(w, 64<<10)
	line := []byte("time,asset,open,high,low,close,volume\n")
	if _, err := out.Write(line); err != nil {
		return err
	}
	for _, s := range series {
		asset := "," + textCell(s.Asset)
		for _, b := range s.Bars {
			line = append(time.Unix(b.Time, 0).UTC().AppendFormat(line[:0], time.RFC3339), asset...)
			for _, v := range [...]float64{b.Open, b.High, b.Low, b.Close, b.Volume} {
				line = appendNumber(append(line, ','), v)
			}
			line = append(line, '\n')
			if _, err := out.Write(line); err != nil {
				return err
			}
		}
	}
	return out.Flush()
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
