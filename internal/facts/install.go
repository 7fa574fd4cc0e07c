package facts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	// probeFor is how long a load that can do without the store waits for it.
	probeFor = time.Second
	// retryEvery paces the attempts to give the store the lines that it is owed.
	retryEvery = time.Second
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
	// Installed, if set, runs between the reads of the old state and those of
	// the new, which makes it wait for them.
	Installed func()
}

// Install puts a policy in force, with the changes to relationships.txt that
// rebac.Graph.Install describes.
func (k *Keeper) Install(ctx context.Context, load Load) error {
	if err := k.takeTurn(ctx); err != nil {
		return err
	}
	defer k.endTurn()

	before, file := k.Current().Graph.Policy().Lines(), fileStored
	switch {
	case k.remote != nil:
		return k.installRemotely(ctx, load)
	case k.store == nil:
	case k.trial != nil:
		return k.installOnTrial(ctx, load)
	case !k.loaded.Load() || !slices.Equal(before, load.Schema.Lines()):
		err := k.writeFile(ctx, load)
		if err != nil && !isRefusal(err) {
			k.forgiveMissedFile()
		}
		return err
	default:
		err := k.probe(ctx)
		if err == nil {
			err = k.writeFile(ctx, load)
		}
		if err == nil || isRefusal(err) || ctx.Err() != nil {
			return err
		}
		k.log.Warn("relationships.txt will be compared with the database once that answers", "error", err)
		file = fileMissed
	}
	k.advancing.Lock()
	defer k.advancing.Unlock()
	next, planned, err := k.Current().plan(load, before, *k.notes)
	if err != nil {
		return err
	}
	next.file = max(next.file, file)
	if k.swap(load, next.at(k.inMemory(Change{Change: planned.Change}).After), planned); file == fileMissed {
		k.freshness.doubts.Add(1)
		go k.retryWhileOwed(ctx)
	}
	return nil
}

// forgiveMissedFile gives up on lines that the folder no longer has. Written
// late, they would undo the new ones where another replica has loaded those.
func (k *Keeper) forgiveMissedFile() {
	k.advancing.Lock()
	defer k.advancing.Unlock()
	if s := *k.Current(); s.file == fileMissed {
		s.file = fileStored
		k.state.Store(&s)
	}
}

func isRefusal(err error) bool {
	_, refused := errors.AsType[policyfile.Errors](err)
	return refused
}

func (k *Keeper) probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, probeFor)
	defer cancel()
	_, err := k.store.Head(ctx)
	return err
}

// plan returns the state after a load, but for its version. It needs the
// advancing lock.
func (s *State) plan(load Load, before []string, noted graph.Notes) (State, graph.Reconciliation, error) {
	if noted.Remote != nil {
		return *s, graph.Reconciliation{}, ErrRemote
	}
	planned, err := s.Graph.Reconcile(load.Schema, before, noted)
	if err != nil {
		return *s, planned, err
	}
	next := s.under(load, planned.Change)
	next.Graph = next.Graph.WithBans(planned.Notes.Bans)
	return next, planned, nil
}

func (s State) under(load Load, change tuple.Change) State {
	s.Policy, s.Graph = cmp.Or(load.Policy, s.Policy), s.Graph.With(load.Schema, change)
	s.followed, s.otherFile = nil, false
	if load.Policy != nil {
		s.Written = s.Written.Typed(load.Declared)
	}
	return s
}

// writeFile installs a policy through the store. It needs the turn to write.
func (k *Keeper) writeFile(ctx context.Context, load Load) error {
	// From the moment that the store may have the new lines, nobody else may
	// bring them into the state.
	stopOthers := sync.OnceFunc(k.advancing.Lock)
	defer func() {
		stopOthers()
		k.advancing.Unlock()
	}()
	var next State
	var planned graph.Reconciliation
	commit, err := k.store.WriteFile(ctx, load.Schema.Lines(), func(head Version, before []string, notes []byte) (_ Change, _ []byte, err error) {
		stopOthers()
		noted := *k.notes // Where the store keeps none, they last as long as the process.
		if err = k.catchUp(ctx, head); err == nil && notes != nil {
			noted = graph.Notes{}
			err = json.Unmarshal(notes, &noted)
		}
		if err == nil {
			next, planned, err = k.Current().plan(load, before, noted)
		}
		if err != nil {
			return Change{}, nil, err
		}
		change := Change{Change: planned.Change}
		if !change.Empty() {
			change.LoadedBy = load.Schema.Digest()
		}
		// Without an earlier load by this release, no replica is there to be told.
		if notes != nil && noted.Policy != "" && !slices.Equal(planned.Notes.Bans, noted.AllBans()) {
			change.Bans = planned.Notes.Bans
		}
		notes, err = json.Marshal(planned.Notes)
		return change, notes, err
	})
	if isRefusal(err) || errors.Is(err, ErrRemote) {
		return err
	} else if err != nil {
		k.freshness.doubts.Add(1)
		return fmt.Errorf("writing relationships.txt to the database: %w", err)
	}
	next.file = fileStored
	k.swap(load, next.at(commit.After), planned)
	k.loaded.Store(true)
	if change := commit.Change; len(load.Schema.Lines()) > 0 || change.Size() > 0 {
		k.log.Info("relationships.txt was loaded", "added", change.AddedCount(), "removed", len(change.Remove))
	}
	return nil
}

// retryWhileOwed is for the other replicas, which read the store even if
// nobody asks this one.
func (k *Keeper) retryWhileOwed(ctx context.Context) {
	for k.Current().file != fileStored {
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryEvery):
			<-k.nextConfirmation().done
		}
	}
}

// writeOwedFile gives the store the lines that it missed or lost.
func (k *Keeper) writeOwedFile(ctx context.Context) error {
	if err := k.takeTurn(ctx); err != nil {
		return err
	}
	defer k.endTurn()
	s := k.Current()
	if s.file == fileStored {
		return nil
	}
	err := k.writeFile(ctx, Load{Schema: s.Graph.Policy()})
	if isRefusal(err) {
		return errMisfit(err)
	}
	return err
}

func errMisfit(refusal error) error {
	return errUnavailable("the policy does not fit the database: " + refusal.Error())
}

// swap needs the advancing lock.
func (k *Keeper) swap(load Load, next *State, planned graph.Reconciliation) {
	if load.Installed != nil {
		k.announcing.Lock()
		defer k.announcing.Unlock()
		defer load.Installed()
	}
	k.publish(next)

	if *k.notes = planned.Notes; len(planned.Withheld) > 0 {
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
