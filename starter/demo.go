package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market/synth"
)

// writeDemo writes the demo's market to dir, unless this very program has done so
// and no file has been touched since. Making it takes longer than a cached run.
func writeDemo(cmd *cobra.Command, dir string) error {
	stamp := func() (text []byte) {
		self, _ := os.Executable()
		paths, _ := synthFilesIn(dir) // Writing reports a folder that cannot be read.
		for _, path := range append(paths, self) {
			if info, err := os.Stat(path); err == nil {
				text = fmt.Appendln(text, info.Name(), info.Size(), info.ModTime().UnixNano())
			}
		}
		return text
	}
	if last, err := os.ReadFile(dir + ".stamp"); err == nil && string(last) == string(stamp()) {
		return nil
	}
	if _, err := writeSynth(cmd, synth.DefaultParams(), dir); err != nil {
		return err
	}
	return writeBytes(dir+".stamp", stamp())
}
