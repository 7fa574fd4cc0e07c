package spicedb

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/graph"
)

var (
	errNothingToFinish = errors.New("the load is finished")
	errOtherLines      = errors.New("the last load has other lines")
)

// finish is the second step of the load that was recorded last, which may be that
// of a replica which has died since. It can be repeated.
func (s *Store) finish(ctx context.Context, l *load) error {
	for lines := l.Schema.Lines(); ; {
		err := s.transact(ctx, l, lines, func(x *loader) error {
			switch {
			case !x.closed || x.notes.Remote == nil:
				return errNothingToFinish
			case !slices.Equal(x.before, lines): // The record must keep them.
				lines = x.before
				return errOtherLines
			}
			x.notes.Remote = &graph.RemoteNotes{Schema: x.last.Schema}
			return x.finish(ctx)
		})
		if errors.Is(err, errNothingToFinish) {
			return nil
		} else if !errors.Is(err, errOtherLines) {
			return err
		}
	}
}

// finish goes by the record alone, and not by the policy in force.
func (x *loader) finish(ctx context.Context) error {
	next, err := Schema{Text: cmp.Or(x.last.Schema, x.there.Text)}.load()
	if err != nil {
		return err
	}
	add, remove := slices.Collect(x.pending.Added()), plain(x.pending.Remove)
	if len(x.schemaThere.DroppedBy(next)) > 0 { // A line's old terms may be in the way.
		remove = append(remove, add...)
	}
	remove, err = x.stored(ctx, remove)
	if err == nil {
		err = x.client.writeInSteps(ctx, remove, nil)
	}
	if err == nil {
		err = x.clearExpired(ctx, next)
	}
	if err == nil && x.last.Schema != "" {
		err = x.client.WriteSchema(ctx, x.last.Schema)
	}
	if err == nil {
		err = x.client.Put(ctx, add)
	}
	if err != nil {
		return err
	}
	return x.setGate(ctx, false)
}
