package table

import (
	"archive/zip"
	"bytes"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// zipped returns a zip file of empty members.
func zipped(names ...string) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, name := range names {
		must(z.Create(name))
	}
	must(0, z.Close())
	return b.Bytes()
}

func TestText(t *testing.T) {
	// The bytes of each encoding are iconv's.
	for _, c := range []struct{ name, text, format, rows string }{
		{"simplified Chinese", "\xc8\xd5\xc6\xda,\xbf\xaa\xc5\xcc,\xca\xd5\xc5\xcc,1\n", "CSV, GBK", "日期|开盘|收盘|1"},
		{"traditional Chinese", "\xa4\xe9\xb4\xc1,\xb6\x7d\xbd\x4c,\xa6\xac\xbd\x4c,1\n", "CSV, Big5", "日期|開盤|收盤|1"},
		{"Japanese, with a bar in a letter", "\x93\xfa\x95\x74,\x8e\x6e\x92\x6c,\x8f\x49\x92\x6c,\x83\x7c,1\n", "CSV, Shift JIS", "日付|始値|終値|ポ|1"},
		{"Japanese on Unix", "\xc6\xfc\xc9\xd5,\xbb\xcf\xc3\xcd,\xbd\xaa\xc3\xcd,1\n", "CSV, EUC-JP", "日付|始値|終値|1"},
		{"Korean", "\xc0\xcf\xc0\xda,\xbd\xc3\xb0\xa1,\xc1\xbe\xb0\xa1,1\n", "CSV, EUC-KR", "일자|시가|종가|1"},
		{"Russian", "\xc4\xe0\xf2\xe0,\xce\xf2\xea\xf0.,\xc7\xe0\xea\xf0.,1\n", "CSV, Windows-1251", "Дата|Откр.|Закр.|1"},
		{"German", "Datum;Er\xf6ffnung;Schluss\n", "CSV with semicolons", "Datum|Eröffnung|Schluss"},

		{"whole lines in quotes", "\"t\to\tc\"\r\n\"1 2\t3,5\t4\"\r\n", "TSV", "t|o|c/1 2|3,5|4"},
		{"with quotes inside", `"t,o,v"` + "\n" + `"1,2,""3,000"""` + "\n", "CSV", "t|o|v/1|2|3,000"},
		{"only lines with a comma", "t;o;c\n\"1;2,5;3,5\",,\n", "CSV with semicolons", "t|o|c/1|2,5|3,5"},
		{"each field in quotes", `"t","a,b,c","d"` + "\n", "CSV", "t|a,b,c|d"},

		{"two columns", "time;close\n2025-02-03 09:30;83,73\n", "CSV with semicolons", "time|close/2025-02-03 09:30|83,73"},
		{"two columns with spaces", "time,close\n2/3/2025 9:30 AM,83.73\n", "CSV", "time|close/2/3/2025 9:30 AM|83.73"},
		{"a semicolon in a note", "t,c,a;b\n1,2,x;y\n", "CSV", "t|c|a;b/1|2|x;y"},
		{"a comma among spaces", "20250203 0930 1 2 3 4 5,000\n", "text in columns", "20250203|0930|1|2|3|4|5,000"},
		{"two columns of JSON", `{"s":"ok","t":[1,2],"c":[3,4]}`, "JSON", "index|t|c/|1|3/|2|4"},
		{"two lists beside the bars", `{"a":[1],"b":[2],"bars":[{"t":1,"c":2}]}`, "JSON", "t|c/1|2"},
	} {
		format, rows := rowsOf(t, strings.NewReader(c.text))
		var lines []string
		for _, cells := range rows {
			lines = append(lines, strings.Join(cells, "|"))
		}
		if diff := cmp.Diff([]string{c.format, c.rows}, []string{format, strings.Join(lines, "/")}); diff != "" {
			t.Errorf("%s: %s", c.name, diff)
		}
	}
}

func TestProse(t *testing.T) {
	const notice = "These prices come with no warranty.\n"
	for text, want := range map[string]bool{
		notice + "Each file has the columns\nDateTime, Open, High, Low, Close\n": true,
		notice + "2025-02-03 09:30,1,2\n2025-02-03 09:35,1,2\n":                  false,
		"Time Open High Low Close\n":                                             false,
	} {
		must(0, Each(strings.NewReader(text), func(table *Table) error {
			if table.Prose != want {
				t.Errorf("Prose is %t for %q", table.Prose, text)
			}
			return nil
		}))
	}
}
