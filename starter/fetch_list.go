package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxListSize = 16 << 20

// gatherSymbols returns the symbols in args, then those in the file list, if one is named.
func gatherSymbols(args []string, list string, stdin io.Reader) ([]string, error) {
	symbols := strings.Fields(strings.ReplaceAll(strings.Join(args, " "), ",", " "))
	for _, s := range symbols {
		if lower := strings.ToLower(s); strings.HasSuffix(lower, ".csv") || strings.HasSuffix(lower, ".txt") {
			return nil, fmt.Errorf("%s looks like a file, not a symbol; write --list %[1]s", s)
		}
	}
	if list == "" {
		return symbols, nil
	}
	name, r := "standard input", stdin
	if list != "-" {
		f, err := os.Open(list)
		if err != nil {
			return nil, fmt.Errorf("--list: %w; name a file of symbols, or give symbols without --list", err)
		}
		defer f.Close()
		name, r = list, f
	}
	listed, err := readSymbolList(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return append(symbols, listed...), nil
}

// readSymbolList reads one symbol to a line, or a table's column of symbols.
// It skips blank lines and those that start with #.
func readSymbolList(r io.Reader) ([]string, error) {
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), maxListSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxListSize {
		return nil, fmt.Errorf("over %d MiB, which is too large for a list of symbols; check the file's name", maxListSize>>20)
	}
	rows, column := symbolTable(string(data))
	var symbols []string
	for _, row := range rows {
		if column < 0 && len(row) > 1 {
			return nil, fmt.Errorf("the line that starts with %.20q has several columns; put one symbol on each line, or head their column Symbol", row[0])
		}
		if i := max(column, 0); i < len(row) && strings.TrimSpace(row[i]) != "" {
			symbols = append(symbols, strings.TrimSpace(row[i]))
		}
	}
	if len(symbols) == 0 {
		return nil, errors.New("no symbols; put one on each line")
	}
	return symbols, nil
}

// symbolTable returns the rows under a header that names a column of symbols,
// and that column. With no such header it returns all rows, and -1.
func symbolTable(text string) (rows [][]string, column int) {
	for _, comma := range "\t;," {
		r := csv.NewReader(strings.NewReader(text))
		r.Comma, r.Comment, r.LazyQuotes, r.FieldsPerRecord = comma, '#', true, -1
		if rows, _ = r.ReadAll(); len(rows) == 0 { // With these settings every text parses.
			break
		}
		column = slices.IndexFunc(rows[0], func(name string) bool {
			return slices.Contains([]string{"symbol", "symbols", "ticker", "tickers", "asset"}, strings.ToLower(strings.TrimSpace(name)))
		})
		if column >= 0 {
			return rows[1:], column
		}
	}
	return rows, -1
}
