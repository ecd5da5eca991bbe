package display

import (
	"fmt"
	"math"
	"time"

	"github.com/topogrid/topogrid/pkg/dag"
)

// work returns the seconds that the steps of this attempt have taken.
func work(steps []dag.Entry) (seconds float64) {
	for _, e := range steps {
		if e.State == dag.Computed {
			seconds += e.Seconds
		}
	}
	return seconds
}

// timeLeft expects each pending step to take as long as those of its stage have,
// and the workers to keep the pace that they have had since the early work. It
// does not guess until most pending steps have such a precedent.
func timeLeft(steps []dag.Entry, early float64, elapsed time.Duration) (left time.Duration, known bool) {
	type stage struct{ done, pending, seconds float64 }
	stages := map[dag.Stage]stage{}
	for _, e := range steps {
		s := stages[e.Stage]
		if e.State.Done() && e.Seconds > 0 {
			s.done, s.seconds = s.done+1, s.seconds+e.Seconds
		} else if e.State == dag.Pending {
			s.pending++
		}
		stages[e.Stage] = s
	}
	var pending, foreseen, ahead float64
	for _, s := range stages {
		if pending += s.pending; s.done > 0 {
			foreseen, ahead = foreseen+s.pending, ahead+s.pending*s.seconds/s.done
		}
	}
	behind := work(steps) - early
	if elapsed < 3*time.Second || behind <= 0 || foreseen <= 0.75*pending {
		return 0, false
	}
	return time.Duration(float64(elapsed) * ahead / behind), true
}

// About words a time that is only an estimate.
func About(d time.Duration) string {
	switch s := d.Seconds(); {
	case s < 10:
		return fmt.Sprintf("about %.0f s", max(1, s))
	case s < 87.5:
		return fmt.Sprintf("about %.0f s", 5*math.Round(s/5))
	case s < 5400:
		return fmt.Sprintf("about %.0f min", max(2, d.Minutes()))
	}
	return fmt.Sprintf("about %.1f h", d.Hours())
}
