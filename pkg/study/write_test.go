package study

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
)

var anyText = rapid.OneOf(
	rapid.String(),
	rapid.StringOfN(rapid.RuneFrom([]rune(" \t\n\r\\\"'#:,-.[]{}&*!|>%@`~?<=0e1A\u00a0\u0085\ufeff")), 0, 5, -1),
	rapid.SampledFrom([]string{"null", "NULL", "~", "true", "0700", "1e3", ".inf", ".nan", "...", "---", "<<", "2025-01-02", "09:30"}),
)

// fill draws every setting within v, so that a new one is covered unasked.
func fill(t *rapid.T, v reflect.Value) {
	switch p := v.Addr().Interface().(type) {
	case *market.Quarter:
		*p = market.Quarter(rapid.IntRange(4*2000, 4*2030).Draw(t, "quarter"))
		return
	case *market.Timeframe:
		*p = market.Timeframe(rapid.IntRange(1, 1440).Draw(t, "timeframe"))
		return
	case *score.Variant:
		*p = rapid.SampledFrom(score.Variants()).Draw(t, "variant")
		return
	case *Switch:
		*p = rapid.SampledFrom([]Switch{On, Off}).Draw(t, "switch")
		return
	case *Sweep, *[]market.Roster:
		return
	}
	switch v.Kind() {
	case reflect.Struct:
		for f, field := range v.Fields() {
			if f.IsExported() {
				fill(t, field)
			}
		}
	case reflect.Slice:
		n := rapid.IntRange(0, 3).Draw(t, "length")
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for _, item := range v.Seq2() {
			fill(t, item)
		}
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for _, name := range rapid.SliceOfN(rapid.StringMatching(namePattern.String()), 0, 2).Draw(t, "names") {
			entry := reflect.New(v.Type().Elem()).Elem()
			fill(t, entry)
			v.SetMapIndex(reflect.ValueOf(name), entry)
		}
	case reflect.String:
		v.SetString(anyText.Draw(t, "text"))
	case reflect.Bool:
		v.SetBool(rapid.Bool().Draw(t, "flag"))
	case reflect.Int:
		v.SetInt(int64(rapid.Int().Draw(t, "int")))
	case reflect.Uint64:
		v.SetUint(rapid.Uint64().Draw(t, "uint"))
	case reflect.Float64:
		v.SetFloat(rapid.Float64().Draw(t, "float"))
	default:
		t.Fatalf("a study file cannot hold a %s", v.Type())
	}
}

func TestAnyStudySurvivesYAMLAndJSON(t *testing.T) {
	studies := rapid.Custom(func(t *rapid.T) (s Study) {
		fill(t, reflect.ValueOf(&s).Elem())
		s.Version = version
		return s
	})
	for seed := range 300 {
		want := studies.Example(seed)
		got, err := Parse("s.yaml", want.YAML())
		if d := diff(want, got); err != nil || d != "" {
			t.Fatalf("seed %d: %v\n%s\n%s", seed, err, want.YAML(), d)
		}
		data, err := json.Marshal(want)
		var planned Study
		if err != nil || json.Unmarshal(data, &planned) != nil || diff(want, planned) != "" {
			t.Fatalf("seed %d: %v\n%s", seed, err, diff(want, planned))
		}
	}
}

// FuzzParse checks that a file is either refused with its name, or gives a study
// whose resolved form reads back the same.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		Template, string(Default().YAML()),
		"assets: [0700, TRUE, 'a b']\nvae: {beta: [1, 2]}\ncalendar: 24x7\nname: |\n  text\n",
		"sweep:\n  assets: [[A, B, C], 'D,E,F']\n  topology: {delay: [1, 2]}\n  calendar: [XNYS, {name: 24x7}]\n",
		"sweep:\n  input.columns.time: ['[a', \"\\\"\", x]\n  impute.splits: [[], [{asset: A, date: 2025-01-02, ratio: 2}]]\n",
		"? seed\n: 1\n", "- a\n- b: {c: [d]}\n", "%YAML 1.2\n---\nseed: 2\n...\n",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := read(text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "s.yaml:") {
				t.Fatalf("the error has no place: %v", err)
			}
			return
		}
		again, err := read(string(s.YAML()))
		if d := diff(s, again); err != nil || d != "" {
			t.Fatalf("%v\n%s\n%s", err, s.YAML(), d)
		}
	})
}
