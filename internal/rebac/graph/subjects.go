package graph

import (
	"context"
	"encoding/binary"
)

// maxFunnel keeps the cost of [circuit.funnel] constant.
const maxFunnel = 64

// foundSubjects is who has a permission on one resource, in no order.
type foundSubjects struct {
	// allowed and denied are the subjects that the resource leads to.
	allowed, denied []string
	// others is the answer for all the rest, which only a wildcard makes a yes.
	others bool
	// conditional says that some no lacks context.
	conditional bool
	// span is when all this holds.
	span span
}

// findSubjects builds the resource's circuit and solves it for each subject
// that occurs there.
func (v *View) findSubjects(ctx context.Context, q resolvedQuery, resourceID string) (foundSubjects, error) {
	c, err := new(v.newEvaluation(ctx, q)).newCircuit(q.root(), nil)
	if err != nil {
		return foundSubjects{}, err
	}
	wildcards, own := c.seeds()

	found := foundSubjects{allowed: []string{}, denied: []string{}, span: c.span}
	// Subjects in the same places have the same answer, as most of a group do.
	answers := map[string]bool{}
	var key []byte
	decide := func(seeds []gateID) (allowed bool, err error) {
		key = key[:0]
		for _, g := range seeds {
			key = binary.AppendUvarint(key, uint64(g))
		}
		if allowed, known := answers[string(key)]; known {
			return allowed, ctx.Err()
		}
		if err = c.solve(append(seeds, wildcards...)); err != nil {
			return false, err
		}
		answer, err := c.answer()
		answers[string(key)], found.conditional = answer.Allowed, found.conditional || answer.MissingContext != nil
		return answer.Allowed, err
	}

	if found.others, err = decide(nil); err != nil {
		return foundSubjects{}, err
	}
	for o, seeds := range own {
		id := v.index.object(o).id
		if o == unknownObject { // the resource itself, or a set on it
			id = resourceID
		}
		switch allowed, err := decide(seeds); {
		case err != nil:
			return foundSubjects{}, err
		case allowed:
			found.allowed = append(found.allowed, id)
		default:
			found.denied = append(found.denied, id)
		}
	}
	return found, nil
}

// seeds returns the gates that hold every subject, and those that hold each.
func (c *circuit) seeds() (wildcards []gateID, own map[objectID][]gateID) {
	own = map[objectID][]gateID{}
	for n, g := range c.gateOf {
		if c.view.member(n) == c.subject.set {
			own[n.object()] = []gateID{c.funnel(g)}
		}
	}
	inlets := map[*uncertainty]gateID{} // of one socket, so that its subjects share answers
	for _, s := range c.sockets {
		o, funnelled := c.gates[s.gate].node.object(), c.funnel(s.gate)
		if s.takes == nil {
			own[o] = append(own[o], funnelled)
			continue
		}
		clear(inlets)
		for _, e := range c.view.index.follow(o, c.view.labels[s.takes.Slot]) {
			g := funnelled
			terms := c.checkTerms(s.takes, o, e)
			if terms.verdict == no {
				continue
			}
			if terms.verdict == undecided {
				g = inlets[terms.uncertainty]
				if g == 0 {
					g = c.inlet(s.gate, e, terms)
					inlets[terms.uncertainty] = g
				}
			}
			if s.wildcard() {
				wildcards = append(wildcards, g)
			} else {
				own[e.to()] = append(own[e.to()], g)
			}
		}
	}
	return wildcards, own
}

// funnel follows a gate for as long as all that it does is fire one other. The
// members of many subgroups thus share the answer of their group.
func (c *circuit) funnel(g gateID) gateID {
	for steps := 0; steps < maxFunnel && g != rootGate && !c.gates[g].subtracted; steps++ {
		out := c.wires[c.gates[g].outputs]
		if to := &c.gates[out.to]; out.nextOutput != 0 || to.needs != 1 || to.unless != 0 || to.conditional {
			break
		}
		g = out.to
	}
	return g
}
