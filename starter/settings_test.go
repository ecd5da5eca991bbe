package main

import (
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/study"
)

func TestRunsShowOnlyWhatTellsThemApart(t *testing.T) {
	bars, other := t.TempDir()+"/bars", t.TempDir()+"/other"
	var runs []*artifact.Run
	cases := []struct{ set, file, want string }{
		{"", "a", "data=bars"},
		{"name=tuned vae.beta=0.25 timeframes=15m,1h", "a", "data=bars timeframes=15m,60m vae.beta=0.25"},
		{"sweep.vae.beta=1,2", "a", "data=bars sweep.vae.beta=1,2"},
		{"signals.a.command=x,{out} signals.a.code=x signals.a.params.n=3", "a", "data=bars signals.a.command=x,{out} signals.a.params.n=3"},
		{"data=" + other + " assets=X,Y,Z", "b", "assets=X,Y,Z data=other files=#3e23e8"}, // SHA-256 of "b"
		{"data=" + other + " assets=U,V,W,X,Y", "c", "assets=U,…(5) data=other files=#2e7d2c"},
	}
	for _, tt := range cases {
		s := study.Default()
		s.Data, s.Assets, s.Seed = []string{bars}, []string{"A", "B", "C"}, 7 // The seed is no default, but all share it.
		for setting := range strings.FieldsSeq(tt.set) {
			key, value, _ := strings.Cut(setting, "=")
			if err := s.Set("", key, value); err != nil {
				t.Fatal(err)
			}
		}
		runs = append(runs, &artifact.Run{Study: string(s.YAML()), Files: []artifact.File{{Ref: artifact.Ref{Digest: artifact.Digest(tt.file)}}}})
	}
	for i, settings := range distinctions(runs) {
		if got := brief(settings); got != cases[i].want {
			t.Errorf("run %d shows %q, want %q", i, got, cases[i].want)
		}
	}
}
