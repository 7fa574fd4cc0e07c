package graph

import "math"

// unbounded is a height that no depth limit admits, with room to add to it.
const unbounded = math.MaxInt32 / 2

// share records a solved circuit's verdicts, so that neither a walk nor a later
// circuit goes through its nodes again. The root and the nodes on cycles
// through it are recorded even if undecided: they would only be solved again.
func (c *circuit) share(found map[node]finding) {
	anywhere, throughRoot := c.heights(), c.heightsThroughRoot()
	for n, g := range c.gateOf {
		f := finding{verdict: c.verdict(g), height: anywhere[g]}
		if throughRoot[g] > 0 {
			f.height = min(f.height, throughRoot[g])
			found[n] = f
		} else if f.verdict != undecided && f.height <= c.view.policy.maxDepth && !c.view.member(n).Leaf {
			found[n] = f
		}
	}
}

// heightsThroughRoot bounds the heights of the gates that reach the root, and
// from there all the rest. It is 0 for other gates.
func (c *circuit) heightsThroughRoot() []int32 {
	heights := make([]int32, len(c.gates))
	heights[rootGate] = max(c.height, c.knownHeight)
	for queue := []gateID{rootGate}; len(queue) > 0; queue = queue[1:] {
		for w := c.gates[queue[0]].outputs; w != 0; w = c.wires[w].nextOutput {
			if to := c.wires[w].to; heights[to] == 0 {
				heights[to] = heights[queue[0]] + c.wires[w].length()
				queue = append(queue, to)
			}
		}
	}
	return heights
}

// length is the number of relationships that a wire follows.
func (w wire) length() int32 { return int32(min(w.via, 1)) }

// heights bounds the height of every gate by its longest way without a repeat.
func (c *circuit) heights() []int32 {
	m := measurer{circuit: c, heights: make([]int32, len(c.gates)), place: make([]int32, len(c.gates))}
	for g := range m.heights {
		m.heights[g] = unbounded
	}
	m.measure(rootGate, 0)
	return m.heights
}

// measurer finds the strongly connected components of a circuit by Tarjan's
// method. A way through one follows at most one wire from each of its gates,
// and then leaves it for good.
type measurer struct {
	circuit *circuit
	heights []int32
	open    []openGate // whose component is not complete
	place   []int32    // in open, from 1; 0 before, and unbounded after
}

type openGate struct {
	gate gateID
	// The most that a way can go on from here, within the component and out of it.
	within, beyond int32
}

// measure returns the lowest place in open that a gate leads to.
func (m *measurer) measure(g gateID, calls int) (lowest int32) {
	if m.place[g] != 0 {
		return m.place[g]
	}
	if calls == maxCalls {
		return unbounded
	}
	gate, at := &m.circuit.gates[g], len(m.open)
	m.open = append(m.open, openGate{gate: g, beyond: max(1, gate.knownHeight)})
	m.place[g], lowest = int32(at+1), int32(at+1)
	follow := func(from gateID, length int32) {
		if place := m.measure(from, calls+1); place == unbounded {
			m.open[at].beyond = max(m.open[at].beyond, length+m.heights[from])
		} else {
			m.open[at].within, lowest = max(m.open[at].within, length), min(lowest, place)
		}
	}
	for w := gate.inputs; w != 0; w = m.circuit.wires[w].nextInput {
		follow(m.circuit.wires[w].from, m.circuit.wires[w].length())
	}
	if gate.unless != 0 {
		follow(gate.unless, 0)
	}
	if lowest < m.place[g] {
		return lowest
	}
	var within, beyond int32
	for _, o := range m.open[at:] {
		within, beyond = within+o.within, max(beyond, o.beyond)
	}
	for _, o := range m.open[at:] {
		m.heights[o.gate], m.place[o.gate] = min(within+beyond, unbounded), unbounded
	}
	m.open = m.open[:at]
	return unbounded
}
