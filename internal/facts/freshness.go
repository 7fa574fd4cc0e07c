package facts

import (
	"context"
	"errors"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

const (
	// TrustFor is how long one confirmation serves zookies that are applied, and
	// all questions where nothing but a restore can change the store.
	TrustFor = time.Second
	// maxWait is how long a write waits for its turn.
	maxWait = 10 * time.Second
)

// freshness is what a keeper knows about lagging behind its store.
type freshness struct {
	// doubts counts the writes that may be in the store and not in the state.
	doubts atomic.Uint64
	last   atomic.Pointer[confirmation]

	mutex   sync.Mutex
	next    *confirmation // not begun, so anyone may still join it
	running bool
	failure string // the last, which only the running goroutine uses
}

// confirmation is one query for the store's version, and the catching up.
type confirmation struct {
	done   chan struct{}
	began  time.Time
	doubts uint64 // that had arisen by then
	err    error
}

func (k *Keeper) mustConfirm(zookieIsApplied bool) bool {
	last := k.freshness.last.Load()
	return k.store != nil && (last == nil || k.freshness.doubts.Load() > last.doubts ||
		k.shared && !zookieIsApplied || time.Since(last.began) >= TrustFor)
}

// confirm returns once the state has all that was committed before the call.
func (k *Keeper) confirm(ctx context.Context) (err error) {
	if store, ok := k.store.(awaited); ok {
		done := store.Awaited(ctx)
		defer func() { done(err) }()
	}
	c := k.nextConfirmation()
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
func (k *Keeper) nextConfirmation() *confirmation {
	f := &k.freshness
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.next == nil {
		f.next = &confirmation{done: make(chan struct{})}
	}
	if !f.running {
		f.running = true
		go k.runConfirmations()
	}
	return f.next
}

// runConfirmations ends when nobody waits. It belongs to no request, so a
// client that hangs up fails no other.
func (k *Keeper) runConfirmations() {
	f := &k.freshness
	for {
		f.mutex.Lock()
		c := f.next
		f.next, f.running = nil, c != nil
		f.mutex.Unlock()
		if c == nil {
			return
		}
		c.began, c.doubts = time.Now(), f.doubts.Load()
		if err := k.synchronize(context.Background()); err != nil {
			c.err = unavailable(err, databaseDown)
			if f.failure != c.err.Error() {
				k.log.Error("questions that need facts fail until the database answers", "error", err)
			}
			f.failure = c.err.Error()
		} else {
			if f.last.Store(c); f.failure != "" {
				k.log.Info("the relationship database answers again")
			}
			f.failure = ""
		}
		close(c.done)
	}
}

func (k *Keeper) synchronize(ctx context.Context) error {
	before := k.Current().Version
	head, err := k.store.Head(ctx)
	if err == nil && head != before {
		err = k.reach(ctx, head)
	}
	if err == nil && k.Current().file != fileStored {
		err = k.writeOwedFile(ctx)
	}
	return err
}

// reach is catchUp for those who hold no lock.
func (k *Keeper) reach(ctx context.Context, head Version) error {
	if k.Current().Version == head {
		return nil
	}
	k.advancing.Lock()
	defer k.advancing.Unlock()
	return k.catchUp(ctx, head)
}

// catchUp brings the state to head or beyond. It needs the advancing lock.
func (k *Keeper) catchUp(ctx context.Context, head Version) error {
	if k.Current().Version == head {
		return nil
	}
	if k.trial != nil {
		return k.catchUpOnTrial(ctx, head)
	}
	if err := k.store.Replay(ctx, k.Current().Version, k.apply); !k.missesLog(err, head) {
		return err
	}
	from := k.Current()
	k.freshness.doubts.Add(1)
	included, err := k.includes(ctx, head, from.Version)
	if err != nil {
		return err
	}
	file := from.file
	if !included && k.loaded.Load() {
		file = fileLost
	}
	if err = k.reload(ctx, file); err == nil {
		k.log.Info("all relationships were read again", "from", from.Version.Revision, "to", k.Current().Version.Revision, "restored", !included)
	}
	return err
}

// missesLog reports whether a replay that ended with err cannot lead to head.
func (k *Keeper) missesLog(err error, head Version) bool {
	// Without an error, the log is still being restored.
	return errors.Is(err, ErrNotInLog) || err == nil && k.Current().Version.Revision < head.Revision
}

// reload reads all facts into the next state.
func (k *Keeper) reload(ctx context.Context, status fileStatus) error {
	next, file, err := k.snapshot(ctx)
	switch {
	case err != nil:
		return err
	case k.trial != nil:
		k.trial.file = file
	case file.Notes != nil:
		if err := next.followFile(k.Current().answering(), file); err != nil {
			return err
		}
	}
	next.file = status
	k.publish(next)
	return nil
}

// snapshot returns the store's facts under the policy in force, and its file if
// that is needed: the first load reads the file for itself.
func (k *Keeper) snapshot(ctx context.Context) (_ *State, file File, err error) {
	next := *k.Current()
	schema := next.Graph.Policy()
	next.Graph, next.Written, next.history = graph.New(schema, tuple.Change{}.Added()), next.Written.Cleared(), new(history)
	next.followed, next.otherFile = nil, false
	relationships := func(all iter.Seq[tuple.Stored]) { next.Graph = graph.New(schema, all) }
	entities := func(all iter.Seq[entity.Row]) (err error) {
		next.Written, err = next.Written.WithAll(all)
		return err
	}
	var version Version
	if store, ok := k.store.(fileStore); ok && (k.trial != nil || k.loaded.Load()) {
		version, file, err = store.SnapshotWithFile(ctx, relationships, entities)
	} else {
		version, err = k.store.Snapshot(ctx, relationships, entities)
	}
	return next.at(version), file, err
}
