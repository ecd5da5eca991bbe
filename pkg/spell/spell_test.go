package spell_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/spell"
)

func ExampleHint() {
	fmt.Println("unknown flag --evidnce" + spell.Hint("--evidnce", []string{"--demo", "--evidence"}))
	// Output: unknown flag --evidnce; did you mean --evidence?
}

func TestHint(t *testing.T) {
	keys := []string{"data", "seed", "vae.beta", "vae.epochs", "screen.data", "fofr.horizon_days"}
	cells := []string{"2025Q2/30m/II/NVDA", "2025Q2/60m/I/NVDA", "2025Q2/60m/II/NVDA", "2025Q2/60m/II/AAPL", "2025Q3/60m/II/NVDA"}
	for _, tt := range []struct {
		typed string
		names []string
		want  string
	}{
		{"beta", keys, "vae.beta"},
		{"vae_beta", keys, "vae.beta"},
		{"vae.btea", keys, "vae.beta"},
		{"vae.epoch", keys, "vae.epochs"},
		{"horizon", keys, "fofr.horizon_days"},
		{"vae.horizon-days", keys, "fofr.horizon_days"},
		{"dat", keys, "data"},
		{"zebra", keys, ""},
		{"", keys, ""},
		{"./", keys, ""},
		{"nvda", []string{"NVDL", "NVDA"}, "NVDA"},
		{"BRK-B", []string{"BRK.A", "BRK.B"}, "BRK.B"},
		{"F", []string{"T", "V"}, ""},
		{"2025q2/1h/ii/nvda", cells, "2025Q2/60m/II/NVDA"},
		{"2025Q2/60min/II/APPL", cells, "2025Q2/60m/II/AAPL"},
		{"2025Q1/60m/II/NVDA", cells, "2025Q2/60m/II/NVDA or 2025Q3/60m/II/NVDA"},
		{"2025Q2/60m/II/GOOG", cells, ""},
	} {
		got := spell.Hint(tt.typed, tt.names)
		if got = strings.TrimSuffix(strings.TrimPrefix(got, "; did you mean "), "?"); got != tt.want {
			t.Errorf("Hint(%q) names %q, want %q", tt.typed, got, tt.want)
		}
	}
}
