package spicedb

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// record is the first step of a load: it checks the policy against what SpiceDB
// has, and notes in the database what must change. If it leaves the gate
// closed, [Store.finish] must follow.
func (s *Store) record(ctx context.Context, l *load) (planned graph.Reconciliation, closed bool, err error) {
	err = s.transact(ctx, l, l.Schema.Lines(), func(x *loader) (err error) {
		wasClosed := x.closed
		planned, err = x.record(ctx)
		if err != nil && x.closed && !wasClosed && !isOutage(err) {
			err = cmp.Or(x.setGate(ctx, false), err)
		}
		closed, l.gated = x.closed, x.there.Ours
		return err
	})
	return planned, closed, err
}

func (x *loader) record(ctx context.Context) (planned graph.Reconciliation, err error) {
	rewrite, err := x.mustRewrite(ctx)
	if err != nil {
		return planned, err
	}
	if rewrite && !x.there.Ours {
		if err := x.client.WriteSchema(ctx, ""); err != nil {
			return planned, err
		}
		x.there.Ours = true
	}
	if x.there.Ours && (rewrite || !slices.Equal(x.before, x.Schema.Lines())) {
		if err := x.setGate(ctx, true); err != nil {
			return planned, err
		}
	}
	if planned, err = x.plan(ctx); err != nil {
		return planned, err
	}
	pending := joined(x.pending, planned.Change)
	updates, err := updatesOf(plain(pending.Remove), slices.Collect(pending.Added()))
	switch {
	case err != nil:
		return planned, refusal("relationships.txt: %v", err)
	case rewrite:
		err = x.tryRewrite(ctx, pending)
	case x.closed || len(updates) == 0:
	case len(updates) > MaxUpdates:
		err = refusal("relationships.txt changes %d relationships, and under a schema that zentodo did not write, one load can change %d", len(updates), MaxUpdates)
	default: // There is no gate, so this must be whole.
		_, err = x.client.write(ctx, updates, nil)
	}
	x.notes = planned.Notes
	if x.there != (Schema{}) {
		x.notes.Remote = &graph.RemoteNotes{Schema: x.text, Pending: pending.Text()}
	}
	return planned, err
}

// mustRewrite refuses a schema that was edited in SpiceDB since the last load.
func (x *loader) mustRewrite(ctx context.Context) (bool, error) {
	if x.Adopted || !x.there.Ours {
		return !x.Adopted, nil
	}
	same, err := x.client.hasSchema(ctx, x.text)
	if err != nil || same || x.closed || x.last.Schema == "" {
		return !same, err
	}
	same, err = x.client.hasSchema(ctx, x.last.Schema)
	if err == nil && !same {
		err = ErrForeignSchema
	}
	return true, err
}

// tryRewrite writes the schema, unless lines of the file must go first.
func (x *loader) tryRewrite(ctx context.Context, pending tuple.Change) error {
	ofFile := map[tuple.Relationship]bool{}
	for r := range pending.Named() {
		ofFile[r] = true
	}
	var mistakes policyfile.Errors
	inTheWay := false
	for _, selection := range x.schemaThere.DroppedBy(x.Schema) {
		orphans, first := 0, ""
		if err := x.client.read(ctx, latest, selection, func(r tuple.Stored) {
			if fits := x.Schema.Allows(r); !fits && ofFile[r.Relationship] {
				inTheWay = true
			} else if !fits {
				orphans, first = orphans+1, cmp.Or(first, r.String())
			}
		}); err != nil {
			return err
		} else if orphans > 0 {
			mistakes.Add(policyfile.Position{File: "."}, "the schema no longer allows %d stored relationships, such as %s, and SpiceDB keeps no orphans; "+
				"keep `%s#%s` as it was until they are deleted through the API", orphans, first, selection.ResourceType, selection.Relation)
		}
	}
	if err := mistakes.Err(); err != nil {
		return err
	}
	next, err := Schema{Text: x.text}.load()
	if err == nil {
		err = x.refuseRevival(ctx, next)
	}
	if err == nil {
		err = x.clearExpired(ctx, next)
	}
	if err != nil {
		return err
	}
	err = x.client.WriteSchema(ctx, x.text)
	said := statusOf(err)
	switch {
	case said.Code != invalidArgument && said.Code != failedPrecondition:
		return err
	case strings.Contains(said.Message, "` on caveat `"):
		return refusal("%v; keep the parameter as it was, or give the changed caveat a new name", err)
	case inTheWay && strings.Contains(said.Message, "relationship"): // It looks at the data last, so the schema is sound.
		return nil
	}
	return refusal("%v", err)
}
