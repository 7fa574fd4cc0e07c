package graph

import (
	"context"
	"iter"
	"math"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// way leads to a member: of the same object, or along the relationships with a label.
type way struct {
	via label
	to  *zed.Member
}

// ways are how a schema can grant one member, the goal, if all terms hold, no
// exclusion takes anything away and every intersection asks for its first operand
// alone. A subject that none of them joins to an object does not have the goal there.
type ways struct {
	goal    *zed.Member
	members []*zed.Member // the goal, and all that can lead to it
	// up leads towards the goal, and down away from it.
	up, down map[*zed.Member][]way
	labels   []label // of the ways down
}

// waysTo works out a goal's ways once for all the views of a policy.
func (v *View) waysTo(goal *zed.Member) *ways {
	if known := v.ways[goal.Number].Load(); known != nil {
		return known
	}
	all := &ways{goal: goal, members: []*zed.Member{goal}, up: map[*zed.Member][]way{goal: nil}, down: map[*zed.Member][]way{}}
	for i := 0; i < len(all.members); i++ {
		m := all.members[i]
		if m.Rule != nil {
			all.addRule(m, m.Rule, v.labels)
		}
		for _, t := range m.Subjects {
			all.add(m, v.labels[t.Slot], t.Set)
		}
	}
	v.ways[goal.Number].Store(all)
	return all
}

func (all *ways) addRule(m *zed.Member, e *zed.Expression, labels []label) {
	switch e.Op {
	case zed.Reference:
		all.add(m, 0, e.Member)
	case zed.Union:
		for _, operand := range e.Operands {
			all.addRule(m, operand, labels)
		}
	case zed.Intersection, zed.Exclusion:
		all.addRule(m, e.Operands[0], labels)
	case zed.AnyArrow, zed.AllArrow:
		for i, t := range e.Member.Subjects {
			all.add(m, labels[t.Slot], e.Targets[i])
		}
	}
}

func (all *ways) add(above *zed.Member, via label, below *zed.Member) {
	if below == nil {
		return
	}
	if _, known := all.up[below]; !known {
		all.members = append(all.members, below)
	}
	all.down[above] = append(all.down[above], way{via, below})
	if via != 0 {
		all.labels, via = append(all.labels, via), via.reversed()
	}
	all.up[below] = append(all.up[below], way{via, above})
}

// climb goes up the ways from a subject.
type climb struct {
	view    *View
	ways    *ways
	subject subject
	// steps is how many it may still take. Below 0, it has given up.
	steps int
	err   error
}

const noStepLimit = math.MaxInt

// objects yields each object on which the subject may have the goal. It may
// repeat one, since it remembers only the nodes from which a way goes on.
func (c *climb) objects(ctx context.Context) iter.Seq[objectID] {
	return func(yield func(objectID) bool) {
		seen, queue := map[node]struct{}{}, make([]node, 0, 16)
		endsAtGoal := len(c.ways.up[c.ways.goal]) == 0
		reach := func(o objectID, m *zed.Member) (goOn bool) {
			if c.steps--; c.steps < 0 {
				return false
			} else if m == c.ways.goal && endsAtGoal {
				return yield(o)
			}
			n, known := newNode(o, m), len(seen)
			if seen[n] = struct{}{}; len(seen) == known {
				return true
			}
			queue = append(queue, n)
			return m != c.ways.goal || yield(o)
		}
		goOn := c.start(reach)
		for i := 0; goOn && i < len(queue); i++ {
			if i%1024 == 1023 {
				if c.err = ctx.Err(); c.err != nil {
					return
				}
			}
			for _, up := range c.ways.up[c.view.member(queue[i])] {
				goOn = goOn && c.view.index.take(queue[i].object(), up, reach)
			}
		}
	}
}

// start reaches the nodes that hold the subject directly.
func (c *climb) start(reach func(objectID, *zed.Member) bool) (goOn bool) {
	s, x := c.subject, c.view.index
	if s.set != nil {
		return reach(s.object, s.set)
	}
	for _, m := range c.ways.members {
		if m.Owner == s.definition && m.UsesSelf() && !reach(s.object, m) {
			return false
		}
		for _, t := range m.Subjects {
			if !s.fits(t) {
				continue
			}
			from := s.object
			if t.Wildcard {
				from = x.find(t.Definition.Name, tuple.Everyone)
			}
			if !x.take(from, way{c.view.labels[t.Slot].reversed(), m}, reach) {
				return false
			}
		}
	}
	return true
}

// take reaches the nodes that a way leads to from an object, until reach says no.
func (x *index) take(from objectID, w way, reach func(objectID, *zed.Member) bool) (goOn bool) {
	if w.via == 0 {
		return reach(from, w.to)
	}
	for _, e := range x.follow(from, w.via) {
		if !reach(e.to(), w.to) {
			return false
		}
	}
	return true
}
