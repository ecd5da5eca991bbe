package cell

import (
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestQuantity(t *testing.T) {
	for _, c := range []struct {
		text string
		mark byte
		want float64
	}{
		{"1,234.5", Point, 1234.5}, {"1.234,5", Comma, 1234.5}, {"1\u202f234,5", Comma, 1234.5}, {"1'234.5", Point, 1234.5},
		{"12,34,567", Point, 1234567}, {"1,2345E+03", Comma, 1234.5}, {"$12", Point, 12}, {"12,5 €", Comma, 12.5},
		{"１２.５", Point, 12.5}, {"-.5", Point, -0.5}, {"4.35M", Point, 4_350_000}, {"0.30000000000000004", Point, 0.30000000000000004},
	} {
		if got, ok := Quantity(c.text, c.mark); !ok || got != c.want {
			t.Errorf("Quantity(%q, %c) = %v, %t; want %v", c.text, c.mark, got, ok, c.want)
		}
	}
	for _, text := range []string{"", ".", "12,5", "0,123", "1,23,4", "1.2.3", "inf", "NaN", "1e999", "0x1p2", "1_0", "5%", "1 2"} {
		if got, ok := Quantity(text, Point); ok {
			t.Errorf("Quantity(%q) = %v, want it refused", text, got)
		}
	}
}

// FuzzNumber holds the fast path to strconv.
func FuzzNumber(f *testing.F) {
	for _, s := range []string{"0", "228.75", ".1", "9007199254740993", "0.0000000000001", "999999999999999"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		got, ok := Number(s, Point)
		if want, err := strconv.ParseFloat(s, 64); strings.Trim(s, "0123456789.") == "" && (ok != (err == nil) || ok && got != want) {
			t.Errorf("Number(%q) = %v, %t; strconv gives %v, %v", s, got, ok, want, err)
		}
	})
}

func TestStamp(t *testing.T) {
	want := time.Date(2025, 2, 3, 15, 30, 0, 0, time.UTC).Unix()
	for kind, texts := range map[Kind][]string{
		Wall: {
			"2025-02-03 15:30", "2025/2/3T15:30:00", "20250203 153000", "20250203  15:30:00", "202502031530", "2025-02-03 15:29:59.999",
			"3 Feb 2025 3:30 pm", "Feb 3, 2025, 03:30:00\u202fPM", "03FEB2025:15:30:00", "2025年2月3日 15:30", "45691.6458", "45691,645833333",
			"20250203 153,000", "20250203 153\u00a0000", "2025-02-03 0.6458333",
		},
		Rounded: {"1.7385966e+12"}, // too few digits to be sure of the second
		Instant: {"1738596600", "1.738596600e+12", "1,738,596,600", "2025-02-03T15:30Z", "2025-02-03 21:00:00+05:30", "2025-02-03 10:30:00 GMT-0500"},
		Invalid: {"", "228.75", "2025-02-30", "2025-02-03 25:00", "2025-02-03 15:61", "2025-02-03 15:30 IST", "13/13/2025", "1899-12-30", "2025-02-03 15.30"},
	} {
		var p Parser
		for _, text := range texts {
			s := p.Stamp(text)
			if s.Kind != kind || kind != Invalid && s.Clock-60*int64(s.Offset) != want {
				t.Errorf("Stamp(%q) = %+v, want kind %d at %d", text, s, kind, want)
			}
		}
	}
}

// FuzzStamp checks that remembering the last stamp changes no answer.
func FuzzStamp(f *testing.F) {
	f.Add("2025-02-03 09:30", "2025-02-03 09:35:00-05:00")
	f.Add("2025-02-03T09:30:00Z", "2025-02-03T15:55:00Z")
	f.Add("2025-02-03 11:30 PM", "2025-02-03 12:30 PM")
	f.Add("2025-02-03 23:59:59.9", "2025-02-03 24:00:59.9")
	f.Add("2025-03-09 01:30 US/Eastern", "2025-03-09 03:30 US/Eastern")
	f.Add("2/3/20 9:30", "2/3/2025 9:30 AM")
	f.Fuzz(func(t *testing.T, first, second string) {
		var used, fresh Parser
		used.Stamp(first)
		if got, want := used.Stamp(second), fresh.Stamp(second); got != want {
			t.Errorf("Stamp(%q) = %+v after %q, and %+v alone", second, got, first, want)
		}
	})
}
