package artifact

import (
	"context"
	"errors"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// Retry repeats use while it fails with [ErrUnavailable], for up to patience
// after its first failure. If that lasts over a second, waiting is told why,
// once. It may be nil.
func Retry(ctx context.Context, patience time.Duration, waiting func(error), use func() error) error {
	var first time.Time
	_, err := backoff.Retry(ctx, func() (_ struct{}, err error) {
		if err = use(); first.IsZero() {
			first = time.Now()
		}
		switch waited := time.Since(first); {
		case !errors.Is(err, ErrUnavailable) || waited > patience:
			err = backoff.Permanent(err)
		case waiting != nil && waited > time.Second:
			waiting(err)
			waiting = nil
		}
		return struct{}{}, err
	}, backoff.WithMaxElapsedTime(0), backoff.WithBackOff(&backoff.ExponentialBackOff{
		InitialInterval: 100 * time.Millisecond, Multiplier: 2, RandomizationFactor: 0.25, MaxInterval: 3 * time.Second,
	}))
	return err
}
