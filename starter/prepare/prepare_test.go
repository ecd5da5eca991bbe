package prepare

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/study"
)

func TestStudyFillsInWhatTheFilesHold(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	p := synth.DefaultParams()
	p.Assets, p.Quarters = 3, 1
	series, err := synth.Generate(p)
	if err != nil {
		t.Fatal(err)
	}
	var text bytes.Buffer
	if err := barfile.WriteCSV(&text, series...); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile("bars.csv", text.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	s := study.Default()
	s.Name, s.Data = "mine", []string{"bars.csv"}
	plan, run, err := Study(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	if got := plan.Points[0].Study; !slices.Equal(got.Assets, []string{"SYN001", "SYN002", "SYN003"}) || !slices.Equal(got.Quarters, []market.Quarter{p.From}) {
		t.Errorf("the plan has %v in %v", got.Assets, got.Quarters)
	}
	if want := (artifact.File{Path: filepath.Join(dir, "bars.csv"), Ref: artifact.Sum(text.Bytes())}); run.Name != "mine" || !slices.Equal(run.Files, []artifact.File{want}) {
		t.Errorf("the run %q has the files %v, want %v", run.Name, run.Files, want)
	}
	if s.Data[0] != "bars.csv" {
		t.Errorf("the caller's study now reads %s", s.Data[0])
	}

	for key, words := range map[string]string{"vae.beta=-1": "vae.beta", "data=absent.csv": "absent.csv", "assets=SYN001,SYN002,SYN033": "SYN033"} {
		wrong := s
		key, value, _ := strings.Cut(key, "=")
		if err := wrong.Set("here", key, value); err != nil {
			t.Fatal(err)
		}
		if _, _, err := Study(t.Context(), wrong); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s=%s: got %v, want an error that names %s", key, value, err, words)
		}
	}
}
