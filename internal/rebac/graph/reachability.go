package graph

import (
	"context"
	"iter"
	"math"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// hop leads to a member: of the same object, or along the relationships with a label.
type hop struct {
	via label
	to  *zed.Member
}

// reachability has the hops by which a schema can grant one member, the goal. It errs
// towards a yes: all terms hold, exclusions take nothing away, and an intersection
// asks only for its first operand. So where no hops lead from a subject to an
// object, the subject does not have the goal there.
type reachability struct {
	goal    *zed.Member
	members []*zed.Member // the goal, and all that can lead to it
	// up leads towards the goal, and down away from it.
	up, down map[*zed.Member][]hop
	labels   []label // of the hops down
}

// reachabilityOf works it out once for all the views of a policy.
func (v *View) reachabilityOf(goal *zed.Member) *reachability {
	if known := v.reachability[goal.Number].Load(); known != nil {
		return known
	}
	all := &reachability{goal: goal, members: []*zed.Member{goal}, up: map[*zed.Member][]hop{goal: nil}, down: map[*zed.Member][]hop{}}
	for i := 0; i < len(all.members); i++ {
		m := all.members[i]
		if m.Rule != nil {
			all.addRule(m, m.Rule, v.labels)
		}
		for _, t := range m.Subjects {
			all.add(m, v.labels[t.Slot], t.Set)
		}
	}
	v.reachability[goal.Number].Store(all)
	return all
}

func (all *reachability) addRule(m *zed.Member, e *zed.Expression, labels []label) {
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

func (all *reachability) add(above *zed.Member, via label, below *zed.Member) {
	if below == nil {
		return
	}
	if _, known := all.up[below]; !known {
		all.members = append(all.members, below)
	}
	all.down[above] = append(all.down[above], hop{via, below})
	if via != 0 {
		all.labels, via = append(all.labels, via), via.reversed()
	}
	all.up[below] = append(all.up[below], hop{via, above})
}

// reverseWalk goes from a subject up towards the goal.
type reverseWalk struct {
	view         *View
	reachability *reachability
	subject      subject
	// steps is how many it may still take. Below 0, it has given up.
	steps int
	err   error
}

const noStepLimit = math.MaxInt

// objects yields each object on which the subject may have the goal. It may
// repeat one, since it remembers only the nodes from which a hop goes on.
func (c *reverseWalk) objects(ctx context.Context) iter.Seq[objectID] {
	return func(yield func(objectID) bool) {
		seen, queue := map[node]struct{}{}, make([]node, 0, 16)
		endsAtGoal := len(c.reachability.up[c.reachability.goal]) == 0
		reach := func(o objectID, m *zed.Member) (goOn bool) {
			c.steps--
			if c.steps < 0 {
				return false
			} else if m == c.reachability.goal && endsAtGoal {
				return yield(o)
			}
			n, known := newNode(o, m), len(seen)
			seen[n] = struct{}{}
			if len(seen) == known {
				return true
			}
			queue = append(queue, n)
			return m != c.reachability.goal || yield(o)
		}
		goOn := c.start(reach)
		for i := 0; goOn && i < len(queue); i++ {
			if i%1024 == 1023 {
				c.err = ctx.Err()
				if c.err != nil {
					return
				}
			}
			for _, up := range c.reachability.up[c.view.member(queue[i])] {
				goOn = goOn && c.view.index.take(queue[i].object(), up, reach)
			}
		}
	}
}

// start reaches the nodes that hold the subject directly.
func (c *reverseWalk) start(reach func(objectID, *zed.Member) bool) (goOn bool) {
	s, x := c.subject, c.view.index
	if s.set != nil {
		return reach(s.object, s.set)
	}
	for _, m := range c.reachability.members {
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
			if !x.take(from, hop{c.view.labels[t.Slot].reversed(), m}, reach) {
				return false
			}
		}
	}
	return true
}

// take reaches the nodes that a hop leads to from an object, until reach says no.
func (x *index) take(from objectID, w hop, reach func(objectID, *zed.Member) bool) (goOn bool) {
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
