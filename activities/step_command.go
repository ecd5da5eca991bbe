package activities

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/topogrid/topogrid/activities/internal/align"
	"github.com/topogrid/topogrid/activities/internal/command"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/spell"
)

type (
	commandsAllowed struct{}
	amongWorkers    struct{}
)

// AllowCommands returns a context in which steps run the commands that a study
// names. A worker that is not given it runs none.
func AllowCommands(ctx context.Context) context.Context {
	return context.WithValue(ctx, commandsAllowed{}, true)
}

// AllowCommandsInCluster is [AllowCommands] for one worker of several. A step
// whose program is not installed here is left to another, and does not fail at once.
func AllowCommandsInCluster(ctx context.Context) context.Context {
	return context.WithValue(AllowCommands(ctx), amongWorkers{}, true)
}

// loadCommand gives c its code, if this worker may run it.
func loadCommand(ctx context.Context, job *dag.Job, c command.Command, code map[string]dag.Input[[]byte]) (command.Command, error) {
	if ctx.Value(commandsAllowed{}) == nil {
		return c, fmt.Errorf("%w: it runs no commands, and this step is `%s`; start it with --allow-commands", dag.ErrUnfit, c)
	}
	c.Code = map[string][]byte{}
	err := dag.LoadEach(ctx, job, code, func(name string, text []byte) { c.Code[name] = text })
	if err != nil || ctx.Value(amongWorkers{}) == nil {
		return c, err
	}
	if err := c.CheckInstalled(); err != nil {
		return c, fmt.Errorf("%w: %w; install it on a worker, or give its full path", dag.ErrUnfit, err)
	}
	return c, nil
}

// commandStep runs a signal's command on bars that are filled without
// look-ahead, and then on fewer of them to see that it used none too early.
type commandStep struct {
	Bars    dag.Input[panel]
	Code    map[string]dag.Input[[]byte]
	Command command.Command
	Format  format
	Trial   trial
}

func (s commandStep) Run(ctx context.Context, job *dag.Job) error {
	c, err := loadCommand(ctx, job, s.Command, s.Code)
	if err != nil {
		return err
	}
	cal, err := market.NewCalendar(s.Format.Calendar)
	if err != nil {
		return err
	}
	all, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	var last *align.File
	compute := func(bars *market.Panel) ([][]float64, error) {
		inputs, err := barFiles(bars, c.Args)
		if err != nil {
			return nil, err
		}
		err = c.Run(ctx, inputs, func(out string) (err error) {
			last, err = s.read(out, bars, cal)
			return err
		})
		if err != nil {
			return nil, err
		}
		// All the bars, since on fewer a session that is cut off would seem to have closed.
		values, stray := last.Reading.Lay(last.Rows, all.Panel, cal)
		if stray != "" {
			return nil, fmt.Errorf("%s has a value for %s, which names no bar; write the times as they stand in the bars, in UTC", command.Out, stray)
		}
		return each(values, func(row []float64) []float64 { return row[:len(bars.Times)] }), nil
	}
	values, err := compute(all.Panel)
	if err != nil {
		return err
	}
	job.Warn(last.Notes...)
	return s.Trial.finish(ctx, job, all.Panel, cal, values, compute, fmt.Sprintf("the command %s: %s", c, last.Reading))
}

func (s commandStep) read(path string, bars *market.Panel, cal *market.Calendar) (*align.File, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	f, err := align.Read(command.Out, r, s.Format.Input, s.Format.Reading, bars.Interval, cal)
	if err != nil {
		return nil, err
	}
	if unknown := f.Rows.Unknown(bars.Assets); len(unknown) > 0 {
		return nil, fmt.Errorf("%s names the asset %q, which the bars lack; write the columns time, asset and value, or time and one for each asset%s",
			command.Out, unknown[0], spell.Hint(unknown[0], bars.Assets))
	}
	return f, nil
}

// barFiles returns the bars in each form that the arguments ask for.
func barFiles(bars *market.Panel, args []string) ([]command.Input, error) {
	t := listedBars(panel{bars}.long(0, len(bars.Times)))
	var inputs []command.Input
	for _, form := range []struct {
		placeholder, name string
		write             func(io.Writer) error
	}{{"{bars}", "bars.parquet", t.WriteParquet}, {"{bars.csv}", "bars.csv", t.WriteCSV}} {
		if command.Uses(args, form.placeholder) {
			var buf bytes.Buffer
			if err := form.write(&buf); err != nil {
				return nil, err
			}
			inputs = append(inputs, command.Input{Placeholder: form.placeholder, Name: form.name, Data: buf.Bytes()})
		}
	}
	return inputs, nil
}
