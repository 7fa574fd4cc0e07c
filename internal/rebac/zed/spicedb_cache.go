package zed

import (
	"math/rand/v2"
	"slices"
)

// SpiceDB shares its answers among the permissions of a type whose rules are the same
// formula. But it builds that formula as if `a - (b + c)` were `a & (b + c)`: it negates
// only a subtracted name or arrow. Requests under way share too, so no flag avoids it.

// maxTableVariables bounds the rows of a truth table. A larger one is sampled.
const maxTableVariables = 16

// mistakenFor returns a permission of another meaning whose answers SpiceDB may give for m, or nil.
func (m *Member) mistakenFor() *Member {
	subtractsFormula := func(e *Expression) bool { return e.Op == Exclusion && len(e.Operands[1].Operands) > 0 }
	if !m.Rule.contains(subtractsFormula) {
		return nil
	}
	for _, other := range m.Owner.members {
		if other.Rule != nil && other.Rule.spell() != m.Rule.spell() && areConfused(m.Rule, other.Rule) {
			return other
		}
	}
	return nil
}

// areConfused errs towards yes where it samples.
func areConfused(a, b *Expression) bool {
	var names []string
	places := map[*Expression]int{}
	var number func(*Expression)
	number = func(e *Expression) {
		for _, operand := range e.Operands {
			number(operand)
		}
		if len(e.Operands) == 0 {
			name := e.variable()
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
			places[e] = slices.Index(names, name)
		}
	}
	number(a)
	number(b)

	sampled, random := len(names) > maxTableVariables, rand.New(rand.NewPCG(1, 1)) //nolint:gosec // Each load must decide alike.
	values, differ := make([]bool, len(names)), sampled
	valueOf := func(e *Expression) bool { return values[places[e]] }
	for row := range 1 << min(len(names), maxTableVariables) {
		for i := range values {
			values[i] = row>>i&1 == 1
			if sampled { // From nearly none true to nearly all, for wide unions and intersections.
				values[i] = random.IntN(32) <= row%31
			}
		}
		if a.holds(valueOf, true) != b.holds(valueOf, true) {
			return false
		}
		differ = differ || a.holds(valueOf, false) != b.holds(valueOf, false)
	}
	return differ
}

// variable names an expression without operands. Aliases of one member have one name.
func (e *Expression) variable() string {
	if e.Op == Reference {
		for range e.Member.Owner.members { // Aliases may form a cycle.
			if rule := e.Member.Rule; rule != nil && rule.Op == Reference {
				e = rule
			}
		}
	}
	return e.spell()
}

// holds evaluates a rule as it is meant, or as SpiceDB's formula has it.
func (e *Expression) holds(valueOf func(*Expression) bool, asFormula bool) bool {
	holds := func(operand *Expression) bool { return operand.holds(valueOf, asFormula) }
	switch {
	case len(e.Operands) == 0:
		return valueOf(e)
	case e.Op == Union:
		return slices.ContainsFunc(e.Operands, holds)
	case e.Op == Intersection, asFormula && len(e.Operands[1].Operands) > 0:
		return !slices.ContainsFunc(e.Operands, func(operand *Expression) bool { return !holds(operand) })
	}
	return holds(e.Operands[0]) && !holds(e.Operands[1])
}
