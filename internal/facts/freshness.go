package facts

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/internal/base/limit"
)

// TrustFor is how long one confirmation serves zookies that are applied, and
// all questions where nothing but a restore can change the store.
const TrustFor = time.Second

// freshness decides when a question must wait for the store, and lets the
// questions that wait share one query.
type freshness struct {
	// shared says that other processes write to the store too.
	shared bool
	// synchronize brings the state up to the store.
	synchronize func(context.Context) error
	log         *slog.Logger

	// unconfirmedWrites counts the times that the store may have got ahead of the state.
	unconfirmedWrites atomic.Uint64
	// expected is the revision that a caller's transaction may commit at any moment.
	expected atomic.Uint64
	// revision is the state's.
	revision func() uint64
	last     atomic.Pointer[confirmation] // that succeeded

	mutex   sync.Mutex
	next    *confirmation // not begun, so anyone may still join it
	running bool
	failure string // the last, which only the running goroutine uses
}

// confirmation is one query for the store's version, and the catching up.
type confirmation struct {
	done              chan struct{}
	began             time.Time
	unconfirmedWrites uint64 // when it began
	err               error
}

// newFreshness comes just before the store is first read.
func newFreshness(shared bool, synchronize func(context.Context) error, k *Keeper) *freshness {
	f := &freshness{shared: shared, synchronize: synchronize, log: k.log, revision: func() uint64 { return k.Current().Version.Revision }}
	if !shared {
		f.last.Store(&confirmation{began: time.Now()})
	}
	return f
}

func (f *freshness) refresh(ctx context.Context, zookieIsApplied bool) error {
	if f.trusts(zookieIsApplied) {
		return nil
	}
	return f.confirm(ctx)
}

// trusts reports whether a question may do without a confirmation of its own.
func (f *freshness) trusts(zookieIsApplied bool) bool {
	if f.shared && !zookieIsApplied || f.revision() < f.expected.Load() {
		return false
	}
	last := f.last.Load()
	return last != nil && last.unconfirmedWrites == f.unconfirmedWrites.Load() && time.Since(last.began) < TrustFor
}

// expect ends all trust until the state has a version's revision. After a
// rollback, that takes the next write. It needs the store's lock.
func (f *freshness) expect(v Version) { f.expected.Store(v.Revision) }

// confirm returns once the state has all that was committed before the call.
func (f *freshness) confirm(ctx context.Context) error {
	c := f.nextConfirmation()
	select {
	case <-c.done:
		return c.err
	case <-ctx.Done():
		if !limit.Reached(ctx) {
			return ctx.Err()
		}
	case <-time.After(limit.Time):
	}
	return errUnavailable(stillReading)
}

// nextConfirmation returns one that begins after the call. Whoever arrives
// while a query is under way shares the next.
func (f *freshness) nextConfirmation() *confirmation {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.next == nil {
		f.next = &confirmation{done: make(chan struct{})}
	}
	if !f.running {
		f.running = true
		go f.runConfirmations()
	}
	return f.next
}

// runConfirmations ends when nobody waits. It belongs to no request, so a
// client that hangs up fails no other.
func (f *freshness) runConfirmations() {
	for {
		f.mutex.Lock()
		c := f.next
		f.next, f.running = nil, c != nil
		f.mutex.Unlock()
		if c == nil {
			return
		}
		f.run(c)
	}
}

// run logs only where an outage begins, changes or ends.
func (f *freshness) run(c *confirmation) {
	defer close(c.done)
	c.began, c.unconfirmedWrites = time.Now(), f.unconfirmedWrites.Load()
	if err := f.synchronize(context.Background()); err != nil {
		c.err = clientError(err, databaseDown)
		if f.failure != c.err.Error() {
			f.log.Error("questions that need facts fail until the database answers", "error", err)
		}
		f.failure = c.err.Error()
		return
	}
	f.last.Store(c)
	if f.failure != "" {
		f.log.Info("the relationship database answers again")
	}
	f.failure = ""
}
