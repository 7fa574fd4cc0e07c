package facts

import (
	"context"
	"errors"
	"sync/atomic"
)

// follower is the part that [ownStore] and [database] share: it writes through
// a store, and brings the state up to what the store has committed.
type follower struct {
	local
	store Store
	// snapshotWithFile gives no file where the store keeps no notes.
	snapshotWithFile snapshotFunc
	freshness        *freshness
	// busy is [SQLStore.Busy].
	busy func(error) bool
	// loaded says that a policy has been installed on the store.
	loaded atomic.Bool
}

func newFollower(k *Keeper, store Store, snapshotWithFile snapshotFunc) *follower {
	f := &follower{local: local{k}, store: store, snapshotWithFile: snapshotWithFile, busy: func(error) bool { return false }}
	f.freshness = newFreshness(store.Shared(), f.synchronize, k)
	return f
}

func (f *follower) open(ctx context.Context) error {
	if err := f.readAll(ctx, fileStored); err != nil {
		return errReading(err)
	}
	return nil
}

func (f *follower) refresh(ctx context.Context, zookieIsApplied bool) error {
	return f.freshness.refresh(ctx, zookieIsApplied)
}

func (f *follower) clearsExpired() bool { return f.loaded.Load() }

// transact runs a plan under the store's lock, and commits its change. It needs the turn.
func (f *follower) transact(ctx context.Context, p plan) (Commit, error) {
	// A client that hangs up must not leave the outcome open, or fail those who share its commit.
	ctx = context.WithoutCancel(ctx)
	return f.store.Write(ctx, func(head func() (Version, error)) (Change, error) {
		return p(func() (*State, error) {
			version, err := head()
			if err == nil {
				err = f.reach(ctx, version)
			}
			return f.Current(), err
		})
	})
}

// settle brings the state to a commit, or notes that it may lag.
func (f *follower) settle(commit Commit, err error) (zookie string, _ error) {
	if refusal, ok := errors.AsType[refusedEdit](err); ok {
		return "", refusal.error
	}
	if err != nil {
		f.freshness.unconfirmedWrites.Add(1)
		f.log.Error("writing facts failed", "error", err)
		return "", clientError(err, unconfirmed)
	}
	if !f.applyIfNext(commit) {
		f.freshness.unconfirmedWrites.Add(1)
		f.freshness.nextConfirmation()
	}
	return commit.After.Zookie(), nil
}

// applyIfNext reports whether the state has reached the commit. It does not
// wait for anyone who is catching up: the log has the commit too.
func (f *follower) applyIfNext(commit Commit) bool {
	if !f.advancing.TryLock() {
		return false
	}
	defer f.advancing.Unlock()
	if f.Current().Version == commit.Before && f.apply(commit) != nil {
		return false
	}
	return f.Current().Version == commit.After
}

// synchronize brings the state up to the store, and gives the store any lines that it is owed.
func (f *follower) synchronize(ctx context.Context) error {
	before := f.Current().Version
	head, err := f.store.Head(ctx)
	if err == nil && head != before {
		err = f.reach(ctx, head)
	}
	if err == nil && f.Current().file != fileStored {
		err = f.writeOwedFile(ctx)
	}
	return err
}

// reach is catchUp for those who hold no lock.
func (f *follower) reach(ctx context.Context, head Version) error {
	if f.Current().Version == head {
		return nil
	}
	f.advancing.Lock()
	defer f.advancing.Unlock()
	return f.catchUp(ctx, head)
}

// catchUp brings the state to head or beyond: by the log if it can, and else
// by reading all facts. It needs the advancing lock.
func (f *follower) catchUp(ctx context.Context, head Version) error {
	if f.Current().Version == head {
		return nil
	}
	err := f.store.Replay(ctx, f.Current().Version, f.apply)
	if !f.missesLog(err, head) {
		return err
	}
	from := f.Current()
	f.freshness.unconfirmedWrites.Add(1)
	included, err := f.backend.includes(ctx, head, from.Version, from.history)
	if err != nil {
		return err
	}
	status := from.file
	if !included && f.loaded.Load() {
		status = fileLost
	}
	if err := f.readAll(ctx, status); err != nil {
		return err
	}
	f.log.Info("all relationships were read again", "from", from.Version.Revision, "to", f.Current().Version.Revision, "restored", !included)
	return nil
}

// missesLog reports whether a replay that ended with err cannot lead to head.
func (k *Keeper) missesLog(err error, head Version) bool {
	// Without an error, the log is still being restored.
	return errors.Is(err, ErrNotInLog) || err == nil && k.Current().Version.Revision < head.Revision
}

// readAll replaces the state's facts with the store's.
func (f *follower) readAll(ctx context.Context, status fileStatus) error {
	snapshot := f.snapshotWithFile
	if !f.loaded.Load() { // The first load reads the file for itself.
		snapshot = withoutFile(f.store)
	}
	next, file, err := f.Current().readFrom(ctx, snapshot)
	if err == nil && file.Notes != nil {
		err = next.followFile(f.Current().answering(), file)
	}
	if err != nil {
		return err
	}
	next.file = status
	f.publish(next)
	return nil
}
