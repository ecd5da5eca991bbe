package cluster

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type env map[string]string

func (env) Environ() []string { return nil }

func (e env) LookupEnv(key string) (string, bool) { v, ok := e[key]; return v, ok }

func TestChoose(t *testing.T) {
	file := filepath.Join(t.TempDir(), "temporal.toml")
	const profiles = "[profile.default]\naddress = '127.0.0.1:1'\nnamespace = 'usual'\n[profile.bare]\nnamespace = 'other'\n"
	if err := os.WriteFile(file, []byte(profiles), 0o600); err != nil {
		t.Fatal(err)
	}
	const config = "TEMPORAL_CONFIG_FILE"
	for _, tt := range []struct {
		flag        string
		env         env
		want, named string
	}{
		{"", env{config: os.DevNull}, "localhost:7233/default", ""},
		{"", env{config: file}, "127.0.0.1:1/usual", `the profile "default"`},
		{"", env{config: file, "TEMPORAL_ADDRESS": ""}, "127.0.0.1:1/usual", `the profile "default"`},
		{"", env{config: file, "TEMPORAL_PROFILE": "bare"}, "localhost:7233/other", `the profile "bare"`},
		{"", env{config: file, "TEMPORAL_ADDRESS": "127.0.0.1:2"}, "127.0.0.1:2/usual", "TEMPORAL_ADDRESS"},
		{"127.0.0.1:3", env{config: file, "TEMPORAL_ADDRESS": "127.0.0.1:2"}, "127.0.0.1:3/usual", "--temporal"},
	} {
		o, namedBy, err := Choose(tt.flag, "", tt.env)
		if got := o.HostPort + "/" + o.Namespace; err != nil || got != tt.want || strings.TrimSuffix(namedBy, " in "+file) != tt.named {
			t.Errorf("with %q and %v: %s, named by %q, %v; want %s, named by %q", tt.flag, tt.env, got, namedBy, err, tt.want, tt.named)
		}
	}
	if _, _, err := Choose("", "", env{config: file, "TEMPORAL_PROFILE": "absent"}); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("a missing profile gives %v, which should name the file", err)
	}
}
