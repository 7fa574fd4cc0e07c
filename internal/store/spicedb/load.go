package spicedb

import (
	"context"
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// transact runs a step of a load under the database's lock, which all replicas
// share, and records the lines and what the step leaves in the notes.
func (s *Store) transact(ctx context.Context, l *load, lines []string, step func(*loader) error) error {
	if _, err := s.probe(ctx); err != nil { // The lock is not for waiting.
		return err
	}
	_, err := s.database.WriteFile(ctx, lines, func(_ facts.Version, before []string, notes []byte) (_ facts.Change, _ []byte, err error) {
		x := &loader{load: l, client: s.client, before: before}
		if err = json.Unmarshal(notes, &x.notes); err == nil {
			err = x.inspect(ctx)
		}
		if err == nil {
			err = step(x)
		}
		if err == nil {
			notes, err = json.Marshal(x.notes)
		}
		return facts.Change{}, notes, err
	})
	return err
}

// loader is one step of a load.
type loader struct {
	*load
	client *Client
	// before and notes are what the last load left in the database.
	before []string
	notes  graph.Notes

	// The rest is filled in by [loader.inspect].
	there       Schema
	schemaThere *graph.Policy
	closed      bool // the gate
	last        graph.RemoteNotes
	pending     tuple.Change // what the last load has still to change
}

// inspect finds out what SpiceDB has.
func (x *loader) inspect(ctx context.Context) (err error) {
	x.there, err = x.client.ReadSchema(ctx)
	switch {
	case err != nil:
		return err
	case x.there.Foreign() && !x.Adopted:
		return ErrForeignSchema
	case x.there == Schema{} && x.notes.Remote != nil:
		return errSchemaGone
	case x.there.Ours:
		x.closed, err = x.client.exists(ctx, latest, tuple.Selection(gate))
		if err == nil && x.closed {
			err = x.client.refuseHalfFilled(ctx)
		}
		if err != nil {
			return err
		}
	}
	if x.notes.Remote != nil {
		x.last = *x.notes.Remote
	}
	if x.closed { // The gate opens only once all is changed.
		if x.pending, err = x.last.Pending.Parse(); err != nil {
			return fmt.Errorf("the table relationship_notes is damaged: %w", err)
		}
	}
	x.schemaThere, err = x.there.load()
	return err
}
