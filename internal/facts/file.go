package facts

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// A follower's load writes relationships.txt to the store. Where the store was
// down, or was restored from a backup, it is owed those lines.

const (
	// probeFor is how long a load that can do without the store waits for it.
	probeFor = time.Second
	// retryEvery paces the attempts to give the store the lines that it is owed.
	retryEvery = time.Second
)

func (f *follower) install(ctx context.Context, load Load) error {
	if !f.loaded.Load() || !slices.Equal(f.Current().Graph.Policy().Lines(), load.Schema.Lines()) {
		err := f.writeFile(ctx, load)
		if err != nil && !isRefusal(err) {
			f.forgiveMissedFile()
		}
		return err
	}
	// The lines stay, so the policy can come into force without the store.
	err := f.probe(ctx)
	if err == nil {
		err = f.writeFile(ctx, load)
		// If the lines were owed, questions too would wait for whoever has the lock.
		if f.busy(err) && f.probe(ctx) == nil {
			return err
		}
	}
	if err == nil || isRefusal(err) || ctx.Err() != nil {
		return err
	}
	f.log.Warn("relationships.txt will be compared with the database once that answers", "error", err)
	if err := f.installInMemory(load, fileMissed); err != nil {
		return err
	}
	f.freshness.unconfirmedWrites.Add(1)
	go f.retryWhileOwed(ctx)
	return nil
}

// forgiveMissedFile gives up on lines that the folder no longer has. Written
// late, they would undo the new ones where another replica has loaded those.
func (f *follower) forgiveMissedFile() {
	f.advancing.Lock()
	defer f.advancing.Unlock()
	if s := *f.Current(); s.file == fileMissed {
		s.file = fileStored
		f.state.Store(&s)
	}
}

func (f *follower) probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, probeFor)
	defer cancel()
	_, err := f.store.Head(ctx)
	return err
}

// writeFile installs a policy through the store. It needs the turn to write.
func (f *follower) writeFile(ctx context.Context, load Load) error {
	// From the moment that the store may have the new lines, nobody else may
	// bring them into the state.
	stopOthers := sync.OnceFunc(f.advancing.Lock)
	defer func() {
		stopOthers()
		f.advancing.Unlock()
	}()
	var next State
	var planned graph.Reconciliation
	commit, err := f.store.WriteFile(ctx, load.Schema.Lines(), func(head Version, before []string, notes []byte) (_ Change, _ []byte, err error) {
		stopOthers()
		noted := *f.notes // Where the store keeps none, they last as long as the process.
		err = f.catchUp(ctx, head)
		if err == nil && notes != nil {
			noted, err = File{Notes: notes}.notes()
		}
		if err == nil {
			next, planned, err = f.Current().afterLoad(load, before, noted)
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
		f.recordLoad(&change)
		notes, err = json.Marshal(planned.Notes)
		return change, notes, err
	})
	if isRefusal(err) || errors.Is(err, ErrRemote) {
		return err
	} else if err != nil {
		f.freshness.unconfirmedWrites.Add(1)
		return fmt.Errorf("writing relationships.txt to the database: %w", err)
	}
	next.file = fileStored
	f.swap(load, next.at(commit.After), planned)
	f.loaded.Store(true)
	if change := commit.Change; len(load.Schema.Lines()) > 0 || change.Size() > 0 {
		f.log.Info("relationships.txt was loaded", "added", change.AddedCount(), "removed", len(change.Remove))
	}
	return nil
}

// retryWhileOwed is for the other replicas, which read the store even if
// nobody asks this one.
func (f *follower) retryWhileOwed(ctx context.Context) {
	for f.Current().file != fileStored {
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryEvery):
			<-f.freshness.nextConfirmation().done
		}
	}
}

// writeOwedFile gives the store the lines that it missed or lost.
func (f *follower) writeOwedFile(ctx context.Context) error {
	if err := f.takeTurn(ctx); err != nil {
		return err
	}
	defer f.endTurn()
	s := f.Current()
	if s.file == fileStored {
		return nil
	}
	err := f.writeFile(ctx, Load{Schema: s.Graph.Policy()})
	if isRefusal(err) {
		return errMisfit(err)
	}
	return err
}
