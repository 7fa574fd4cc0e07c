package playground

import (
	"context"
	"iter"
	"slices"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// A database with more than this is left out, since each draft loads it four times.
const maxFacts, maxFactBytes = 5000, 1 << 20

// Database is what the playground reads of a factstore.Trial.
type Database interface {
	Head(context.Context) (facts.Version, error)
	facts.Trial
}

// copier keeps the last copy until the database changes. It needs the turn.
type copier struct {
	keeper   *facts.Keeper
	database Database
	leftOut  string
	last     *factCopy
}

func (c *copier) copy(ctx context.Context) (*factCopy, error) {
	const tooLarge = "the database is too large to copy for each draft"
	if c.database == nil {
		return &factCopy{LeftOut: c.leftOut}, nil
	} else if count(c.keeper.Current()) > maxFacts {
		return &factCopy{LeftOut: tooLarge}, nil
	}
	head, err := c.database.Head(ctx)
	if err != nil || c.last != nil && c.last.Version == head {
		return c.last, err
	}
	next, room := &factCopy{}, maxFactBytes
	next.Version, next.File, err = c.database.SnapshotWithFile(ctx, func(all iter.Seq[tuple.Stored]) {
		next.Relationships = collect(all, &room, func(r tuple.Stored) int { return len(r.String()) })
	}, func(all iter.Seq[entity.Row]) error {
		next.Entities = collect(all, &room, func(r entity.Row) int { return len(r.Type) + len(r.ID) + len(r.Text) })
		return nil
	})
	if err != nil {
		return nil, err
	} else if room < 0 {
		next = &factCopy{Version: next.Version, LeftOut: tooLarge}
	}
	c.last = next
	return next, nil
}

func count(state *facts.State) int {
	total := state.Graph.Len()
	for _, entities := range state.Written.Counts() {
		total += entities
	}
	return total
}

// collect stops when the room is used up.
func collect[T any](all iter.Seq[T], room *int, size func(T) int) (some []T) {
	for each := range all {
		*room -= size(each)
		if *room < 0 {
			break
		}
		some = append(some, each)
	}
	return some
}

// factCopy is a database at one version, as a [facts.Trial] that never changes.
type factCopy struct {
	Version       facts.Version
	File          facts.File
	Relationships []tuple.Stored
	Entities      []entity.Row
	// LeftOut says why the copy is empty, if the database need not be.
	LeftOut string
}

var _ facts.Trial = (*factCopy)(nil)

func (c *factCopy) FactStore() facts.Store { return c }

func (*factCopy) Shared() bool { return false }

func (c *factCopy) Head(context.Context) (facts.Version, error) { return c.Version, nil }

func (c *factCopy) Snapshot(_ context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, error) {
	relationships(slices.Values(c.Relationships))
	return c.Version, entities(slices.Values(c.Entities))
}

func (c *factCopy) SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (facts.Version, facts.File, error) {
	version, err := c.Snapshot(ctx, relationships, entities)
	return version, c.File, err
}

func (c *factCopy) Includes(_ context.Context, v facts.Version) (bool, error) {
	return v == c.Version, nil
}

func (*factCopy) Replay(context.Context, facts.Version, func(facts.Commit) error) error { return nil }

func (*factCopy) ReplayUnder(context.Context, []byte, facts.Version, func(facts.Commit) error) error {
	return nil
}

func (*factCopy) Write(context.Context, func(func() (facts.Version, error)) (facts.Change, error)) (facts.Commit, error) {
	return facts.Commit{}, facts.ErrOnTrial
}

func (*factCopy) WriteFile(context.Context, []string, func(facts.Version, []string, []byte) (facts.Change, []byte, error)) (facts.Commit, error) {
	return facts.Commit{}, facts.ErrOnTrial
}
