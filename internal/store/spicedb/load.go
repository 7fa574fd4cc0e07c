package spicedb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// mismatch says that a SpiceDB is not the one that the database was used with.
type mismatch string

func (m mismatch) Error() string { return string(m) }

func isMismatch(err error) bool {
	_, is := errors.AsType[mismatch](err)
	return is
}

const (
	// ErrForeignSchema is why a schema is not overwritten.
	ErrForeignSchema = mismatch("SpiceDB has a schema that zentodo did not write, and it is left alone; " +
		"to use that schema, take the .zed files out of the policy folder, or else give zentodo a SpiceDB of its own")
	errSchemaGone = mismatch("SpiceDB no longer has the schema that this database was used with, so its bans may be lost too; " +
		"name the right one in SPICEDB_URL, or fill it and an empty database with `zentodo import`")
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
			err = x.look(ctx)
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
	before []string
	notes  graph.Notes

	there       Schema
	schemaThere *graph.Policy
	closed      bool
	last        graph.RemoteNotes
	pending     tuple.Change // what the last load has still to change
}

// look finds out what SpiceDB has.
func (x *loader) look(ctx context.Context) (err error) {
	switch x.there, err = x.client.ReadSchema(ctx); {
	case err != nil:
		return err
	case x.there.Foreign() && !x.Adopted:
		return ErrForeignSchema
	case x.there == Schema{} && x.notes.Remote != nil:
		return errSchemaGone
	case x.there.Ours:
		if x.closed, err = x.client.exists(ctx, latest, tuple.Selection(gate)); err == nil && x.closed {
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

// record is the first step. If it leaves the gate closed, [Store.finish] must follow.
func (s *Store) record(ctx context.Context, l *load) (planned graph.Reconciliation, closed bool, err error) {
	err = s.transact(ctx, l, l.Schema.Lines(), func(x *loader) (err error) {
		wasClosed := x.closed
		if planned, err = x.record(ctx); err != nil && x.closed && !wasClosed && !isOutage(err) {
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
	if x.notes = planned.Notes; x.there != (Schema{}) {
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
	if same, err = x.client.hasSchema(ctx, x.last.Schema); err == nil && !same {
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

func (x *loader) setGate(ctx context.Context, closed bool) error {
	one := []tuple.Stored{{Relationship: gate}}
	if x.closed = closed; closed {
		return x.client.Put(ctx, one)
	}
	return x.client.writeInSteps(ctx, one, nil)
}

// fewLines are asked for one by one.
const fewLines = 100

// plan reconciles the file with those of its lines, past and present, that are stored.
func (x *loader) plan(ctx context.Context) (graph.Reconciliation, error) {
	lines, now := x.Schema.Lines(), time.Now()
	buried, err := x.buried(ctx)
	if err != nil {
		return graph.Reconciliation{}, err
	}
	unknown, err := tuple.ParseEach(x.notes.Revoked, tuple.ParseStored)
	if err != nil {
		return graph.Reconciliation{}, fmt.Errorf("the table relationship_notes is damaged: %w", err)
	}
	var assumed []tuple.Stored
	for _, line := range x.before {
		r, err := tuple.ParseStored(line)
		if err != nil {
			return graph.Reconciliation{}, fmt.Errorf("the table relationship_file is damaged: %w", err)
		}
		// Whether a line that stays is stored matters only to a warning. One that
		// has expired is not returned, though nobody revoked it.
		if _, stays := slices.BinarySearch(lines, line); stays && len(lines) > fewLines || r.Expired(now) && !buried[tombstoneOf(r.Relationship)] {
			assumed = append(assumed, r)
		} else {
			unknown = append(unknown, r)
		}
	}
	stored, err := x.stored(ctx, unknown)
	if err != nil {
		return graph.Reconciliation{}, err
	}
	return graph.New(x.Schema, slices.Values(append(stored, assumed...))).With(x.Schema, x.pending).Reconcile(x.Schema, x.before, x.notes)
}

// stored returns those of some relationships that are there, with their terms there.
func (x *loader) stored(ctx context.Context, some []tuple.Stored) (found []tuple.Stored, err error) {
	wanted, byRelation := map[tuple.Relationship]bool{}, map[tuple.Selection][]tuple.Selection{}
	for _, r := range some {
		relation := tuple.Selection{ResourceType: r.ResourceType, Relation: r.Relation, SubjectType: r.SubjectType}
		wanted[r.Relationship], byRelation[relation] = true, append(byRelation[relation], tuple.Selection(r.Relationship))
	}
	for relation, selections := range byRelation {
		if len(x.schemaThere.Covered(relation)) == 0 {
			continue
		} else if len(selections) > fewLines {
			selections = []tuple.Selection{relation}
		}
		for _, selection := range selections {
			selection.SubjectRelation = "" // The schema there may lack it.
			if err := x.client.read(ctx, latest, selection, func(r tuple.Stored) {
				if wanted[r.Relationship] {
					wanted[r.Relationship], found = false, append(found, r)
				}
			}); err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}

// plain returns relationships as stored without terms.
func plain(list []tuple.Relationship) (stored []tuple.Stored) {
	for _, r := range list {
		stored = append(stored, tuple.Stored{Relationship: r})
	}
	return stored
}

// joined returns the change that does what two do in turn.
func joined(first, second tuple.Change) tuple.Change {
	later := map[tuple.Relationship]bool{}
	if first.AddedCount() > 0 {
		for r := range second.Named() {
			later[r] = true
		}
	}
	both := tuple.Change{Remove: slices.Concat(first.Remove, second.Remove), AddLines: second.AddLines}
	for r := range first.Added() {
		if !later[r.Relationship] {
			both.Add = append(both.Add, r)
		}
	}
	both.Add = append(both.Add, second.Add...)
	return both
}

func refusal(format string, args ...any) error {
	var mistakes policyfile.Errors
	mistakes.Add(policyfile.Position{File: "."}, format, args...)
	return mistakes.Err()
}
