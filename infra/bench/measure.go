package main

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"
)

// timeAlone returns the median time of f on one thread, which the garbage collector shares.
func timeAlone(repeats int, f func() error) (time.Duration, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	runtime.GC()
	times := make([]time.Duration, repeats)
	for i := range times {
		start := time.Now()
		if err := f(); err != nil {
			return 0, err
		}
		times[i] = time.Since(start)
	}
	return median(times), nil
}

// median takes the upper of two middle values.
func median[T cmp.Ordered](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// A check holds one quantity to the peer's.
type check struct {
	name         string
	ours, theirs []float64
	tolerance    float64 // as a share of the peer's largest value
}

// agree returns each check's largest difference, or an error if one is too large.
func agree(checks ...check) (string, error) {
	var found []string
	for _, c := range checks {
		if len(c.ours) != len(c.theirs) || len(c.ours) == 0 {
			return "", fmt.Errorf("%s: topogrid gives %d values and the peer %d", c.name, len(c.ours), len(c.theirs))
		}
		var gap, scale float64
		for i, want := range c.theirs {
			gap, scale = max(gap, math.Abs(c.ours[i]-want)), max(scale, math.Abs(want))
		}
		if gap != 0 {
			gap /= scale
		}
		if !(gap <= c.tolerance) { // A NaN fails too.
			return "", fmt.Errorf("%s differs from the peer's by %.2g of the largest value; the limit is %g", c.name, gap, c.tolerance)
		}
		found = append(found, fmt.Sprintf("%s %.1g", c.name, gap))
	}
	return strings.Join(found, ", "), nil
}
