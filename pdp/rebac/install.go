package rebac

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	// probeFor is how long a load that can do without the store waits for it.
	probeFor = time.Second
	// retryEvery paces the attempts to give the store the lines that it is owed.
	retryEvery = time.Second
)

// Install puts a policy in force. It writes the lines of relationships.txt
// that are new since the last install on the store, by whichever graph, and
// deletes those that have gone, and no reader sees that apart from the new
// schema. It calls installed, if not nil, before any reader is let in again.
//
// After an error the old policy stays. Where the lines are those of the policy
// in force, a store that fails is no error. It gets them before the next read
// is answered and, until ctx ends, as soon as it is back.
func (g *Graph) Install(ctx context.Context, p *Policy, installed func()) error {
	if err := g.takeTurn(ctx); err != nil {
		return err
	}
	defer g.endTurn()

	before := g.policy().lines
	switch {
	case g.store == nil:
	case !g.loaded || !slices.Equal(before, p.lines):
		// Even after an error the old lines are owed no longer: written late,
		// they would undo these where another replica has loaded them.
		defer g.fileOwed.Store(false)
		return g.writeFile(ctx, p, installed)
	default:
		err := g.probe(ctx)
		if err == nil {
			err = g.writeFile(ctx, p, installed)
		}
		if err == nil || ctx.Err() != nil {
			return err
		}
		g.log.Warn("relationships.txt will be compared with the database once that answers", "error", err)
		g.fileOwed.Store(true)
		g.freshness.doubts.Add(1)
		go g.retryWhileOwed(ctx)
	}
	g.advancing.Lock()
	defer g.advancing.Unlock()
	g.swap(p, g.inMemory(difference(before, p.lines)), installed)
	return nil
}

func (g *Graph) probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, probeFor)
	defer cancel()
	_, err := g.store.Head(ctx)
	return err
}

// writeFile installs a policy through the store. It needs the turn to write.
func (g *Graph) writeFile(ctx context.Context, p *Policy, installed func()) error {
	// From the moment that the store may have the new lines, nobody else may
	// bring them into the view.
	stopOthers := sync.OnceFunc(g.advancing.Lock)
	defer func() {
		stopOthers()
		g.advancing.Unlock()
	}()
	commit, err := g.store.WriteFile(ctx, p.lines, func(head Version, before []string) (Change, error) {
		stopOthers()
		return difference(before, p.lines), g.catchUp(ctx, head)
	})
	if err != nil {
		g.freshness.doubts.Add(1)
		return fmt.Errorf("writing relationships.txt to the database: %w", err)
	}
	g.swap(p, commit, installed)
	g.loaded = true
	g.fileOwed.Store(false)
	if change := commit.Change; len(p.lines) > 0 || !change.Empty() {
		g.log.Info("relationships.txt was loaded", "added", len(change.Add), "removed", len(change.Remove))
	}
	return nil
}

// retryWhileOwed is for the other replicas, which read the store even if
// nobody asks this one.
func (g *Graph) retryWhileOwed(ctx context.Context) {
	for g.fileOwed.Load() {
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryEvery):
			<-g.nextConfirmation().done
		}
	}
}

// writeOwedFile gives the store the lines that it missed at the last install.
func (g *Graph) writeOwedFile(ctx context.Context) error {
	if err := g.takeTurn(ctx); err != nil {
		return err
	}
	defer g.endTurn()
	if !g.fileOwed.Load() {
		return nil
	}
	return g.writeFile(ctx, g.policy(), nil)
}

// swap needs the advancing lock.
func (g *Graph) swap(p *Policy, commit Commit, installed func()) {
	g.reading.Lock()
	g.view.index.apply(commit.Change)
	g.setView(p, g.view.index, commit.After)
	if installed != nil {
		installed()
	}
	g.reading.Unlock()

	if orphans := g.view.orphans(); orphans > 0 {
		g.log.Warn("some relationships no longer fit the schema; they are kept, and grant nothing", "orphans", orphans)
	}
}
