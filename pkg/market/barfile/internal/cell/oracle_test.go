package cell

import (
	"testing"
	"time"
)

// FuzzStampAgreesWithGo checks that a text which package time reads in a usual
// layout is read as the same time, or else refused.
func FuzzStampAgreesWithGo(f *testing.F) {
	layouts := []string{
		time.RFC3339, time.DateTime, time.DateOnly, time.RFC1123Z, "2006-01-02 15:04", "2006-01-02 15:04:05 -0700", "2006/1/2 3:04 PM",
		"20060102 150405", "20060102T1504", "02-Jan-2006 15:04:05", "2 January 2006 3:04:05 pm", "Jan 2, 2006 15:04", "1/2/2006 15:04", "1/2/06 15:04",
	}
	for _, layout := range layouts {
		f.Add(time.Date(2025, 2, 3, 0, 30, 0, 0, time.FixedZone("", -5*3600)).Format(layout))
	}
	f.Add("1/1/0001 00:00") // .NET writes this for no date.
	f.Add("01-Jan-0001 00:00:00")
	f.Fuzz(func(t *testing.T, text string) {
		s := new(Parser).Stamp(text)
		got, ok := s.Clock-60*int64(s.Offset), s.Kind != Invalid
		if ok && s.Loose != (LooseDate{}) {
			var day int64
			day, ok = s.Loose.In(MonthFirst)
			got += day
		}
		for _, layout := range layouts {
			if want, err := time.Parse(layout, text); ok && err == nil && got != want.Round(time.Second).Unix() {
				t.Errorf("Stamp(%q) is %v, but in the layout %s it is %v", text, time.Unix(got, 0).UTC(), layout, want.UTC())
			}
		}
	})
}
