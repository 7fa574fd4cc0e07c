package facts

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// MaxUpdates is the most facts that a caller may name in one write.
const MaxUpdates = 10_000

// Edit is a change that first removes the relationships of some selections.
type Edit struct {
	Selections []tuple.Selection
	// Drop has entities to delete that this folder cannot have, so that no row need hide them.
	Drop []entity.Key
	// OnlyObjects says that it deletes objects and nothing else, which a [Remote] may do in steps.
	OnlyObjects bool
	Change
}

// Write commits the edit that prepare makes under the policy in force, and
// returns the zookie of a state that has it. Concurrent writes may share a
// revision. prepare is called again if the policy changes during the wait.
func (k *Keeper) Write(ctx context.Context, prepare func(*State) (Edit, error)) (zookie string, err error) {
	prepared := k.Current()
	edit, err := prepare(prepared)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return "", err
	}
	k.clearSoon()
	if store, ok := k.store.(grouper); ok && k.remote == nil && edit.mayShare() {
		if zookie, err = k.writeInGroup(ctx, store, edit.Change, prepared); !errors.Is(err, errAlone) {
			return zookie, err
		}
	}
	if err := k.takeTurn(ctx); err != nil {
		return "", err
	}
	defer k.endTurn()
	if now := k.Current(); !now.hasPolicyOf(prepared) {
		if edit, err = prepare(now); err != nil {
			return "", err
		}
	}
	if k.remote != nil && (len(edit.Selections) > 0 || !edit.Change.Change.Empty()) {
		return k.writeRemotely(ctx, edit)
	}
	return k.write(ctx, edit.readsFacts(), edit.on)
}

// Update is [Keeper.Write] for an edit that depends on the facts. prepare gets
// the latest, and no replica writes until the edit is committed, so it must be quick.
// With a [Remote], it must change entities alone.
func (k *Keeper) Update(ctx context.Context, prepare func(*State) (Edit, error)) error {
	if err := k.takeTurn(ctx); err != nil {
		return err
	}
	defer k.endTurn()
	var refusal error
	_, err := k.write(ctx, true, func(s *State) Change {
		var edit Edit
		if edit, refusal = prepare(s); refusal != nil {
			return Change{}
		}
		return edit.on(s)
	})
	return cmp.Or(err, refusal)
}

// write needs the turn.
func (k *Keeper) write(ctx context.Context, readsFacts bool, plan func(*State) Change) (zookie string, err error) {
	return k.settle(k.commit(ctx, readsFacts, plan))
}

// settle brings the state to a commit, or notes that it may lag.
func (k *Keeper) settle(commit Commit, err error) (zookie string, _ error) {
	if err != nil {
		k.freshness.doubts.Add(1)
		k.log.Error("writing facts failed", "error", err)
		return "", unavailable(err, unconfirmed)
	}
	if !k.applyIfNext(commit) {
		k.freshness.doubts.Add(1)
		k.nextConfirmation()
	}
	return commit.After.Zookie(), nil
}

func (k *Keeper) commit(ctx context.Context, readsFacts bool, plan func(*State) Change) (Commit, error) {
	if k.store == nil {
		return k.inMemory(plan(k.Current())), nil
	}
	// A client that hangs up must not leave the outcome open.
	return k.store.Write(context.WithoutCancel(ctx), func(head func() (Version, error)) (Change, error) {
		if !readsFacts {
			return k.markBans(ctx, plan(k.Current()), head)
		}
		version, err := head()
		if err == nil {
			err = k.reach(ctx, version)
		}
		if err == nil && k.Current().file == fileLost { // What the file is about to bring back would escape.
			err = errUnavailable(stillReading)
		}
		if err != nil {
			return Change{}, err
		}
		return k.markBans(ctx, plan(k.Current()), head)
	})
}

func (e Edit) readsFacts() bool { return len(e.Selections)+len(e.Drop) > 0 }

// on spells the edit out for the latest facts, so that a store needs no index to apply it.
func (e Edit) on(s *State) Change {
	removed := seen[tuple.Relationship]{} // Selections may overlap.
	for _, selection := range e.Selections {
		for _, view := range slices.Compact([]*graph.View{s.Graph, s.answering()}) {
			for r := range view.Select(selection) {
				if removed.isNew(r.Relationship) {
					e.Remove = append(e.Remove, r.Relationship)
				}
			}
		}
	}
	for _, key := range e.Drop {
		switch over, written := s.Written.Over(key); {
		case over != "": // Some folder had it, and a replica that still runs that one would have it back.
			e.Entities = append(e.Entities, entity.Row{Key: key, Over: over})
		case written:
			e.Reset = append(e.Reset, key)
		}
	}
	return e.Change
}

func (k *Keeper) takeTurn(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case k.writing <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(maxWait):
		return errUnavailable(databaseBusy)
	}
}

func (k *Keeper) endTurn() { <-k.writing }

// applyIfNext reports whether the state has reached the commit. It does not
// wait for anyone who is catching up: the log has the commit too.
func (k *Keeper) applyIfNext(commit Commit) bool {
	if !k.advancing.TryLock() {
		return false
	}
	defer k.advancing.Unlock()
	if k.Current().Version == commit.Before && k.apply(commit) != nil {
		return false
	}
	return k.Current().Version == commit.After
}

// inMemory returns the commit that a change is without a store.
func (k *Keeper) inMemory(change Change) Commit {
	now := k.Current().Version
	commit := Commit{Before: now, After: now, Change: change}
	if !change.Empty() {
		commit.After.Revision++
	}
	return commit
}
