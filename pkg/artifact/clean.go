package artifact

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// A cleaning and a starting run each write first and look second: the cleaning
// writes its lease and reads the runs, and the run writes its record and lists
// the leases. So at least one sees the other, with no lock from the service.
const (
	// A lease is an empty object at the top, which even a full disk has room for.
	leasePrefix  = "cleaning-"
	leaseLetters = 20
	// A waiting run adds an object with this suffix, to ask the cleaning to stop.
	yieldSuffix = ".yield"

	// A cleaning sends no request once its lease is heldTicks old, and a run
	// waits until any that it sent has timed out.
	heldTicks   = 15
	lapsedTicks = heldTicks + stallTicks + 5
)

// ErrYielded reports a cleaning that stopped early to let a run start.
var ErrYielded = errors.New("a run is starting")

// Clean keeps runs from starting while sweep decides what to remove and removes
// it. Any run that sweep does not find in the store waits in [Store.StartRun].
// The sweep's context ends, and remove refuses, as soon as a run waits.
func (s *Store) Clean(ctx context.Context, sweep func(ctx context.Context, remove func(name string) error) error) error {
	l := &lease{store: s, name: leasePrefix + strings.ToLower(rand.Text()[:leaseLetters])}
	ctx, stop := context.WithCancelCause(ctx)
	var renewing sync.WaitGroup
	defer func() {
		stop(nil)
		renewing.Wait()
		l.release(context.WithoutCancel(ctx))
	}()
	if err := l.renew(ctx); err != nil {
		return err
	}
	renewing.Go(func() { stop(l.keep(ctx)) })
	err := sweep(ctx, func(name string) error {
		if err := errors.Join(ctx.Err(), l.check()); err != nil {
			return err
		}
		// A request that is cancelled may still be carried out, so it is awaited.
		err := s.Delete(context.WithoutCancel(ctx), name)
		if errors.Is(err, errStalled) {
			l.unsettled.Store(true)
		}
		return err
	})
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

type lease struct {
	store   *Store
	name    string
	renewed atomic.Pointer[time.Time]
	// unsettled is set if a request to delete may still be on its way.
	unsettled atomic.Bool
}

func (l *lease) check() error {
	// The monotonic clock stops while a laptop sleeps, and the other may be set back.
	if at := l.renewed.Load(); at != nil && max(time.Since(*at), time.Since(at.Round(0))) > heldTicks*tick {
		return fmt.Errorf("%w: the cleaning could not renew its lease, so a run may have started unseen", ErrUnavailable)
	}
	return nil
}

func (l *lease) renew(ctx context.Context) error {
	now := time.Now()
	// It is awaited, or it could land after the release.
	if err := errors.Join(l.store.write(context.WithoutCancel(ctx), l.name, nil), l.check()); err != nil {
		return err
	}
	l.renewed.Store(&now)
	return nil
}

// keep renews the lease until it lapses or a run waits, and returns which.
func (l *lease) keep(ctx context.Context) error {
	for ticks := time.Tick(tick); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
		if asked, _ := l.store.Objects(ctx, l.name+yieldSuffix); len(asked) > 0 { // The next tick asks again.
			return ErrYielded
		}
		if err := l.renew(ctx); err != nil && l.check() != nil {
			return err
		}
	}
}

// release removes the lease, and those that killed cleanings left. One that
// cannot be removed lapses by itself.
func (l *lease) release(ctx context.Context) {
	if l.unsettled.Load() {
		return
	}
	leases, _ := l.store.Objects(ctx, leasePrefix)
	own := slices.IndexFunc(leases, func(o Object) bool { return o.Name == l.name })
	for _, o := range leases {
		if own >= 0 && isLease(o) && lapsed(o, leases[own].Modified) || o.Name == l.name+yieldSuffix {
			_ = l.store.Delete(ctx, o.Name)
		}
	}
	_ = Retry(ctx, 3*tick, nil, func() error { return l.store.Delete(ctx, l.name) })
}

func isLease(o Object) bool {
	return o.Size == 0 && len(strings.TrimSuffix(o.Name, yieldSuffix)) == len(leasePrefix)+leaseLetters
}

// lapsed takes the time from the store's own clock.
func lapsed(lease Object, now time.Time) bool { return now.Sub(lease.Modified) > lapsedTicks*tick }

// checkNoCleaning returns [ErrUnavailable] while a cleaning holds a lease, and
// asks it to stop. written names an object that was stored just now.
func (s *Store) checkNoCleaning(ctx context.Context, written string) error {
	leases, err := s.Objects(ctx, leasePrefix)
	leases = slices.DeleteFunc(leases, func(o Object) bool { return !isLease(o) || strings.HasSuffix(o.Name, yieldSuffix) })
	if err != nil || len(leases) == 0 {
		return err
	}
	now, err := s.Objects(ctx, written)
	if err != nil {
		return err
	}
	for _, o := range leases {
		if len(now) > 0 && lapsed(o, now[0].Modified) {
			continue
		}
		if err := s.write(ctx, o.Name+yieldSuffix, nil); err != nil {
			return err
		}
		return fmt.Errorf("%w: `starter cache gc` is cleaning it and has been asked to stop; if it was killed, this passes within %v", ErrUnavailable, lapsedTicks*tick)
	}
	return nil
}
