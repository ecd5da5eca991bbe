package activities

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/topogrid/topogrid/activities/internal/command"
	"github.com/topogrid/topogrid/pkg/dag"
)

// analysisStep runs a command of the user's over the run's tables, and adds the
// files that it writes to the results.
type analysisStep struct {
	Name    string
	Tables  map[string]dag.Input[[]byte] `json:"table"` // by file name
	Code    map[string]dag.Input[[]byte]
	Command command.Command
}

// Stage is the step's own, since only steps with no path deliver results.
func (s analysisStep) Stage() dag.Stage { return dag.Stage("steps." + s.Name) }

// placeholderOf returns what stands for a table in a command: {cells} for
// cells.parquet, and {cells.csv} for cells.csv.
func placeholderOf(file string) string { return "{" + strings.TrimSuffix(file, ".parquet") + "}" }

func (s analysisStep) Run(ctx context.Context, job *dag.Job) error {
	c, err := loadCommand(ctx, job, s.Command, s.Code)
	if err != nil {
		return err
	}
	var inputs []command.Input
	err = dag.LoadEach(ctx, job, s.Tables, func(file string, data []byte) {
		inputs = append(inputs, command.Input{Placeholder: placeholderOf(file), Name: file, Data: data})
	})
	if err != nil {
		return err
	}
	return c.Run(ctx, inputs, func(out string) error {
		written := os.DirFS(out)
		return fs.WalkDir(written, ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			} else if !entry.Type().IsRegular() {
				return fmt.Errorf("%s/%s is a link or a device; write plain files", command.Out, name)
			}
			data, err := fs.ReadFile(written, name)
			if err != nil {
				return err
			}
			return dag.Result(path.Join("steps", s.Name, name)).Save(ctx, job, data)
		})
	})
}
