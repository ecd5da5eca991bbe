package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/study"
)

// studyFlags are the flags that change settings of a study.
type studyFlags struct {
	cmd       *cobra.Command
	set       []string
	signals   []string
	shortcuts []shortcut
}

// A shortcut is a flag that stands for --set key=value.
type shortcut struct{ flag, key string }

// addStudyFlags gives cmd --set, --calendar and --timezone.
func addStudyFlags(cmd *cobra.Command) *studyFlags {
	f := &studyFlags{cmd: cmd}
	cmd.Flags().StringArrayVar(&f.set, "set", nil, "change a setting of the study file, as `key=value` (repeatable)")
	f.shortcut("calendar", "calendar", "trading calendar: "+strings.Join(market.Exchanges(), ", ")+" (default XNYS)")
	f.shortcut("timezone", "input.timezone", "`zone` of stamps that carry none, such as America/New_York (default: inferred)")
	return f
}

func (f *studyFlags) shortcut(flag, key, usage string) {
	f.cmd.Flags().String(flag, "", usage)
	f.shortcuts = append(f.shortcuts, shortcut{flag, key})
}

// load returns the checked study: the defaults, then the file if path is not
// empty, then the flags.
func (f *studyFlags) load(path string) (study.Study, error) {
	s := study.Default()
	if path != "" {
		var err error
		if s, err = study.Load(path); err != nil {
			return s, badInput(err)
		}
	}
	return f.apply(s)
}

// apply returns s, checked, with the flags' changes.
func (f *studyFlags) apply(s study.Study) (study.Study, error) {
	if err := addSignalFiles(&s, f.signals); err != nil {
		return s, err
	}
	for _, c := range f.shortcuts {
		if flag := f.cmd.Flag(c.flag); flag.Changed {
			if err := s.Set("--"+c.flag, c.key, flag.Value.String()); err != nil {
				return s, badInput(err)
			}
		}
	}
	for _, setting := range f.set {
		key, value, ok := strings.Cut(setting, "=")
		if !ok {
			return s, badInputf("--set %s: no value; write key=value, as in --set vae.beta=0.25", setting)
		}
		if err := s.Set("--set "+setting, strings.TrimSpace(key), strings.TrimSpace(value)); err != nil {
			return s, badInput(err)
		}
	}
	return s, badInput(s.Validate())
}

// addJSONFlag gives cmd --json.
func addJSONFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print JSON")
}

// takes refuses too few or too many arguments, and shows the command's form.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		form := strings.TrimSuffix(cmd.UseLine(), " [flags]")
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing; write `%s`", form)
		case len(args) <= most:
			return nil
		case cmd.Flag("data") != nil: // as after --data *.csv
			return fmt.Errorf("unexpected argument %q; give --data a folder, or repeat it for each file", args[most])
		}
		return fmt.Errorf("unexpected argument %q; write `%s`", args[most], form)
	}
}

// optionalArg returns the first argument, or fallback if there is none.
func optionalArg(args []string, fallback string) string {
	if len(args) == 0 {
		return fallback
	}
	return args[0]
}

// hintAtFlag adds the nearest flag to the error about an unknown one, or else
// the nearest setting.
func hintAtFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	typed := cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName())
	hint := spell.Hint(typed, names)
	if hint == "" && cmd.Flag("set") != nil {
		for _, s := range settingsIn(string(study.Default().YAML())) {
			names = append(names, "--set "+s.key)
		}
		hint = spell.Hint(typed, names)
	}
	return fmt.Errorf("%w%s", err, hint)
}

// hintAtCommand refuses any argument of a command that only groups others.
func hintAtCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	return fmt.Errorf("unknown command %q for %q%s", args[0], cmd.CommandPath(), spell.Hint(args[0], names))
}
