package table

import (
	"bytes"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

const (
	saveAsTable = "save the bars as Parquet or CSV"
	unpackIt    = "unpack it first"
)

// foreignFormats are those in which people keep bars, and which are not read.
var foreignFormats = []struct {
	at           int
	magic        string
	name, remedy string
}{
	{0, "\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook", "save it as plain .xlsx or CSV"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7z archive", unpackIt},
	{0, "Rar!\x1a\x07", "a RAR archive", unpackIt},
	{0, "PK\x07\x08", "a zip archive in several parts", unpackIt},
	{0, "PARE", "encrypted Parquet", "save it without encryption"},
	{0, "FEA1", "Feather version 1", "save it as version 2, Parquet or CSV"},
	{0, "\x89HDF\r\n", "HDF5", saveAsTable},
	{0, "\x80\x02", "a Python pickle", saveAsTable},
	{0, "\x80\x03", "a Python pickle", saveAsTable},
	{0, "\x80\x04\x95", "a Python pickle", saveAsTable},
	{0, "\x80\x05\x95", "a Python pickle", saveAsTable},
	{0, "\x93NUMPY", "NumPy's format", saveAsTable},
	{0, "X\n\x00\x00\x00", "R's RDS format", saveAsTable},
	{4, "\nX\n\x00\x00\x00", "R's RData format", saveAsTable},
	{0, "MATLAB 5.0 MAT", "MATLAB's format", saveAsTable},
	{0, "<stata_dta>", "Stata's format", saveAsTable},
	{0, "Obj\x01", "Avro", saveAsTable},
	{0, "SQLite format 3\x00", "an SQLite database", saveAsTable},
	{8, "DUCK\x40\x00", "a DuckDB database", saveAsTable},
	{0, "DBN\x01", "Databento's DBN", saveAsTable},
	{0, "DBN\x02", "Databento's DBN", saveAsTable},
	{0, "DBN\x03", "Databento's DBN", saveAsTable},
	{0, "\xff\xfe\x00\x00", "UTF-32", "save the file as UTF-8"},
}

var errArchive = pack.Refuse("this is an archive; give the path of the file itself, or end its name in .zip or .tar")

// refuseForeign names the format of a file that starts with head, if it is one that is not read.
func refuseForeign(head []byte) error {
	if pack.IsTar(head) {
		return errArchive
	}
	if codec := pack.CodecOf(head); codec != nil {
		return pack.Unsupported(codec.Name+" within another compression", unpackIt)
	}
	for _, f := range foreignFormats {
		if len(head) > f.at && bytes.HasPrefix(head[f.at:], []byte(f.magic)) {
			return pack.Unsupported(f.name, f.remedy)
		}
	}
	return nil
}
