package rebac

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// adapter makes a program's own store one of facts. It keeps no entities, no
// terms and no notes.
type adapter struct{ Store }

const keepsNoTerms = "a rebac.Store cannot keep a caveat or an expiry; use a pdp.Database"

func (a adapter) Head(ctx context.Context) (facts.Version, error) {
	head, err := a.Store.Head(ctx)
	return facts.Version(head), err
}

func (a adapter) Snapshot(ctx context.Context, read func(iter.Seq[tuple.Stored]), _ func(iter.Seq[entity.Row]) error) (facts.Version, error) {
	version, err := a.Store.Snapshot(ctx, func(all iter.Seq[Relationship]) {
		read(func(yield func(tuple.Stored) bool) {
			all(func(r Relationship) bool { return yield(tuple.Stored{Relationship: tuple.Relationship(r)}) })
		})
	})
	return facts.Version(version), err
}

func (a adapter) Replay(ctx context.Context, after facts.Version, apply func(facts.Commit) error) error {
	var failure error
	err := a.Store.Replay(ctx, Version(after), func(c Commit) {
		if failure != nil {
			return
		}
		commit, err := c.parse()
		if err != nil { // The relationships may be sound where the log is not.
			failure = fmt.Errorf("%w: %w", ErrNotInLog, err)
			return
		}
		failure = apply(commit)
	})
	return errors.Join(failure, err)
}

func (a adapter) Write(ctx context.Context, plan func(func() (facts.Version, error)) (facts.Change, error)) (facts.Commit, error) {
	planned, err := plan(func() (facts.Version, error) { return a.Head(ctx) })
	switch {
	case err != nil:
		return facts.Commit{}, err
	case len(planned.Entities)+len(planned.Reset) > 0:
		return facts.Commit{}, invalid.Request("a rebac.Store cannot keep entities")
	case planned.HasTerms():
		return facts.Commit{}, invalid.Request(keepsNoTerms)
	case planned.Empty():
		head, err := a.Head(ctx)
		return facts.Commit{Before: head, After: head}, err
	}
	commit, err := a.Store.Write(ctx, changeOf(planned.Change))
	if err != nil {
		return facts.Commit{}, err
	}
	return commit.parse()
}

func (a adapter) WriteFile(ctx context.Context, lines []string, plan func(facts.Version, []string, []byte) (facts.Change, []byte, error)) (facts.Commit, error) {
	if slices.ContainsFunc(lines, tuple.HasTerms) {
		var mistakes policyfile.Errors
		mistakes.Add(policyfile.Position{File: "relationships.txt"}, keepsNoTerms)
		return facts.Commit{}, mistakes.Err()
	}
	var planned facts.Change
	commit, err := a.Store.WriteFile(ctx, lines, func(head Version, before []string) (_ Change, err error) {
		planned, _, err = plan(facts.Version(head), before, nil)
		return changeOf(planned.Change), err
	})
	return commit.with(planned.Change), err
}

func (c Commit) parse() (facts.Commit, error) {
	change, err := c.Change.parse()
	if err != nil {
		return facts.Commit{}, fmt.Errorf("revision %d: %w", c.After.Revision, err)
	}
	return c.with(change), nil
}

func (c Commit) with(change tuple.Change) facts.Commit {
	return facts.Commit{Before: facts.Version(c.Before), After: facts.Version(c.After), Change: facts.Change{Change: change}}
}
