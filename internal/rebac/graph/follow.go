package graph

import (
	"errors"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// objectName outlasts an [objectID], which is given out again.
type objectName struct {
	objectType uint32
	id         string
}

var errDisputed = errors.New("it reaches a line of another policy's relationships.txt that may both grant and deny under this one; load that policy here")

// Follow returns the view to answer from once another replica has loaded its
// relationships.txt. That load's change has made stored of v's relationships.
//
// The file was written for the other replica's policy, which may have a forbid in
// place of a ban, or beside a new grant. So only what leads towards a no is taken
// over, and no answer is a yes that v would not give. It is stored itself where
// that takes all, or where the policies are the same and no ban of this one's file is lifted.
func (v *View) Follow(stored *View, load tuple.Change, samePolicy bool) *View {
	var undo tuple.Change
	disputed := map[objectName]bool{}
	effects, liftsOwnBan := v.policy.effects(), false
	for r := range tuple.ParseLines(slices.Concat(load.Remove, load.Add), tuple.ParseStored) {
		before, after := v.index.get(r.Relationship), stored.index.get(r.Relationship)
		var was, is effect
		if before != nil {
			was = effects[before.Shape()]
		}
		if after != nil {
			is = effects[after.Shape()]
		}
		widened, narrowed := covers(after, before), covers(before, after)
		liftsBan, grantsMore := !widened && was.denies, !narrowed && is.grants
		if liftsBan && lineOf(v.policy.lines, r.Relationship) != "" {
			liftsOwnBan = true
		}
		switch {
		case !liftsBan && !grantsMore:
		case !narrowed && (is.denies || slices.Contains(stored.bans, after.Shape().String()) && stored.IsOrphan(*after)):
			// To undo it would ignore a stored ban.
			disputed[objectName{stored.index.typeNumbers[r.ResourceType], r.ResourceID}] = true
		case before == nil:
			undo.Remove = append(undo.Remove, r.Relationship.String())
		default:
			undo.Add = append(undo.Add, before.String())
		}
	}
	if samePolicy && !liftsOwnBan || undo.Empty() && len(disputed) == 0 {
		return stored
	}
	next := *stored.With(stored.policy, undo)
	next.disputed, next.shelves = disputed, new(shelves)
	return &next
}

// covers reports whether one form of a relationship counts whenever another does.
// One that is not stored is nil.
func covers(a, b *tuple.Stored) bool {
	if a == nil || b == nil {
		return b == nil
	}
	return (a.Caveat == "" || a.Caveat == b.Caveat && a.Context == b.Context) &&
		(a.ExpiresAt.IsZero() || !b.ExpiresAt.IsZero() && !a.ExpiresAt.Before(b.ExpiresAt))
}

// ChangeTo returns the change from the policy's relationships.txt to other sorted lines.
func (p *Policy) ChangeTo(lines []string) tuple.Change { return difference(p.lines, lines) }
