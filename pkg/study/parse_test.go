package study

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
)

func diff(want, got Study) string {
	return cmp.Diff(want, got, cmpopts.IgnoreUnexported(Study{}), cmpopts.EquateEmpty())
}

// read parses and checks a study file, as a run does.
func read(text string) (Study, error) {
	s, err := Parse("s.yaml", []byte(text))
	if err != nil {
		return s, err
	}
	return s, s.Validate()
}

func mustRead(t *testing.T, text string) Study {
	t.Helper()
	s, err := read(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func wantError(t *testing.T, err error, place, words string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), place+": ") || !strings.Contains(err.Error(), words) {
		t.Errorf("got %.300v, want an error at %s with %q", err, place, words)
	}
}

func TestErrorsNameTheLineAndTheRemedy(t *testing.T) {
	for _, tt := range []struct {
		text  string
		line  int
		words string
	}{
		{"seed: 1\nvae:\n  betta: 1", 3, "did you mean vae.beta?"},
		{"dimension: 4", 1, "did you mean topology.dimension?"},
		{"vae:\n  horizon_days: 4", 2, "did you mean fofr.horizon_days?"},
		{"Assets: [A, B, C]", 1, "did you mean assets?"},
		{"impute:\n  splits:\n    - {asset: A, dat: 2025-01-02}", 3, "did you mean impute.splits.date?"},
		{"qwertyuiop: 1", 1, "starter init"},
		{"\n\nseed: -1", 3, "0 or more"},
		{"vae:\n  epochs: 2.5", 2, "a whole number"},
		{"fofr:\n  window_days: 2,5", 2, "a number such as 0.5"},
		{"fofr:\n  window_days: .nan", 2, "a number such as 0.5"},
		{"evidence:\n  enabled: maybe", 2, "true or false"},
		{"topology:\n  dimension: [3, 4]", 2, "name it under sweep"},
		{"\ntopology: 3", 2, "topology.dimension"},
		{"name: x\nseed:\nvariants: I", 2, "seed has no value"},
		{"name: x\ntimeframes:\nvariants: I", 2, "timeframes is empty"},
		{"seed: 1\ntopology:\n  delay: 1\n  dimension: 0", 4, "topology.dimension is 0"},
		{"\nassets: [A, B]", 2, "at least 3"},
		{"\nassets: [A, B, A]", 2, "A twice"},
		{"\nvariants: [I, V]", 2, "choose from"},
		{"quarters:\n  - 2025Q1\n  - 2025Q5", 3, "2025Q5"},
		{"\ncalendar: LSE", 2, "XNYS"},
		{"seed: 1\nseed: 2", 2, "seed"},
		{"vae.epochs: 1\nvae:\n  epochs: 2", 3, "vae.epochs is set twice"},
		{"sweep:\n  vae.epochs: [1]\n  vae:\n    epochs: [2]", 4, "vae.epochs is set twice"},
		{"seed: 1\nassets: [A, B", 2, "not valid YAML"},
		{"seed: &a 1", 1, "anchors"},
		{"seed: 1\n---\nseed: 2", 3, "second document"},
		{"time,open,close", 1, "--data"},
		{"novelty: 1\nversion: 2", 2, "upgrade topogrid"},
		{"sweep:\n  vae.betta: [1, 2]", 2, "did you mean vae.beta?"},
		{"sweep:\n  seed: [1]\n  topology.delay: [1, 0]", 3, "topology.delay is 0"},
		{"sweep:\n  data: [a, b]", 2, "cannot be swept"},
		{"sweep:\n  seed: []", 2, "no values"},
		{"sweep:\n  seed: [1, 2, 1]", 2, "1 twice"},
		{"sweep: [seed]", 1, "topology.dimension: [3, 4]"},
	} {
		t.Run(tt.words, func(t *testing.T) {
			_, err := read(tt.text)
			wantError(t, err, fmt.Sprint("s.yaml:", tt.line), tt.words)
		})
	}
}

func TestTickersStayText(t *testing.T) {
	want := []string{"0700", "TRUE", "ON", "NO", "1E3", "0x1F", "007", "1_000", "7203.T", "1.50", "NULL", "NAN", "BRK.B", "^GSPC", "ES=F", "BTC/USDT", "M&M"}
	for _, text := range []string{
		"assets: [" + strings.Join(want, ", ") + "]",
		"assets:\n  - " + strings.Join(want, "\n  - "),
		"assets: " + strings.Join(want, ","),
	} {
		if d := cmp.Diff(want, mustRead(t, text).Assets); d != "" {
			t.Errorf("%s\n%s", text, d)
		}
	}
	s := mustRead(t, "impute:\n  splits: [{asset: 0700, date: 2014-05-15, ratio: 5}]")
	if got := s.Impute.Splits[0]; got != (market.Split{Asset: "0700", Date: "2014-05-15", Ratio: 5}) {
		t.Errorf("split = %+v", got)
	}
}

