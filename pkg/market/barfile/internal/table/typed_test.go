package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// sample returns a file that testdata/make.py wrote with pyarrow or polars.
func sample(name string) []byte { return must(os.ReadFile(filepath.Join("testdata", name))) }

// each calls visit for each row in r, and returns the last table's format.
func each(r io.Reader, visit func(cells []string)) (format string, err error) {
	err = Each(r, func(t *Table) error {
		for format = t.Format; ; {
			row, err := t.Next()
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			visit(row.Cells)
		}
	})
	return format, err
}

func rowsOf(t *testing.T, r io.Reader) (format string, rows [][]string) {
	t.Helper()
	format, err := each(r, func(cells []string) { rows = append(rows, slices.Clone(cells)) })
	if err != nil {
		t.Fatal(err)
	}
	return format, rows
}

func TestTypedValues(t *testing.T) {
	// The values that make.py gives. The list is left out.
	want := map[string]string{
		"int8": "-128", "int64": "-9223372036854775808", "uint8": "255", "uint16": "65535", "uint32": "4294967295", "uint64": "18446744073709551615",
		"half": "-84.0625", "single": "84.01", "double": "0.30000000000000004", "decimal": "-840100e-4", "bool": "true",
		"text": "BRK.B", "large": "600519", "view": "longer than twelve bytes", "category": "ES=F",
		"date": "2025-02-03", "clock": "09:30:00", "wall": "2025-02-03 09:30:00", "instant": "2025-02-03T09:30:00Z", "far": "2610-02-03 09:30:00",
		"bid open": "1", "bid close": "2",
	}
	for _, name := range []string{
		"types-snappy.parquet", "types-v2.parquet", "types-lz4.feather", "types-zstd.feather", "types-stream.arrows", "types-polars.arrow",
	} {
		t.Run(name, func(t *testing.T) {
			// A pipe cannot be read in place.
			for _, r := range []io.Reader{bytes.NewReader(sample(name)), iotest.HalfReader(bytes.NewReader(sample(name)))} {
				_, rows := rowsOf(t, r)
				if len(rows) != 4 || !blank(rows[2]) || !slices.Equal(rows[1], rows[3]) {
					t.Fatalf("want a header, values, nulls and the same values, but got %q", rows)
				}
				got := map[string]string{}
				for i, name := range rows[0] {
					if name+rows[1][i] != "" {
						got[name] = rows[1][i]
					}
				}
				if diff := cmp.Diff(want, got); diff != "" {
					t.Error(diff)
				}
			}
		})
	}
}

// withFooter returns a Parquet file with its metadata changed.
func withFooter(file []byte, change func(*format.FileMetaData)) []byte {
	meta := must(parquet.OpenFile(bytes.NewReader(file), int64(len(file)))).Metadata()
	change(meta)
	footer := must(thrift.Marshal(new(thrift.CompactProtocol), meta))
	body := file[:len(file)-8-int(binary.LittleEndian.Uint32(file[len(file)-8:]))]
	return slices.Concat(body, footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte("PAR1"))
}

func withRows(file []byte, rows int64) []byte {
	return withFooter(file, func(m *format.FileMetaData) {
		m.NumRows, m.RowGroups[0].NumRows, m.RowGroups[0].Columns[0].MetaData.NumValues = rows, rows, rows
	})
}

// refusal reads a file, which must be refused in little memory.
func refusal(t *testing.T, file []byte) string {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := each(bytes.NewReader(file), func([]string) {})
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 300<<20 {
		t.Errorf("allocated %d MiB before: %v", (after.TotalAlloc-before.TotalAlloc)>>20, err)
	}
	return fmt.Sprint(err)
}

