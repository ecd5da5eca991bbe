package main

import (
	"encoding/json"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/durable"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/starter/internal/display"
)

func printJSON[T any](w io.Writer, v T) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(v)
}

var plural = display.Plural

// warn prints warnings to standard error.
func warn(cmd *cobra.Command, warnings ...string) {
	for _, w := range warnings {
		cmd.PrintErrln("warning:", w)
	}
}

// writeFile never leaves half a file, whether the disk fills or the process is killed.
var writeFile = durable.WriteFile

// refuseInput returns an error if writing to out would replace one of the inputs.
func refuseInput(out string, inputs ...string) error {
	target, err := os.Stat(out)
	if err != nil {
		return nil //nolint:nilerr // There is nothing to replace.
	}
	for _, path := range inputs {
		if info, err := os.Stat(barfile.OnDisk(path)); err == nil && os.SameFile(info, target) {
			return badInputf("--out %s would replace an input file; name another", out)
		}
	}
	return nil
}

func writeBytes(path string, data []byte) error {
	return writeFile(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// A worded value can write itself for people. As JSON it serves programs.
type worded interface{ Write(*strings.Builder) }

func printReport(cmd *cobra.Command, v worded, asJSON bool) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), v)
	}
	var b strings.Builder
	v.Write(&b)
	_, err := io.WriteString(cmd.OutOrStdout(), b.String())
	return err
}
