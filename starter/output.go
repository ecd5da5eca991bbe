package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

func printJSON[T any](w io.Writer, v T) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(v)
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// warn prints warnings to standard error.
func warn(cmd *cobra.Command, warnings ...string) {
	for _, w := range warnings {
		cmd.PrintErrln("warning:", w)
	}
}

// writeFile replaces path only once write has succeeded, so that a full disk
// or a kill never leaves half a file.
func writeFile(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer unfinished.add(f.Name())()
	if err := errors.Join(write(f), f.Close(), os.Chmod(f.Name(), 0o644)); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// refuseInput returns an error if writing to out would replace one of the inputs.
func refuseInput(out string, inputs ...string) error {
	target, err := os.Stat(out)
	if err != nil {
		return nil //nolint:nilerr // There is nothing to replace.
	}
	for _, path := range inputs {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, target) {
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
