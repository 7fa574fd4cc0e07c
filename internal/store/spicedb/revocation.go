package spicedb

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// A line of the file is revoked if it is not stored. SpiceDB hides what has
// expired, so the deletion of a line that expires leaves a tombstone in the mark.
const revoked = "revoked"

var tombstones = tuple.Selection{ResourceType: markType, SubjectType: markType, SubjectID: revoked}

func tombstoneOf(r tuple.Relationship) tuple.Relationship {
	tombstone := gate
	tombstone.ResourceID, tombstone.SubjectID = fmt.Sprintf("%x", sha256.Sum256([]byte(r.String()))), revoked
	return tombstone
}

// writeTombstones comes before a deletion, so that no failure loses a revocation. A
// tombstone counts only for a line that has expired and is not stored.
func (s *Store) writeTombstones(ctx context.Context, schema *graph.Policy, selections []tuple.Selection, removed []tuple.Stored) error {
	if len(selections)+len(removed) == 0 || !s.inForce.Load().gated {
		return nil
	}
	var add []tuple.Stored
	for _, line := range schema.Lines() {
		if !strings.Contains(line, "[expiration:") {
			continue
		}
		r, err := tuple.ParseStored(line)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(selections, func(s tuple.Selection) bool { return selects(s, r.Relationship) }) ||
			slices.ContainsFunc(removed, func(gone tuple.Stored) bool { return gone.Relationship == r.Relationship }) {
			add = append(add, tuple.Stored{Relationship: tombstoneOf(r.Relationship)})
		}
	}
	for some := range slices.Chunk(add, MaxUpdates) {
		if _, err := s.change(ctx, nil, some); err != nil {
			return err
		}
	}
	return nil
}

func selects(s tuple.Selection, r tuple.Relationship) bool {
	is := func(wanted, got string) bool { return wanted == "" || wanted == got }
	return is(s.ResourceType, r.ResourceType) && is(s.ResourceID, r.ResourceID) && is(s.Relation, r.Relation) &&
		is(s.SubjectType, r.SubjectType) && is(s.SubjectID, r.SubjectID) && is(s.SubjectRelation, cmp.Or(r.SubjectRelation, plainSubject))
}

// readTombstones returns the tombstones.
func (x *loader) readTombstones(ctx context.Context) (found map[tuple.Relationship]bool, err error) {
	found = map[tuple.Relationship]bool{}
	if x.there.Ours {
		err = x.client.read(ctx, latest, tombstones, func(r tuple.Stored) { found[r.Relationship] = true })
	}
	return found, err
}
