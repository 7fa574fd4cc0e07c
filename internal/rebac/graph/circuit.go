package graph

import "github.com/zentodo/zentodo/internal/rebac/zed"

// circuit is all that one node depends on, as logic gates. It is built once,
// breadth first, and can then be solved for any subject of one type.
type circuit struct {
	*evaluation // Of its subject, only the type and set count.
	gates       []gate
	wires       []wire
	gateOf      map[node]gateID
	// sockets are where relationships name subjects of that type directly.
	sockets []socket
	// causeOf says why each conditional gate is undecided.
	causeOf map[gateID]cause
	// lapsed is the latest relationship that was met and does not count.
	lapsed link
	// horizon has the gates whose inputs are not looked at: those at MaxDepth, and
	// those that need another policy.
	horizon []gateID
	height  int32

	// A circuit for one subject does not look behind nodes whose verdict is known.
	known       map[node]finding
	knownYes    []gateID
	knownHeight int32 // how far from the root those verdicts reach

	here, further []gateID // to build at this depth and the next
	pass          uint32
	fired         []gateID
}

// Gates and wires count from 1, so that 0 is none.
type (
	gateID int32
	wireID int32
)

const rootGate gateID = 1

// gate fires when enough of its inputs have, unless another gate has.
type gate struct {
	node            node // that it stands for, or in whose rule it lies
	needs           int32
	unless          gateID
	inputs, outputs wireID // the first of each list
	built           bool
	subtracted      bool  // it is some gate's unless
	conditional     bool  // it stands for an undecided caveat, so no wary pass fires it
	knownHeight     int32 // of the finding that stands in for its inputs

	has     int32 // inputs that have fired in the pass below
	counted uint32
	firedIn [2]uint32 // the last hopeful and the last wary pass
	cause   wireID    // the input that made it fire
}

type wire struct {
	from, to              gateID
	nextInput, nextOutput wireID
	via                   label // of the relationship that it follows, if any
}

type socket struct {
	gate  gateID
	takes *zed.SubjectType // nil for `self`, which names the gate's own object
}

func (s socket) wildcard() bool { return s.takes != nil && s.takes.Wildcard }

// cause is an uncertainty, and a relationship that has it.
type cause struct {
	*uncertainty
	link link
}

func (ev *evaluation) newCircuit(root node, known map[node]finding) (*circuit, error) {
	c := &circuit{evaluation: ev, known: known, gates: make([]gate, 1, 32), wires: make([]wire, 1, 32), gateOf: map[node]gateID{}}
	c.here = []gateID{c.nodeGate(root)}
	for ; len(c.here) > 0 && c.height < c.view.policy.maxDepth; c.height++ {
		for i := 0; i < len(c.here); i++ {
			if i%1024 == 0 {
				if err := c.ctx.Err(); err != nil {
					return nil, err
				}
			}
			c.build(c.here[i])
		}
		c.here = c.here[:0]
		for _, g := range c.further {
			if !c.gates[g].built {
				c.here = append(c.here, g)
			}
		}
		c.further = c.further[:0]
	}
	c.horizon = append(c.horizon, c.here...)
	return c, nil
}

func (c *circuit) newGate(n node) gateID {
	c.gates = append(c.gates, gate{node: n, needs: 1})
	return gateID(len(c.gates) - 1)
}

func (c *circuit) nodeGate(n node) gateID {
	g := c.gateOf[n]
	if g == 0 {
		g = c.newGate(n)
		c.gateOf[n] = g
	}
	return g
}

func (c *circuit) connect(from, to gateID, via label) {
	c.wires = append(c.wires, wire{from, to, c.gates[to].inputs, c.gates[from].outputs, via})
	c.gates[to].inputs = wireID(len(c.wires) - 1)
	c.gates[from].outputs = c.gates[to].inputs
}

// inlet returns the gate by which a relationship of some gate's object reaches
// that gate: itself, a conditional one before it, or 0 if it does not count.
func (c *circuit) inlet(to gateID, e edge, s termsResult) gateID {
	if s.verdict == yes {
		return to
	}
	n := c.gates[to].node
	if s.verdict == no {
		c.lapsed = link{n.object(), e}
		return 0
	}
	g := c.newGate(n)
	c.markConditional(g, cause{s.uncertainty, link{n.object(), e}})
	c.connect(g, to, 0)
	return g
}

func (c *circuit) markConditional(g gateID, why cause) {
	if c.causeOf == nil {
		c.causeOf = map[gateID]cause{}
	}
	c.gates[g].conditional, c.causeOf[g] = true, why
}

// follow connects the node at the far end of a relationship to a gate.
func (c *circuit) follow(e edge, s termsResult, m *zed.Member, to gateID) {
	to = c.inlet(to, e, s)
	if to == 0 {
		return
	}
	known := len(c.gates)
	from := c.nodeGate(newNode(e.to(), m))
	if int(from) == known {
		c.further = append(c.further, from)
	}
	c.connect(from, to, e.label())
}

func (c *circuit) build(g gateID) {
	if c.gates[g].built {
		return
	}
	c.gates[g].built = true
	n := c.gates[g].node
	if err := c.needsOtherPolicy(n.object()); err != nil {
		c.markConditional(g, cause{uncertainty: &uncertainty{failure: err}})
		c.horizon = append(c.horizon, g)
		return
	}
	if f, found := c.known[n]; found && f.verdict != undecided && c.height+f.height <= c.view.policy.maxDepth {
		c.gates[g].knownHeight, c.knownHeight = f.height, max(c.knownHeight, c.height+f.height)
		if f.verdict == yes {
			c.knownYes = append(c.knownYes, g)
		}
		return
	}
	m := c.view.member(n)
	if m.Rule != nil {
		c.connect(c.ruleGate(n, m.Rule), g, 0)
	}
	for _, t := range m.Subjects {
		list := c.view.index.follow(n.object(), c.view.labels[t.Slot])
		if t.Set != nil {
			for _, e := range list {
				c.follow(e, c.checkTerms(t, n.object(), e), t.Set, g)
			}
		} else if len(list) > 0 && c.subject.fits(t) {
			c.sockets = append(c.sockets, socket{g, t})
		}
	}
}

func (c *circuit) ruleGate(n node, e *zed.Expression) gateID {
	if e.Op == zed.Reference {
		g := c.nodeGate(newNode(n.object(), e.Member))
		c.here = append(c.here, g)
		return g
	}
	g := c.newGate(n)
	inputs := int32(len(e.Operands))
	switch e.Op {
	case zed.Itself:
		if c.subject.set == nil && c.subject.definition == c.view.member(n).Owner {
			c.sockets = append(c.sockets, socket{gate: g})
		}
	case zed.Union, zed.Intersection:
		for _, operand := range e.Operands {
			c.connect(c.ruleGate(n, operand), g, 0)
		}
	case zed.Exclusion:
		c.connect(c.ruleGate(n, e.Operands[0]), g, 0)
		subtracted := c.ruleGate(n, e.Operands[1])
		c.gates[g].unless, c.gates[subtracted].subtracted = subtracted, true
	default:
		for i, t := range e.Member.Subjects {
			for _, next := range c.view.index.follow(n.object(), c.view.labels[t.Slot]) {
				s := c.checkTerms(t, n.object(), next)
				if !s.expired {
					inputs++
				}
				if e.Targets[i] != nil {
					c.follow(next, s, e.Targets[i], g)
				}
			}
		}
	}
	if e.Op == zed.Intersection || e.Op == zed.AllArrow {
		c.gates[g].needs = inputs
	}
	return g
}
