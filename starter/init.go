package main

import (
	"embed"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/study"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented study file, or a working example of your own signal",
		Example: `  starter init
  starter init - | less
  starter init --signal python`,
		Args: takes(0, 1),
	}
	force := cmd.Flags().Bool("force", false, "replace the files if they exist")
	language := cmd.Flags().String("signal", "", "write a signal's script in this `language`, python or r, and a study that runs it")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := optionalArg(args, studyFile)
		files := []newFile{{path, study.Template}}
		next := "Wrote %s. List your bars under `data`, then: starter run %[1]s\n"
		if cmd.Flag("signal").Changed {
			var err error
			if files, err = signalExample(path, *language); err != nil {
				return err
			}
			next = "Wrote %s and its script. Try them on synthetic bars, then give your own with --data:\n" +
				"  starter run %[1]s --allow-commands --demo --timeframes 60m\n"
		}
		if path == "-" {
			_, err := io.WriteString(cmd.OutOrStdout(), study.Template)
			return err
		}
		for _, f := range files {
			if _, err := os.Lstat(f.path); err == nil && !*force {
				return badInputf("%s exists; name another file or folder, or add --force to replace it", f.path)
			}
		}
		for _, f := range files {
			if err := writeBytes(f.path, []byte(f.text)); err != nil {
				return err
			}
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), next, path)
		return err
	}
	return cmd
}

type newFile struct{ path, text string }

//go:embed examples
var examples embed.FS

// signalExample returns a study file at path, and beside it the script that it runs.
func signalExample(path, language string) ([]newFile, error) {
	var program, script string
	switch strings.ToLower(language) {
	case "python":
		if program, script = "python3", "reversal.py"; runtime.GOOS == "windows" {
			program = "python"
		}
	case "r":
		program, script = "Rscript", "reversal.R"
	default:
		return nil, badInputf("--signal %s: choose python or r; a command in any other language follows the same rules", language)
	}
	if path == "-" {
		return nil, badInputf("--signal writes two files; name the study file, or leave - out")
	}
	settings, _ := examples.ReadFile("examples/study.yaml")
	code, _ := examples.ReadFile("examples/" + script)
	return []newFile{
		{path, strings.NewReplacer("PROGRAM", program, "SCRIPT", script).Replace(string(settings))},
		{filepath.Join(filepath.Dir(path), script), string(code)},
	}, nil
}
