package graph

import (
	"fmt"
	"slices"

	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// solveFor builds the circuit of a node and solves it for the subject, of
// which some findings may be known.
func (ev *evaluation) solveFor(root node, known map[node]finding) (*circuit, error) {
	c, err := ev.newCircuit(root, known)
	if err != nil {
		return nil, err
	}
	seeds := c.knownYes
	if s := ev.subject; s.set != nil {
		if g := c.gateOf[newNode(s.object, s.set)]; g != 0 {
			seeds = append(seeds, g)
		}
	}
	for _, socket := range c.sockets {
		if l, s, found := c.grant(socket); found {
			if g := c.inlet(socket.gate, l.edge, s); g != 0 {
				seeds = append(seeds, g)
			}
		}
	}
	return c, c.solve(seeds)
}

// grant returns the relationship at a socket that names the subject, and whether
// it counts. `self` needs none.
func (c *circuit) grant(s socket) (_ link, _ termsResult, found bool) {
	o := c.gates[s.gate].node.object()
	if s.takes == nil {
		return link{}, termsResult{verdict: yes}, c.subject.isSelf(o)
	}
	e, found := c.view.index.object(o).edges.naming(c.view.labels[s.takes.Slot], s.takes.Wildcard, c.subject.object)
	if !found {
		return link{}, termsResult{}, false
	}
	return link{o, e}, c.checkTerms(s.takes, o, e), true
}

// solve finds the well-founded verdict of every gate, given the gates that
// hold the subject directly.
//
// A pass spreads from those gates, so a cycle alone grants nothing. Exclusions
// read the pass before, which makes passes alternate: a hopeful one fires all
// that may be true, and a wary one only what must be. The two close in on each
// other, and a gate on which they still differ at the end has no answer.
func (c *circuit) solve(seeds []gateID) error {
	c.pass += 2 // so that nothing has fired in the pass before the first
	for certain := 0; ; {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		possible := c.spread(seeds, c.horizon)
		before := certain
		certain = c.spread(seeds, nil)
		if certain == possible || certain == before {
			return nil
		}
	}
}

// spread runs one pass and returns how many gates fired. It touches only those
// gates and their outputs.
func (c *circuit) spread(seeds, assumed []gateID) int {
	c.pass++
	c.fired = c.fired[:0]
	for _, g := range seeds {
		c.fire(g, 0)
	}
	for _, g := range assumed {
		c.fire(g, 0)
	}
	for i := 0; i < len(c.fired); i++ {
		for w := c.gates[c.fired[i]].outputs; w != 0; w = c.wires[w].nextOutput {
			to := &c.gates[c.wires[w].to]
			if to.counted != c.pass {
				to.has, to.counted = 0, c.pass
			}
			to.has++
			if to.has == to.needs && !c.firedIn(to.unless, c.pass-1) {
				c.fire(c.wires[w].to, w)
			}
		}
	}
	return len(c.fired)
}

func (c *circuit) fire(g gateID, cause wireID) {
	if wary := c.pass%2 == 0; !c.firedIn(g, c.pass) && (!wary || !c.gates[g].conditional) {
		c.gates[g].firedIn[c.pass%2], c.gates[g].cause = c.pass, cause
		c.fired = append(c.fired, g)
	}
}

func (c *circuit) firedIn(g gateID, pass uint32) bool { return c.gates[g].firedIn[pass%2] == pass }

func (c *circuit) verdict(g gateID) verdict {
	switch {
	case c.firedIn(g, c.pass):
		return yes
	case c.firedIn(g, c.pass-1):
		return undecided
	}
	return no
}

// answer returns the root's verdict, or why it has none. Missing context makes a
// no of it, unless it may lack an answer even with that context.
func (c *circuit) answer() (Answer, error) {
	if v := c.verdict(rootGate); v != undecided {
		return Answer{Allowed: v == yes}, nil
	}
	causes, tooDeep := c.causes()
	var missing []string
	for _, cause := range causes {
		if cause.failure != nil {
			return Answer{}, c.noAnswer(cause.failure.Error())
		}
		missing = append(missing, cause.missing...)
	}
	slices.Sort(missing)
	switch {
	case tooDeep:
		return Answer{}, c.noAnswer(fmt.Sprintf("its relationships go past the depth limit of %d", MaxDepth))
	case missing == nil:
		return Answer{}, c.noAnswer("it depends on itself, by a cycle through the subtracted side of an exclusion")
	}
	return Answer{MissingContext: slices.Compact(missing)}, nil
}

// causes returns what leaves the root undecided, nearest first, and
// whether the horizon does. What lies behind a settled gate does not matter.
func (c *circuit) causes() (causes []cause, tooDeep bool) {
	queue, seen := []gateID{rootGate}, map[gateID]bool{rootGate: true}
	reach := func(g gateID) {
		if c.verdict(g) == undecided && !seen[g] {
			seen[g], queue = true, append(queue, g)
		}
	}
	for i := 0; i < len(queue); i++ {
		g := &c.gates[queue[i]]
		if g.conditional {
			causes = append(causes, c.causeOf[queue[i]])
		}
		for w := g.inputs; w != 0; w = c.wires[w].nextInput {
			reach(c.wires[w].from)
		}
		reach(g.unless)
	}
	return causes, slices.ContainsFunc(c.horizon, func(g gateID) bool { return seen[g] })
}

func (c *circuit) noAnswer(why string) error {
	return noanswer.Undecidable("`%s` has no answer: %s", c.view.nodeName(c.gates[rootGate].node), why)
}

func (v *View) nodeName(n node) string {
	m := v.member(n)
	return m.Owner.Name + ":" + tuple.QuoteID(v.index.object(n.object()).id) + "#" + m.Name
}
