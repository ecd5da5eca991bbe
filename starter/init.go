package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/study"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented study file with every setting at its default",
		Example: `  starter init
  starter init - | less`,
		Args: cobra.MaximumNArgs(1),
	}
	force := cmd.Flags().Bool("force", false, "replace the file if it exists")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := optionalArg(args, studyFile)
		if path == "-" {
			_, err := io.WriteString(cmd.OutOrStdout(), study.Template)
			return err
		}
		if _, err := os.Lstat(path); err == nil && !*force {
			return badInputf("%s exists; name another file, or add --force to replace it", path)
		}
		if err := writeBytes(path, []byte(study.Template)); err != nil {
			return err
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. List your bars under `data`, then: starter run %[1]s\n", path)
		return err
	}
	return cmd
}
