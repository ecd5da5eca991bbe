package artifact

import (
	"testing"
	"time"
)

// SetTick makes a second of the store's last d, until the test ends.
func SetTick(t *testing.T, d time.Duration) {
	tick = d
	t.Cleanup(func() { tick = time.Second })
}
