package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"
)

// readWorkbook visits each visible sheet of an xlsx file.
func readWorkbook(r io.Reader, visit func(*Table) error) (err error) {
	data, err := slurp(r, "the workbook")
	if err != nil {
		return err
	}
	if err := checkArchive(data, data.Size()); err != nil {
		return err
	}
	var book *excelize.File
	options := excelize.Options{RawCellValue: true, UnzipSizeLimit: maxInMemory, UnzipXMLSizeLimit: maxInMemory}
	if err := guard("xlsx", func() (err error) {
		book, err = excelize.OpenReader(data, options)
		return err
	}); err != nil {
		return err
	}
	defer book.Close()
	props, err := book.GetWorkbookProps()
	if err != nil {
		return damaged("xlsx", err)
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

func checkArchive(r io.ReaderAt, size int64) error {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return damaged("xlsx", err)
	}
	var unpacked uint64
	workbook := false
	for _, f := range archive.File {
		unpacked += min(f.UncompressedSize64, maxInMemory+1)
		workbook = workbook || strings.HasPrefix(f.Name, "xl/")
	}
	switch {
	case !workbook:
		return errors.New("this is a zip archive and not an xlsx workbook; unpack it, or save it as xlsx or CSV")
	case unpacked > maxInMemory:
		return tooLarge("the unpacked workbook", maxInMemory)
	case unpacked > expansionFloor && unpacked > maxExpansion*uint64(size):
		return errExpansion
	}
	return nil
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
					cells[i] = trim(c)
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

// guard reports a decoder's error or panic as damage to the file.
func guard(format string, decode func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = damaged(format, fmt.Errorf("%v", p))
		}
	}()
	if err := decode(); err != nil {
		return damaged(format, err)
	}
	return nil
}
