package study

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/spell"
)

// A Signal is a variant that the user brings: a file of values, a command that
// writes one, or a function of the Go program that runs the study.
type Signal struct {
	File    string   `json:"file,omitempty"`
	Command []string `json:"command,omitempty"`
	Go      bool     `json:"go,omitempty"`

	// Stamp is "bar", the default, if a time names the bar at whose close the
	// value is known, or "known" if it is the moment when the value became known.
	Stamp string `json:"stamp,omitempty"`
	// Timeframe is the length of the bars that the times name. If it is 0, a
	// file's is inferred, and a command's is that of the bars that it was given.
	Timeframe market.Timeframe `json:"timeframe,omitempty"`
	// MaxAge is how long a value holds. The default is one of its own bars, or
	// 1d if Stamp is "known".
	MaxAge signal.Age `json:"max_age,omitempty"`
	// Timezone, DateOrder and Decimal are as in [barfile.Options].
	Timezone  string `json:"timezone,omitempty"`
	DateOrder string `json:"date_order,omitempty"`
	Decimal   string `json:"decimal,omitempty"`

	// Warmup is how many sessions before each period a command or function sees.
	Warmup    int  `json:"warmup,omitempty"`
	SkipAudit bool `json:"skip_audit,omitempty"`

	// These are as in [Step].
	Code        []string          `json:"code,omitempty"`
	Dir         string            `json:"dir,omitempty"`
	Params      map[string]string `json:"params,omitempty"`
	Timeout     string            `json:"timeout,omitempty"`
	MaxOutputMB int               `json:"max_output_mb,omitempty"`
}

// A Step is a command of the user's.
type Step struct {
	// Command holds the program and its arguments. No shell reads them.
	Command []string `json:"command,omitempty"`
	// Code lists the files and folders within Dir that the command needs. It runs
	// in a folder that holds copies of them and nothing else.
	Code []string `json:"code,omitempty"`
	Dir  string   `json:"dir,omitempty"`
	// Params replace {NAME} in the arguments.
	Params map[string]string `json:"params,omitempty"`
	// Timeout is a duration such as 90s. The default is 10m.
	Timeout string `json:"timeout,omitempty"`
	// MaxOutputMB bounds what the command writes. The default is 1024.
	MaxOutputMB int `json:"max_output_mb,omitempty"`
}

// Step returns the signal's command.
func (s Signal) Step() Step {
	return Step{Command: s.Command, Code: s.Code, Dir: s.Dir, Params: s.Params, Timeout: s.Timeout, MaxOutputMB: s.MaxOutputMB}
}

// Args returns the command with its params filled in.
func (s Step) Args() []string {
	args := make([]string, len(s.Command))
	for i, arg := range s.Command {
		args[i] = placeholder.ReplaceAllStringFunc(arg, func(p string) string {
			if value, ok := s.Params[p[1:len(p)-1]]; ok {
				return value
			}
			return p
		})
	}
	return args
}

// Limits returns the command's timeout and the bytes that it may write.
func (s Step) Limits() (time.Duration, int64) {
	timeout, _ := time.ParseDuration(s.Timeout)
	return cmp.Or(timeout, 10*time.Minute), int64(cmp.Or(s.MaxOutputMB, 1024)) << 20
}

// IsSignal reports whether v is one of the user's signals.
func (s Study) IsSignal(v score.Variant) bool {
	_, ok := s.Signals[string(v)]
	return ok
}

// chosenVariants returns Variants and, unless it names any, every signal.
func (s Study) chosenVariants() []score.Variant {
	variants := slices.Clone(s.Variants)
	if !slices.ContainsFunc(variants, s.IsSignal) {
		for _, name := range slices.Sorted(maps.Keys(s.Signals)) {
			variants = append(variants, score.Variant(name))
		}
	}
	return variants
}

// yieldToSignals drops the default variants from a study that has signals.
func (s *Study) yieldToSignals() {
	if _, set := s.places["variants"]; !set && len(s.Signals) > 0 && slices.Equal(s.Variants, Default().Variants) {
		s.Variants = []score.Variant{} // as its file reads back, so that both give one plan
	}
}

func (s Study) validateVariants() error {
	if len(s.chosenVariants()) == 0 {
		return errors.New("variants is empty; list at least one, such as II")
	}
	names := slices.Sorted(maps.Keys(s.Signals))
	for _, v := range score.Variants() {
		names = append(names, string(v))
	}
	for _, v := range s.Variants {
		if _, err := score.ParseVariant(string(v)); err != nil && !s.IsSignal(v) {
			return fmt.Errorf("variants: %q is not a score variant or a signal; choose from %s%s", v, strings.Join(names, ", "), spell.Hint(string(v), names))
		}
	}
	return nil
}