func TestSet(t *testing.T) {
	for _, tt := range []struct {
		key, value string
		change     func(*Study)
	}{
		{"seed", "18446744073709551615", func(s *Study) { s.Seed = 1<<64 - 1 }},
		{"name", "a: b # c", func(s *Study) { s.Name = "a: b # c" }},
		{"vae.beta", "0.25", func(s *Study) { s.VAE.Beta = []float64{0.25} }},
		{"vae.beta", "1, 2", func(s *Study) { s.VAE.Beta = []float64{1, 2} }},
		{"vae", "{epochs: 2}", func(s *Study) { s.VAE.Epochs = 2 }},
		{"assets", "0700,TRUE,null", func(s *Study) { s.Assets = []string{"0700", "TRUE", "null"} }},
		{"data", `"a,b.csv"`, func(s *Study) { s.Data = []string{"a,b.csv"} }},
		{"variants", "[ii, III]", func(s *Study) { s.Variants = []score.Variant{"II", "III"} }},
		{"timeframes", "", func(s *Study) { s.Timeframes = nil }},
		{"calendar", "24x7", func(s *Study) { s.Calendar.Name = "24x7" }},
		{"calendar.close", "13:00", func(s *Study) { s.Calendar.Close = "13:00" }},
		{"sweep.topology.delay", "1,2", func(s *Study) { s.Sweep = Sweep{{"topology.delay", []string{"1", "2"}}} }},
	} {
		base, want := mustRead(t, "seed: 1\nvae: {epochs: 30}"), Default()
		got := base
		if err := got.Set("--set", tt.key, tt.value); err != nil {
			t.Errorf("%s=%s: %v", tt.key, tt.value, err)
		}
		tt.change(&want)
		if d := diff(want, got) + diff(Default(), base); d != "" {
			t.Errorf("%s=%s, or the study that was copied:\n%s", tt.key, tt.value, d)
		}
	}
	s := mustRead(t, "topology: {delay: 2}")
	wantError(t, s.Set("--set", "vae.epoch", "1"), "--set", "did you mean vae.epochs?")
	wantError(t, s.Set("--set", "seed.x", "1"), "--set", "unknown setting")
	wantError(t, s.Set("--set", "assets", "[A"), "--set", "not valid YAML")
	if err := s.Set("--set", "topology.delay", "0"); err != nil {
		t.Fatal(err)
	}
	wantError(t, s.Validate(), "--set", "topology.delay is 0")
}

func TestSweepCrossesItsAxes(t *testing.T) {
	s := mustRead(t, "seed: 9\nsweep:\n  topology:\n    dimension: [3, 4]\n  assets:\n    - [A, B, 0700]\n    - [C, B, A]\n")
	points, err := s.Points()
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, p := range points {
		got = append(got, fmt.Sprint(p.Study.Seed, p.Study.Topology.Dimension, p.Study.Assets, len(p.Study.Sweep), p.Values[:1]))
	}
	want := []string{"9 3 [A B 0700] 0 [3]", "9 3 [C B A] 0 [3]", "9 4 [A B 0700] 0 [4]", "9 4 [C B A] 0 [4]"}
	if d := cmp.Diff(want, got); d != "" {
		t.Error(d)
	}
}

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i+1)
	}
	return b.String()
}

func TestLimits(t *testing.T) {
	mustRead(t, "assets:\n"+numbered("  - A%d\n", MaxAssets))
	mustRead(t, "sweep:\n  seed:\n"+numbered("    - %d\n", maxPoints))
	mustRead(t, "impute:\n  splits:\n"+numbered("    - asset: A%d\n      date: 2024-06-10\n      ratio: 2\n", MaxAssets))
	var stairs strings.Builder
	for i := range 1000 {
		stairs.WriteString(strings.Repeat(" ", i) + "a:\n")
	}
	for name, tt := range map[string]struct{ text, words string }{
		"assets":   {"assets:\n" + numbered("  - A%d\n", MaxAssets+1), "limit of 1000"},
		"points":   {"sweep:\n  seed: [" + numbered("%d,", 30) + "]\n  vae.epochs: [" + numbered("%d,", 30) + "]", "over 500 points"},
		"size":     {strings.Repeat("#", maxFileSize+1), "larger than"},
		"brackets": {"assets: " + strings.Repeat("[", 100_000), "nested over"},
		"dashes":   {strings.Repeat("- ", 100_000), "nested over"},
		"stairs":   {stairs.String(), "nested over"},
		"keys":     {numbered("k%d: 1\n", 20_000), "keys"},
		"items":    {strings.Repeat("-\n", 100_000), "items"},
		"long key": {strings.Repeat("k", 100_000) + ": [" + strings.Repeat("1,", 20_000) + "]", "key is over"},
		"binary":   {"\x89PNG\xff", "UTF-8"},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := read(tt.text); err == nil || !strings.Contains(err.Error(), tt.words) || len(err.Error()) > 300 {
				t.Errorf("got %.400v, want a short error with %q", err, tt.words)
			}
		})
	}
}

func TestLoadReadsWhatEditorsSave(t *testing.T) {
	dir := t.TempDir()
	text := fmt.Sprintf("name: Łódź\r\ndata:\r\n  - bars\r\n  - %q\r\nscreen: {data: daily}\r\n", dir)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	want := Default()
	want.Name, want.Data, want.Screen.Data = "Łódź", []string{filepath.Join(dir, "bars"), dir}, []string{filepath.Join(dir, "daily")}
	path := filepath.Join(dir, "s.yaml")
	for _, saved := range []string{text, "\ufeff" + text, wide, "%YAML 1.2\n---\n" + text} {
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := Load(path)
		if d := diff(want, got); err != nil || d != "" {
			t.Errorf("%.20q: %v\n%s", saved, err, d)
		}
	}
	if _, err := Load(filepath.Join(dir, "none.yaml")); err == nil || !strings.Contains(err.Error(), "starter init") {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestTemplateHoldsTheDefaultsAndNamesEveryKey(t *testing.T) {
	for _, text := range []string{Template, "", "# nothing\n"} {
		if d := diff(Default(), mustRead(t, text)); d != "" {
			t.Error(d)
		}
	}
	for _, key := range keys(reflect.TypeFor[Study](), "") {
		rest := Template
		for name := range strings.SplitSeq(key, ".") {
			var found bool
			if _, rest, found = strings.Cut(rest, name+":"); !found {
				t.Errorf("the template lacks %s", key)
				break
			}
		}
	}
}
