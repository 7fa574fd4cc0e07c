package facts

import (
	"context"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
)

// Trial is a store that belongs to another policy folder. A keeper follows it,
// and applies its own relationships.txt in memory alone.
type Trial interface {
	Archive
	// ReplayUnder is [Store.Replay]. It applies nothing, and returns
	// [ErrNotInLog], unless the store's file still has that digest.
	ReplayUnder(ctx context.Context, digest []byte, after Version, apply func(Commit) error) error
}

// ErrOnTrial refuses each write to a [Trial].
var ErrOnTrial = &authzen.Error{Status: http.StatusForbidden, Message: "this policy is only being tried, so it cannot write facts"}

// trial is the backend on a [Trial].
type trial struct {
	local
	store     Trial
	freshness *freshness

	// The rest needs the advancing lock.

	// loaded says that the state has a load in it, which the store has not.
	loaded bool
	// file is the store's, which the state's relationships were compared with.
	file File
	// refusal is why the policy stopped fitting the store at refusedAt. It saves
	// each question from reading all facts to find the same.
	refusal   error
	refusedAt Version
}

func newTrial(k *Keeper, store Trial) *trial {
	t := &trial{local: local{k}, store: store}
	t.freshness = newFreshness(store.Shared(), t.synchronize, k)
	return t
}

func (t *trial) open(ctx context.Context) error {
	stored, file, err := t.Current().readFrom(ctx, t.store.SnapshotWithFile)
	if err != nil {
		return errReading(err)
	}
	t.file = file
	t.publish(stored)
	return nil
}

func (t *trial) refresh(ctx context.Context, zookieIsApplied bool) error {
	return t.freshness.refresh(ctx, zookieIsApplied)
}

func (t *trial) includes(ctx context.Context, head, v Version, known *history) (bool, error) {
	return known.lookUp(ctx, t.store, head, v)
}

func (*trial) commit(context.Context, plan) (string, error) { return "", ErrOnTrial }

func (*trial) clearsExpired() bool { return false }

func (t *trial) install(ctx context.Context, load Load) error {
	t.advancing.Lock()
	defer t.advancing.Unlock()
	return t.tryOut(ctx, load)
}

// tryOut makes the state that a load would leave in the store.
func (t *trial) tryOut(ctx context.Context, load Load) (err error) {
	stored, file := t.Current(), t.file
	if t.loaded {
		if stored, file, err = stored.readFrom(ctx, t.store.SnapshotWithFile); err != nil {
			return errReading(err)
		}
	}
	noted, err := file.notes()
	if err != nil {
		return err
	}
	next, planned, err := stored.afterLoad(load, file.Lines, noted)
	if err != nil {
		return err
	}
	t.file, t.refusal, t.loaded = file, nil, true
	t.swap(load, &next, planned)
	return nil
}

// synchronize follows the log, and tries the policy anew where the store has had a load.
func (t *trial) synchronize(ctx context.Context) error {
	before := t.Current().Version
	head, err := t.store.Head(ctx)
	if err != nil || head == before || head == t.Current().Version {
		return err
	}
	t.advancing.Lock()
	defer t.advancing.Unlock()
	switch {
	case t.Current().Version == head:
		return nil
	case t.refusal != nil && t.refusedAt == head:
		return t.refusal
	}
	err = t.store.ReplayUnder(ctx, t.file.Digest, t.Current().Version, t.apply)
	if !t.missesLog(err, head) {
		return err
	}
	err = t.tryOut(ctx, Load{Schema: t.Current().Graph.Policy()})
	if isRefusal(err) {
		t.refusal, t.refusedAt = errMisfit(err), head
		return t.refusal
	}
	return err
}
