package main

import (
	"io"
	"os"
	"strings"
	"testing"
)

// The list was taken from the released worker by infra/compat/record.sh.
func TestReleasedFlagsRemain(t *testing.T) {
	list, err := os.ReadFile("../infra/compat/release/commands.txt")
	if err != nil {
		t.Fatal(err)
	}
	var help strings.Builder
	_, _ = parseOptions([]string{"--help"}, environment{}, &help) // Its error says that help was asked for.
	for line := range strings.Lines(string(list)) {
		flag, ok := strings.CutPrefix(strings.TrimSpace(line), "worker --")
		if !ok {
			continue
		}
		name, takesValue := strings.CutSuffix(flag, "=")
		_, err := parseOptions([]string{"--" + name}, environment{}, io.Discard)
		wantsValue := err != nil && strings.Contains(err.Error(), "needs an argument")
		if !strings.Contains(help.String(), " --"+name+" ") || takesValue != wantsValue {
			t.Errorf("--%s is gone, or has changed whether it takes a value: %v", name, err)
		}
	}
}
