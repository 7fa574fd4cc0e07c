package graph

import (
	"fmt"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// An orphan is a relationship that the schema does not allow. One that could
// deny under the policy that wrote it is an orphaned ban. This policy cannot tell
// whom it bans, or from what, so nothing about its resource has an answer.

// WithBans returns the view that knows which shapes could deny under the policies
// that wrote its relationships, as in [Notes.Bans].
func (v *View) WithBans(shapes []string) *View {
	next := *v
	next.bans, next.searchCache = shapes, new(searchCache)
	return next.findOrphanedBans()
}

// Bans returns the shapes that [View.WithBans] gave.
func (v *View) Bans() []string { return v.bans }

func (v *View) findOrphanedBans() *View {
	v.orphanedBans = nil
	for i, k := range v.index.kinds {
		if len(v.bans) > 0 && v.index.counts[i] > 0 && !v.policy.Allowed[k.Shape] && slices.Contains(v.bans, k.String()) {
			v.orphanedBans = append(v.orphanedBans, label(2*i))
		}
	}
	return v
}

// Orphans counts those that are ignored, and the orphaned bans.
func (v *View) Orphans() (ignored, bans int) {
	for i, k := range v.index.kinds {
		if slices.Contains(v.orphanedBans, label(2*i)) {
			bans += v.index.counts[i]
		} else if !v.policy.Allowed[k.Shape] {
			ignored += v.index.counts[i]
		}
	}
	return ignored, bans
}

// IsOrphan reports whether the schema does not allow a relationship.
func (v *View) IsOrphan(r tuple.Stored) bool { return !v.policy.Allowed[r.Shape()] }

// AwaitsPolicy reports whether some object has no answer until another policy is loaded.
func (v *View) AwaitsPolicy() bool { return len(v.orphanedBans)+len(v.disputed) > 0 }

// needsOtherPolicy says why nothing about an object has an answer, or returns nil.
func (ev *evaluation) needsOtherPolicy(o objectID) error {
	v := ev.view
	if !v.AwaitsPolicy() || o == unknownObject {
		return nil
	}
	x := v.index
	for _, l := range v.orphanedBans {
		for _, e := range x.follow(o, l) {
			if terms := x.terms(link{o, e}); terms == nil || !terms.Expired(time.Unix(0, ev.moment)) {
				return fmt.Errorf("it reaches a ban of the form `%s`, which another policy wrote and this one does not allow; "+
					"delete the ban, or load a policy that allows it, which lifts it if it denies nothing by it", x.kinds[l/2].Shape)
			}
		}
	}
	if object := x.object(o); v.disputed[objectName{object.objectType, object.id}] {
		return errDisputed
	}
	return nil
}
