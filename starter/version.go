package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
)

func newVersionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version and the fingerprint of the steps' code",
		Long:    "A starter and its workers must show the same code fingerprint.",
		Example: `  starter version --json`,
		Args:    takes(0, 0),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		code, err := codeID()
		if err != nil {
			return err
		}
		v := struct {
			Version  string `json:"version"`
			Code     string `json:"code"`
			Go       string `json:"go"`
			Platform string `json:"platform"`
		}{version(), code, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), v)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), versionLine(code))
		return err
	}
	return cmd
}

// addVersionFlag makes `starter --version` the same as `starter version`.
func addVersionFlag(root *cobra.Command) {
	root.Version = version()
	cobra.AddTemplateFunc("code", codeID)
	root.SetVersionTemplate(versionLine("{{code}}"))
}

func codeID() (string, error) { return activities.Study.Fingerprint() }

func versionLine(code string) string {
	return fmt.Sprintf("topogrid %s, code %s, %s %s/%s\n", version(), code, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
