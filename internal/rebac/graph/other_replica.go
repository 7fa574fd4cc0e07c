package graph

import (
	"errors"
	"fmt"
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
// Under another policy, that file may have a forbid in place of a ban, or beside a
// new grant. So only what leads towards a no is taken over, and no answer is a yes
// that v would not give. Under the same policy, only the bans of v's own file are
// kept. Where nothing is held back, the result is stored itself.
func (v *View) Follow(stored *View, load tuple.Change, samePolicy bool) *View {
	var undo tuple.Change
	disputed := map[objectName]bool{}
	effects := v.policy.effects()
	for r := range load.Named() {
		before, after := v.index.get(r), stored.index.get(r)
		var was, is effect
		if before != nil {
			was = effects[before.Shape()]
		}
		switch {
		case after == nil:
		case !stored.IsOrphan(*after):
			is = effects[after.Shape()]
		case slices.Contains(stored.bans, after.Shape().String()):
			continue // It leaves its resource without an answer.
		default:
			after = nil // It is ignored, so it only takes away what was there.
		}
		widened, narrowed := covers(after, before), covers(before, after)
		liftsBan, grantsMore := !widened && was.denies, !narrowed && is.grants
		switch {
		case samePolicy:
			if liftsBan && narrowed && !was.grants && v.policy.lines.Find(r) != "" {
				undo.Add = append(undo.Add, *before)
			}
		case !liftsBan && !grantsMore:
		case !narrowed && is.denies: // To undo it would ignore a stored ban.
			disputed[objectName{stored.index.typeNumbers[r.ResourceType], r.ResourceID}] = true
		case before == nil:
			undo.Remove = append(undo.Remove, r)
		default:
			undo.Add = append(undo.Add, *before)
		}
	}
	if undo.Empty() && len(disputed) == 0 {
		return stored
	}
	next := *stored.With(stored.policy, undo)
	next.disputed, next.searchCache = disputed, new(searchCache)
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

// ChangeTo returns the change from the policy's relationships.txt to the one that a store has recorded.
func (p *Policy) ChangeTo(recorded []string) (change tuple.Change, err error) {
	if change.AddLines, err = p.lines.Lacking(recorded); err != nil {
		return change, fmt.Errorf("the store's record of relationships.txt is damaged: %w", err)
	}
	for gone := range p.lines.Without(recorded).All() {
		change.Remove = append(change.Remove, gone.Relationship)
	}
	return change, nil
}
