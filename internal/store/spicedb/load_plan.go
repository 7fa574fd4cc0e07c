package spicedb

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// fewLines is how many relationships are looked for one by one. For more, their
// whole relation is read.
const fewLines = 100

// plan reconciles the file with those of its lines, past and present, that are stored.
func (x *loader) plan(ctx context.Context) (graph.Reconciliation, error) {
	lines, now := x.Schema.Lines(), time.Now()
	buried, err := x.readTombstones(ctx)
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
