package facts

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// MaxUpdates is the most facts that a caller may name in one write.
const MaxUpdates = 10_000

// maxWait is how long a write waits for its turn.
const maxWait = 10 * time.Second

// Edit is a change that first removes the relationships of some selections.
type Edit struct {
	Selections []tuple.Selection
	// Drop has entities to delete that this folder cannot have, so that no row need hide them.
	Drop []entity.Key
	// OnlyObjects says that it deletes objects and nothing else, which a [Remote] may do in steps.
	OnlyObjects bool
	// Resolve, unless it is nil, makes the change in place of [Edit.On]. It gets the
	// latest facts, under the store's lock. Its error is for the client.
	Resolve func(latest *State) (Change, error)
	Change
}

// plan returns the change to commit, and runs under the store's lock. One that
// depends on the facts calls latest for those that its change will follow.
type plan func(latest func() (*State, error)) (Change, error)

// pendingWrite is an edit that waits for its turn.
type pendingWrite struct {
	edit       Edit
	preparedOn *State
	prepare    func(*State) (Edit, error)
}

// Write commits the edit that prepare makes under the policy in force, and
// returns the zookie of a state that has it. Concurrent writes may share a
// revision. prepare is called again if the policy changes during the wait.
func (k *Keeper) Write(ctx context.Context, prepare func(*State) (Edit, error)) (zookie string, err error) {
	s := k.Current()
	edit, err := prepare(s)
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return "", err
	}
	k.clearSoon()
	return k.backend.write(ctx, pendingWrite{edit, s, prepare})
}

// Update is [Keeper.Write] for an edit that depends on the facts. prepare gets
// the latest, and no replica writes until the edit is committed, so it must be quick.
// With a [Remote], it must change entities alone.
func (k *Keeper) Update(ctx context.Context, prepare func(*State) (Edit, error)) error {
	if err := k.takeTurn(ctx); err != nil {
		return err
	}
	defer k.endTurn()
	var refusal error // It is no failure of the store, so the plan does not return it.
	_, err := k.backend.commit(ctx, onLatest(func(s *State) (change Change) {
		var edit Edit
		edit, refusal = prepare(s)
		if refusal == nil {
			change, refusal = edit.resolve(s)
		}
		if refusal != nil {
			return Change{}
		}
		return change
	}))
	return cmp.Or(err, refusal)
}

// inTurn waits for the turn, and calls commit with an edit for the policy that is then in force.
func (k *Keeper) inTurn(ctx context.Context, w pendingWrite, commit func(Edit) (zookie string, err error)) (zookie string, err error) {
	if err := k.takeTurn(ctx); err != nil {
		return "", err
	}
	defer k.endTurn()
	if now := k.Current(); !now.hasPolicyOf(w.preparedOn) {
		if w.edit, err = w.prepare(now); err != nil {
			return "", err
		}
	}
	return commit(w.edit)
}

func (k *Keeper) takeTurn(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case k.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(maxWait):
		return errUnavailable(databaseBusy)
	}
}

func (k *Keeper) endTurn() { <-k.turn }

// onLatest is the plan for a change that depends on the facts.
func onLatest(change func(*State) Change) plan {
	return func(latest func() (*State, error)) (Change, error) {
		s, err := latest()
		if err != nil {
			return Change{}, err
		}
		if s.file == fileLost { // What the file is about to bring back would escape a delete.
			return Change{}, errUnavailable(stillReading)
		}
		return change(s), nil
	}
}

func (e Edit) readsFacts() bool { return len(e.Selections)+len(e.Drop) > 0 || e.Resolve != nil }

// plan is the edit's [plan].
func (e Edit) plan(latest func() (*State, error)) (Change, error) {
	if !e.readsFacts() {
		return e.Change, nil
	}
	var refusal error
	change, err := onLatest(func(s *State) (change Change) {
		change, refusal = e.resolve(s)
		return change
	})(latest)
	if refusal != nil {
		return Change{}, refusedEdit{refusal}
	}
	return change, err
}

func (e Edit) resolve(latest *State) (Change, error) {
	if e.Resolve != nil {
		return e.Resolve(latest)
	}
	return e.On(latest), nil
}

// On lists what the edit changes in the latest facts, so that a store needs no index to apply it.
func (e Edit) On(s *State) Change {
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
