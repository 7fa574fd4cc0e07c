package graph

import (
	"iter"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// These bound the relationships that a [Removal] follows, since it does so while
// every other write waits.
const freeSteps, stepsPerRemoved = 1_000_000, 20

// Object is either side of a relationship.
type Object struct{ Type, ID string }

func (o Object) String() string { return o.Type + ":" + tuple.QuoteID(o.ID) }

// Removal works out whom a change may let in, before it is made. It follows the
// schema and the relationships, but takes every caveat to hold and an
// intersection for a union.
type Removal struct {
	view  *View
	list  []tuple.Relationship
	gone  map[link]bool
	now   time.Time
	steps int
}

// Removal looks at what a change removes and does not put back.
func (v *View) Removal(change tuple.Change) *Removal {
	r := &Removal{view: v, list: change.Remove, gone: make(map[link]bool, len(change.Remove)), now: time.Now()}
	for _, removed := range change.Remove {
		if l, present := v.index.linkOf(removed); present {
			r.gone[l] = true
		}
	}
	for added := range change.Added() {
		if l, present := v.index.linkOf(added.Relationship); present {
			delete(r.gone, l)
		}
	}
	return r
}

// Exhausted reports whether there was too much to follow, so that answers may be missing.
func (r *Removal) Exhausted() bool { return r.steps > freeSteps+stepsPerRemoved*len(r.list) }

// selected yields the relationships that count before the change, or after it.
func (r *Removal) selected(s tuple.Selection, after bool) iter.Seq[tuple.Stored] {
	return func(yield func(tuple.Stored) bool) {
		for l := range r.view.index.selected(s, tuple.Relationship{}) {
			if after && r.gone[l] {
				continue
			}
			r.steps++
			stored := r.view.index.stored(l)
			if r.Exhausted() || !stored.Expired(r.now) && !r.view.IsOrphan(stored) && !yield(stored) {
				return
			}
		}
	}
}

// GrantLeft returns a relationship that outlasts the change and may grant to an
// object, or on it.
func (r *Removal) GrantLeft(o Object) (_ tuple.Relationship, found bool) {
	for _, s := range []tuple.Selection{
		{SubjectType: o.Type, SubjectID: o.ID}, {ResourceType: o.Type, ResourceID: o.ID}, {SubjectType: o.Type, SubjectID: tuple.Everyone},
	} {
		for left := range r.selected(s, true) {
			if r.view.policy.effects()[left.Shape()].grants {
				return left.Relationship, true
			}
		}
	}
	return tuple.Relationship{}, false
}

// Lifted yields each resource that loses a ban, with a subject whom it kept out
// and who still has a grant. permitted says where a rule may grant to anyone.
func (r *Removal) Lifted(permitted func(Object) bool) iter.Seq2[Object, Object] {
	return func(yield func(resource, subject Object) bool) {
		for resource := range r.affected() {
			subject, found := r.liftedOn(resource, permitted(resource))
			if found && !r.Exhausted() && !yield(resource, subject) {
				return
			}
		}
	}
}

// affected yields the resources of what is removed and can deny, and those that
// such relationships lead from.
func (r *Removal) affected() iter.Seq[Object] {
	denying := map[tuple.Shape]bool{}
	for shape, e := range r.view.policy.effects() {
		denying[shape.WithoutTerms()] = denying[shape.WithoutTerms()] || e.denies
	}
	var pending []Object
	seen := map[Object]bool{}
	reach := func(from tuple.Relationship) {
		if o := (Object{from.ResourceType, from.ResourceID}); denying[from.Shape()] && !seen[o] {
			seen[o], pending = true, append(pending, o)
		}
	}
	return func(yield func(Object) bool) {
		for _, removed := range r.list {
			reach(removed)
		}
		for ; len(pending) > 0 && !r.Exhausted() && yield(pending[0]); pending = pending[1:] {
			for left := range r.selected(tuple.Selection{SubjectType: pending[0].Type, SubjectID: pending[0].ID}, true) {
				reach(left.Relationship)
			}
		}
	}
}

func (r *Removal) liftedOn(resource Object, permitted bool) (subject Object, found bool) {
	definition, hasAny := r.view.policy.Definitions[resource.Type], false
	for range r.selected(tuple.Selection{ResourceType: resource.Type, ResourceID: resource.ID}, true) {
		hasAny = true
		break
	}
	if definition == nil || !hasAny && !permitted {
		return Object{}, false
	}
	var forbidding, granting []*zed.Member
	for _, m := range r.view.policy.ByNumber {
		if m.Owner != definition {
			continue
		} else if _, denies := r.view.policy.rules(resource.Type, m.Name); denies {
			forbidding = append(forbidding, m)
		} else {
			granting = append(granting, m)
		}
	}
	if permitted {
		granting = append(granting, nil) // It stands for the rule.
	}
	for _, m := range granting {
		before := r.holders(resource, m, forbidding, false)
		if len(before.denied) == 0 {
			continue
		}
		after := r.holders(resource, m, forbidding, true)
		after.everyone = m == nil
		if subject, found = after.letIn(before); found {
			return subject, true
		}
	}
	return Object{}, false
}

// holders are the subjects that a permission leads to, on the way to a yes and to a no.
type holders struct {
	removal *Removal
	after   bool
	seen    map[step]bool
	pending []step

	granted, denied map[Object]bool
	everyone        bool
}

// step is a relation or permission of an object.
type step struct {
	object Object
	member *zed.Member
	denies bool
}

func (r *Removal) holders(resource Object, granting *zed.Member, forbidding []*zed.Member, after bool) *holders {
	h := &holders{removal: r, after: after, seen: map[step]bool{}, granted: map[Object]bool{}, denied: map[Object]bool{}}
	h.reach(step{resource, granting, false})
	for _, m := range forbidding {
		h.reach(step{resource, m, true})
	}
	for ; len(h.pending) > 0; h.pending = h.pending[1:] {
		if at := h.pending[0]; at.member.Rule != nil {
			h.walk(at.object, at.member.Rule, at.denies)
		} else if after || at.denies || !at.member.Leaf { // Who had a grant before does not matter.
			h.collect(at)
		}
	}
	return h
}

func (h *holders) reach(s step) {
	if s.member != nil && !h.seen[s] {
		h.seen[s], h.pending = true, append(h.pending, s)
	}
}

func (h *holders) related(o Object, relation *zed.Member) iter.Seq[tuple.Stored] {
	return h.removal.selected(tuple.Selection{ResourceType: o.Type, ResourceID: o.ID, Relation: relation.Name}, h.after)
}

func (h *holders) walk(o Object, e *zed.Expression, denies bool) {
	for i, operand := range e.Operands {
		h.walk(o, operand, denies != (e.Op == zed.Exclusion && i == 1))
	}
	switch e.Op {
	case zed.Reference:
		h.reach(step{o, e.Member, denies})
	case zed.AnyArrow, zed.AllArrow:
		for parent := range h.related(o, e.Member) {
			for _, target := range e.Targets {
				if target != nil && target.Owner.Name == parent.SubjectType {
					h.reach(step{Object{parent.SubjectType, parent.SubjectID}, target, denies})
				}
			}
		}
	}
}

func (h *holders) collect(at step) {
	for r := range h.related(at.object, at.member) {
		switch subject := (Object{r.SubjectType, r.SubjectID}); {
		case r.SubjectRelation != "":
			h.reach(step{subject, h.removal.view.policy.Definitions[r.SubjectType].ByName[r.SubjectRelation], at.denies})
		case at.denies:
			h.denied[subject] = true
		default:
			h.granted[subject] = true
		}
	}
}

// letIn returns the least subject who was denied before, and now is granted and not denied.
func (h *holders) letIn(before *holders) (least Object, found bool) {
	has := func(set map[Object]bool, o Object) bool { return set[o] || set[Object{o.Type, tuple.Everyone}] }
	for _, candidates := range []map[Object]bool{before.denied, h.granted} { // Either side may be a wildcard.
		for o := range candidates {
			if has(before.denied, o) && !has(h.denied, o) && (h.everyone || has(h.granted, o)) && (!found || o.String() < least.String()) {
				least, found = o, true
			}
		}
	}
	return least, found
}
