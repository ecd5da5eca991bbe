package artifact

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// tick is the unit of the store's times. Tests shorten it.
var tick = time.Second

const (
	// stallTicks is how long a request may go without progress.
	stallTicks = 30
	// The end of an upload shows none, since up to unseenBytes of it wait in the
	// buffers of the client and the network. They are given the time that they
	// take if the uploads under way share slowestLink bytes a tick.
	unseenBytes = 4 << 20
	slowestLink = 100_000
)

var errStalled = errors.New("no progress for 30 s")

// A watch cancels a request that has stalled, however long it has run.
type watch struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	moved  atomic.Bool
	// resting is set while the request waits for us, and not we for it.
	resting atomic.Bool
}

type watchKey struct{}

// watch starts to watch a request that uploads size bytes.
func (b *bucket) watch(ctx context.Context, size int64) *watch {
	w := new(watch)
	w.ctx, w.cancel = context.WithCancelCause(context.WithValue(ctx, watchKey{}, w))
	ticks := time.Tick(tick)
	go func() {
		unseen := min(size, unseenBytes)
		// Ticks are counted, so that the time for which a laptop sleeps is not.
		for quiet := 0; quiet < stallTicks; {
			select {
			case <-w.ctx.Done():
				return
			case <-ticks:
			}
			switch {
			case w.moved.Swap(false) || w.resting.Load():
				unseen, quiet = min(size, unseenBytes), 0
			case unseen > 0:
				unseen -= 1 + slowestLink/max(1, b.uploads.Load())
			default:
				quiet++
			}
		}
		w.cancel(errStalled)
	}()
	return w
}

// end stops the watch and the request, and returns the true cause of err.
func (w *watch) end(err error) error {
	if w.cancel(nil); err != nil && errors.Is(context.Cause(w.ctx), errStalled) {
		return errStalled
	}
	return err
}
