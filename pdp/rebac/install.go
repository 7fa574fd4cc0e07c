package rebac

import (
	"context"
	"fmt"
	"slices"
	"sync"
)

// Install puts a policy in force. It writes the lines of relationships.txt
// that are new since the last install and deletes those that have gone, and no
// reader sees that apart from the new schema. It calls installed, if not nil,
// before any reader is let in again.
//
// After an error the old policy stays. Where the lines are those that this
// graph installed last, it does not use the store.
func (g *Graph) Install(ctx context.Context, p *Policy, installed func()) error {
	if err := g.takeTurn(ctx); err != nil {
		return err
	}
	defer g.endTurn()

	// From the moment that the store may have the new lines, nobody else may
	// bring them into the view.
	stopOthers := sync.OnceFunc(g.advancing.Lock)
	defer func() {
		stopOthers()
		g.advancing.Unlock()
	}()

	var commit Commit
	if before := g.policy().lines; g.store == nil || g.fileRecorded && slices.Equal(before, p.lines) {
		stopOthers()
		commit = g.inMemory(difference(before, p.lines))
	} else {
		var err error
		commit, err = g.store.WriteFile(ctx, p.lines, func(head Version, before []string) (Change, error) {
			stopOthers()
			return difference(before, p.lines), g.catchUp(ctx, head)
		})
		if g.fileRecorded = err == nil; err != nil {
			g.freshness.doubts.Add(1)
			return fmt.Errorf("writing relationships.txt to the database: %w", err)
		}
	}
	if orphans := g.swap(p, commit, installed); orphans > 0 {
		g.log.Warn("some relationships no longer fit the schema; they are kept, and grant nothing", "orphans", orphans)
	}
	return nil
}

func (g *Graph) swap(p *Policy, commit Commit, installed func()) (orphans int) {
	g.reading.Lock()
	defer g.reading.Unlock()
	g.view.index.apply(commit.Change)
	g.setView(p, g.view.index, commit.After)
	if installed != nil {
		installed()
	}
	return g.view.orphans()
}
