package table

import (
	"archive/zip"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// readWorkbook visits each visible sheet of an xlsx file.
func readWorkbook(data *io.SectionReader, visit func(*Table) error) error {
	if err := checkWorkbook(data); err != nil {
		return err
	}
	var book *excelize.File
	options := excelize.Options{RawCellValue: true, UnzipSizeLimit: maxInMemory, UnzipXMLSizeLimit: maxInMemory / 4}
	if err := guard("xlsx", func() (err error) {
		book, err = excelize.OpenReader(data, options)
		return err
	}); err != nil {
		return err
	}
	defer book.Close()
	props, err := book.GetWorkbookProps()
	if err != nil {
		return pack.Damaged("xlsx", err)
	}
	for _, sheet := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(sheet); !visible {
			continue
		}
		rows, err := book.Rows(sheet)
		if err != nil {
			continue // A chart sheet has no rows.
		}
		t := &Table{Format: "xlsx", Label: sheet, Epoch1904: props.Date1904 != nil && *props.Date1904, Next: sheetRows(rows)}
		if err := errors.Join(visit(t), rows.Close()); err != nil {
			return err
		}
	}
	return nil
}

// checkWorkbook refuses a zip file that is not xlsx, or that unpacks to too much.
func checkWorkbook(data *io.SectionReader) error {
	archive, err := zip.NewReader(data, data.Size())
	if err != nil {
		return pack.Damaged("xlsx", err)
	}
	has := func(prefix string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasPrefix(f.Name, prefix) })
	}
	switch {
	case has("xl/workbook.bin"):
		return pack.Unsupported("Excel's binary format, xlsb,", "save the workbook as .xlsx or CSV")
	case !has("xl/") && pack.IsDocument(archive):
		return pack.Unsupported("an office document other than xlsx", "save it as .xlsx or CSV")
	case !has("xl/"):
		return errArchive
	}
	var unpacked int64
	for _, f := range archive.File {
		unpacked += int64(min(f.UncompressedSize64, maxInMemory+1))
	}
	if unpacked > maxInMemory {
		return pack.TooLarge("the unpacked workbook", maxInMemory)
	}
	return pack.CheckSize(data.Size(), unpacked)
}

func sheetRows(rows *excelize.Rows) func() (Row, error) {
	line, width := 0, 0
	return func() (Row, error) {
		var cells []string
		err := guard("xlsx", func() (err error) {
			for blank(cells) && err == nil && line < excelize.TotalRows && rows.Next() {
				line++
				cells, err = rows.Columns(excelize.Options{RawCellValue: true})
				for i, c := range cells {
					cells[i] = Trim(c)
				}
			}
			return errors.Join(err, rows.Error())
		})
		if err != nil {
			return Row{}, err
		}
		if blank(cells) {
			return Row{}, io.EOF
		}
		// A sheet leaves out the empty cells that end a row.
		width = max(width, len(cells))
		return Row{line, append(cells, make([]string, width-len(cells))...)}, nil
	}
}