func TestWhatExpandsIsRefused(t *testing.T) {
	const expands = "over 200 times its size"
	long := sample("long-text.feather")
	size := func(n uint64) []byte { return append(binary.LittleEndian.AppendUint64(nil, n), "\x28\xb5\x2f\xfd"...) }
	for name, c := range map[string]struct {
		file []byte
		says string
	}{
		"rows in Parquet":          {sample("many-rows.parquet"), expands},
		"rows in Feather":          {sample("many-rows.feather"), expands},
		"one text in Parquet":      {sample("long-text.parquet"), expands},
		"one text in Feather":      {long, expands},
		"repeated text in Parquet": {sample("repeated-text.parquet"), expands},
		"repeated text in Feather": {sample("repeated-text.feather"), expands},
		"billions of rows":         {withRows(sample("many-rows.parquet"), 3e9), "limit of 100 million rows"},
		"rows that a footer hides": {withRows(sample("types-snappy.parquet"), 2), "3 values in 2 rows"},
		"size that Feather hides":  {bytes.Replace(long, size(50_000_000), size(5), 1), expands},
	} {
		if got := refusal(t, c.file); !strings.Contains(got, c.says) {
			t.Errorf("%s: the error is %s, want it to say %q", name, got, c.says)
		}
	}
}

func TestRunsAreCounted(t *testing.T) {
	// By Parquet's Encodings.md: a run of 2³⁰ fives, then two groups of eight values of 3 bits.
	runs := slices.Concat(binary.AppendUvarint(nil, 1<<30<<1), []byte{5}, []byte{2<<1 | 1}, make([]byte, 6))
	if got, want := valuesIn(append([]byte{3}, runs...), format.RLEDictionary), int64(1<<30+16); got != want {
		t.Errorf("counted %d values, want %d", got, want)
	}
}

func TestValidFilesAreNotCalledDamaged(t *testing.T) {
	types := sample("types-snappy.parquet")
	withCodec := func(codec format.CompressionCodec) []byte {
		return withFooter(types, func(m *format.FileMetaData) { m.RowGroups[0].Columns[3].MetaData.Codec = codec })
	}
	for feature, file := range map[string][]byte{
		"Parquet's LZ4 codec":   withCodec(format.Lz4),
		"Parquet's LZO codec":   withCodec(format.LZO),
		"Parquet summary":       withFooter(types, func(m *format.FileMetaData) { m.RowGroups[0].Columns[0].FilePath = "part-0.parquet" }),
		"encrypted Parquet":     slices.Concat([]byte("PARE"), types[4:]),
		"Parquet with lists":    sample("lists.parquet"),
		"Feather with lists":    sample("lists.feather"),
		`the column "symbol"`:   sample("runs.feather"),
		"Feather version 1":     []byte("FEA1\x00\x00\x00\x00"),
		"HDF5":                  []byte("\x89HDF\r\n\x1a\n"),
		"xlsb":                  zipped("[Content_Types].xml", "xl/workbook.bin"),
		"other than xlsx":       zipped("mimetype", "META-INF/manifest.xml"),
		"zstd with a window of": []byte("\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00"),
	} {
		if got := refusal(t, file); !strings.Contains(got, feature) || !strings.Contains(got, "not supported") || strings.Contains(got, "damaged") {
			t.Errorf("the error is %s, want it to call %q unsupported", got, feature)
		}
	}
}

func TestACutFileIsDamaged(t *testing.T) {
	for _, name := range []string{"types-v2.parquet", "types-lz4.feather"} {
		file := sample(name)
		for end := 8; end < len(file); end += 61 {
			if got := refusal(t, file[:end]); !strings.Contains(got, "damaged or cut short") {
				t.Fatalf("%s cut at %d: the error is %s", name, end, got)
			}
		}
	}
}

// FuzzEach checks that no file makes a reader panic or run out of memory, and
// that the cells are text.
func FuzzEach(f *testing.F) {
	for _, path := range must(filepath.Glob("testdata/types-*")) {
		f.Add(sample(filepath.Base(path)))
	}
	f.Add(sample("lists.feather"))
	f.Add(sample("lists.parquet"))
	f.Add([]byte("\"a\t\"\"b\"\"\tc\",,\r\n\xbf\xaa\xc5\xcc;1;2\n"))
	f.Add([]byte(`{"meta":{"symbol":"A"},"t":[1,2],"c":[NaN,"\u00e9"]}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		_, _ = each(bytes.NewReader(file), func(cells []string) { // Most are refused.
			if i := slices.IndexFunc(cells, func(c string) bool { return !utf8.ValidString(c) }); i >= 0 {
				t.Fatalf("the cell %q is not UTF-8", cells[i])
			}
		})
	})
}