var (
	namePattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,39}$`)
	placeholder = regexp.MustCompile(`\{[A-Za-z][\w.-]*\}`)

	barPlaceholders = []string{"{bars}", "{bars.csv}"}
	// tablePlaceholders stand for the tables of a run's results.
	tablePlaceholders = []string{
		"{cells}", "{cells.csv}", "{models.csv}", "{signals.csv}", "{probes.csv}",
		"{ic.csv}", "{quantiles.csv}", "{pnl.csv}", "{costs.csv}",
	}
)

// validateOwn checks the signals and the steps.
func (s Study) validateOwn() error {
	for name := range s.Signals {
		if v, err := score.ParseVariant(name); err == nil {
			return fmt.Errorf("signals.%s has the name of the built-in variant %s; choose another", name, v)
		}
	}
	return cmp.Or(
		validateEach("signals", s.Signals, Signal.validate),
		validateEach("steps", s.Steps, func(step Step) error { return step.validate(tablePlaceholders) }),
	)
}

// validateEach takes a function whose errors read on from the entry's key.
func validateEach[T any](section string, entries map[string]T, validate func(T) error) error {
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if !namePattern.MatchString(name) {
			return fmt.Errorf("%s: %.50q cannot be a name; use up to 40 letters, digits, _ and -, starting with a letter", section, name)
		} else if twin, ok := seen[strings.ToLower(name)]; ok {
			return fmt.Errorf("%s.%s differs from %s only in case; rename one", section, name, twin)
		} else if err := validate(entries[name]); err != nil {
			return fmt.Errorf("%s.%s%w", section, name, err)
		}
		seen[strings.ToLower(name)] = name
	}
	return nil
}

func (s Signal) validate() error {
	kinds := slices.DeleteFunc([]bool{s.File != "", len(s.Command) > 0, s.Go}, func(given bool) bool { return !given })
	reading := s.Stamp + string(s.MaxAge) + s.Timezone + s.DateOrder + s.Decimal
	switch {
	case len(kinds) != 1:
		return errors.New(" needs a file or a command, and not both; `starter init --signal python` writes an example")
	case s.Stamp != "" && s.Stamp != "bar" && s.Stamp != "known":
		return fmt.Errorf(".stamp is %q, but must be bar, if a time names a bar by its open, or known, if it is when the value became known", s.Stamp)
	case s.Stamp == "known" && s.Timeframe != 0:
		return errors.New(".timeframe has no meaning with stamp: known; remove it, and say with max_age how long a value holds")
	case s.MaxAge != "" && s.MaxAge.Bars(1, 1) == 0:
		return fmt.Errorf(".max_age is %q, but must be whole minutes, hours or sessions, such as 90m, 2h or 5d", s.MaxAge)
	case s.Warmup < 0 || s.Warmup > 2000:
		return fmt.Errorf(".warmup is %d, but must be from 0 to 2000 sessions", s.Warmup)
	case s.File != "" && (s.Warmup != 0 || s.SkipAudit):
		return errors.New(" is a file, which takes neither warmup nor skip_audit; remove them")
	case len(s.Command) == 0 && (len(s.Code)+len(s.Params)+len(s.Timeout) > 0 || s.MaxOutputMB != 0):
		return errors.New(" is not a command, and so takes no code, params, timeout or max_output_mb; remove them")
	case s.Go && (reading != "" || s.Timeframe != 0):
		return errors.New(" is a Go function, which takes only warmup and skip_audit; remove the rest")
	}
	if err := (barfile.Options{Timezone: s.Timezone, DateOrder: s.DateOrder, Decimal: s.Decimal}).Validate(); err != nil {
		return fmt.Errorf(".%w", err)
	} else if len(s.Command) == 0 {
		return nil
	}
	return s.Step().validate(barPlaceholders)
}

func (s Step) validate(inputs []string) error {
	known, text := append([]string{"{out}"}, inputs...), strings.Join(s.Command, " ")
	if len(s.Command) < 2 || !strings.Contains(text, "{out}") {
		return fmt.Errorf(`.command must list a program and its arguments, with {out} among them, as in [python3, my.py, "%s", "{out}"]`, inputs[0])
	}
	for _, name := range slices.Sorted(maps.Keys(s.Params)) {
		p := "{" + name + "}"
		if slices.Contains(known, p) {
			return fmt.Errorf(".params.%s hides %s; rename it", name, p)
		} else if !slices.Contains(placeholder.FindAllString(text, -1), p) {
			return fmt.Errorf(".params.%s is in no argument, and so would do nothing; add \"%s\" to the command", name, p)
		}
		known = append(known, p)
	}
	// Braces within an argument may belong to a script, as in Rscript -e.
	for _, arg := range s.Command {
		if arg != "" && placeholder.FindString(arg) == arg && !slices.Contains(known, arg) {
			return fmt.Errorf(".command has the unknown placeholder %s%s", arg, cmp.Or(spell.Hint(arg, known), "; choose from "+strings.Join(known, ", ")))
		}
	}
	for _, path := range s.Code {
		if !filepath.IsLocal(path) {
			return fmt.Errorf(".code: %q is not within the study file's folder; set dir to a folder that holds all the code, and give paths from there", path)
		}
	}
	if timeout, err := time.ParseDuration(cmp.Or(s.Timeout, "1s")); err != nil || timeout <= 0 {
		return fmt.Errorf(".timeout is %q, but must be a duration such as 90s, 10m or 2h", s.Timeout)
	} else if s.MaxOutputMB < 0 || s.MaxOutputMB > 8192 {
		return fmt.Errorf(".max_output_mb is %d, but must be from 1 to 8192", s.MaxOutputMB)
	}
	return nil
}

// moveOwnPaths changes the paths of the signals and steps. An empty Dir is ".".
func (s *Study) moveOwnPaths(move func(string) string) {
	s.Signals, s.Steps = maps.Clone(s.Signals), maps.Clone(s.Steps)
	for name, own := range s.Signals {
		if own.File != "" {
			own.File = move(own.File)
		} else if len(own.Command) > 0 {
			own.Dir = move(cmp.Or(own.Dir, "."))
		}
		s.Signals[name] = own
	}
	for name, step := range s.Steps {
		step.Dir = move(cmp.Or(step.Dir, "."))
		s.Steps[name] = step
	}
}
