package facts

import (
	"context"
	"fmt"
)

// Trial is a store that belongs to another policy folder. A keeper follows it,
// and applies its own relationships.txt in memory alone.
type Trial interface {
	fileStore
	// ReplayUnder is [Store.Replay]. It applies nothing, and returns
	// [ErrNotInLog], unless the store's file still has that digest.
	ReplayUnder(ctx context.Context, digest []byte, after Version, apply func(Commit) error) error
}

// trial is a keeper's hold on a [Trial]. It needs the advancing lock.
type trial struct {
	Trial
	// file is the store's, which the state's relationships were compared with.
	file File
	// refusal is why the policy stopped fitting the store at refusedAt. It saves
	// each question from reading all facts to find the same.
	refusal   error
	refusedAt Version
}

func (k *Keeper) installOnTrial(ctx context.Context, load Load) error {
	k.advancing.Lock()
	defer k.advancing.Unlock()
	return k.tryOut(ctx, load)
}

// tryOut makes the state that a load would leave in the store. But for the
// first, it reads all facts again, since the state has an earlier load in it.
func (k *Keeper) tryOut(ctx context.Context, load Load) (err error) {
	stored, file := k.Current(), k.trial.file
	if k.loaded.Load() {
		if stored, file, err = k.snapshot(ctx); err != nil {
			return fmt.Errorf("reading the relationships: %w", err)
		}
	}
	noted, err := file.notes()
	if err != nil {
		return err
	}
	next, planned, err := stored.plan(load, file.Lines, noted)
	if err != nil {
		return err
	}
	k.trial.file, k.trial.refusal = file, nil
	k.swap(load, &next, planned)
	k.loaded.Store(true)
	return nil
}

func (k *Keeper) catchUpOnTrial(ctx context.Context, head Version) error {
	t := k.trial
	if t.refusal != nil && t.refusedAt == head {
		return t.refusal
	}
	err := t.ReplayUnder(ctx, t.file.Digest, k.Current().Version, k.apply)
	if !k.missesLog(err, head) {
		return err
	}
	if err = k.tryOut(ctx, Load{Schema: k.Current().Graph.Policy()}); isRefusal(err) {
		t.refusal, t.refusedAt = errMisfit(err), head
		return t.refusal
	}
	return err
}
