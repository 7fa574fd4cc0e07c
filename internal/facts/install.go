package facts

import (
	"context"

	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// Load is a policy to put in force.
type Load struct {
	Schema *graph.Policy
	// Adopted says that the schema is the [Remote]'s own, so it is not written there.
	Adopted bool
	// Policy stays as it is if this is nil.
	Policy Policy
	// Declared has the types that Policy gives to written entities.
	Declared value.Declared
	// Installed, if set, runs after the last [Keeper.Read] of the old state has
	// ended, and before the first of the new begins.
	Installed func()
}

// Install puts a policy in force, with the changes to relationships.txt that
// Graph.Install in pdp/rebac/graph.go describes.
func (k *Keeper) Install(ctx context.Context, load Load) error {
	if err := k.takeTurn(ctx); err != nil {
		return err
	}
	defer k.endTurn()
	return k.backend.install(ctx, load)
}

// installInMemory puts a policy in force, and writes nothing to a store.
func (k *Keeper) installInMemory(load Load, status fileStatus) error {
	k.advancing.Lock()
	defer k.advancing.Unlock()
	s := k.Current()
	next, planned, err := s.afterLoad(load, s.Graph.Policy().Lines(), *k.notes)
	if err != nil {
		return err
	}
	next.file = max(next.file, status)
	k.swap(load, next.at(s.Version.after(Change{Change: planned.Change})), planned)
	return nil
}

// swap puts the state after a load in force, and warns of what is odd in it. It
// needs the advancing lock.
func (k *Keeper) swap(load Load, next *State, planned graph.Reconciliation) {
	if load.Installed != nil {
		k.announcing.Lock()
		defer k.announcing.Unlock()
		defer load.Installed()
	}
	k.publish(next)
	*k.notes = planned.Notes

	if len(planned.Withheld) > 0 {
		k.log.Warn("the API has deleted lines of relationships.txt, and they stay deleted; take them out of the file, or write them through the API",
			"count", len(planned.Withheld), "first", planned.Withheld[:min(len(planned.Withheld), 5)])
	}
	if len(planned.TakenOver) > 0 {
		k.log.Warn("relationships.txt now has bans that the API wrote; loading a file without them, as in a rollback, lifts them",
			"count", len(planned.TakenOver), "first", planned.TakenOver[:min(len(planned.TakenOver), 5)])
	}
	if orphans, _ := next.Graph.Orphans(); orphans > 0 {
		k.log.Warn("some relationships no longer fit the schema; they are kept, and have no effect", "orphans", orphans)
	}
	if first, reason := next.Graph.Misfit(); reason != nil {
		k.log.Warn("some stored context no longer fits its caveat; what depends on it fails until it is written again", "first", first.String(), "reason", reason)
	}
}
