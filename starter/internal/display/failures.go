package display

import (
	"fmt"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// Failures lists failed steps, and under each group their cause. A limit of 0 shows them all.
func Failures(b *strings.Builder, failures []artifact.Failure, limit int) {
	var causes []string
	steps := map[string][]string{}
	for _, f := range failures {
		if steps[f.Cause] == nil {
			causes = append(causes, f.Cause)
		}
		steps[f.Cause] = append(steps[f.Cause], strings.TrimSpace(f.Stage+" "+f.Path))
	}
	for i, cause := range causes {
		if i == limit && limit > 0 {
			fmt.Fprintf(b, "  and %d more causes\n", len(causes)-limit)
			return
		}
		names := steps[cause]
		if len(names) > limit && limit > 0 {
			names = append(names[:limit:limit], fmt.Sprintf("and %d more", len(names)-limit))
		}
		fmt.Fprintf(b, "  %s\n    %s\n", strings.Join(names, "\n  "), strings.ReplaceAll(cause, "\n", "\n    "))
	}
}
