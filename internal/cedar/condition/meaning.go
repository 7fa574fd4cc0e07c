package condition

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// meanings turns conditions into formulas. Every real question has bits for
// which the formulas are true just where the conditions are. Some bits are no
// question's, since what is not understood gets a free one; that can hide that
// two conditions agree, but never that they differ.
type meanings struct {
	diagram
	terms    map[string]*term
	free     map[string]formula
	formulas map[Condition]formula
}

func newMeanings(conditions ...Condition) *meanings {
	m := &meanings{newDiagram(), map[string]*term{}, map[string]formula{}, map[Condition]formula{}}
	EachTest(&All{conditions}, func(t *Test) {
		switch {
		case t.Operator == Other:
			m.term(t.Left).meet(types.Boolean(t.Result))
		case t.Operator == Contains && t.Left.Value != nil:
			for _, member := range members(t.Left.Value) {
				m.term(t.Right).meet(member)
			}
		case t.Operator == Equal || t.Operator == Less || t.Operator == LessOrEqual:
			m.term(t.Left).meet(t.Right.Value)
			m.term(t.Right).meet(t.Left.Value)
		}
	})
	return m
}

func (m *meanings) term(o Operand) *term {
	key := o.key()
	if m.terms[key] == nil {
		m.terms[key] = newTerm(o)
	}
	return m.terms[key]
}

// bit returns the free one of a name.
func (m *meanings) bit(name ...string) formula {
	key := strings.Join(name, "\x01")
	if m.free[key] == no {
		m.free[key] = m.fork(fork{m.newBits(1), no, yes})
	}
	return m.free[key]
}

func (m *meanings) of(c Condition) formula {
	f, done := m.formulas[c]
	if done || m.exhausted() {
		return f
	}
	switch c := c.(type) {
	case Constant:
		f = formulaOf(bool(c))
	case *Test:
		f = m.test(c)
	case *Any:
		f = m.joined(c.Parts, m.or)
	default:
		f = m.joined(PartsOf(c), m.and)
	}
	m.formulas[c] = f
	return f
}

// joined goes by halves, which keeps the work on many parts from being squared.
func (m *meanings) joined(parts []Condition, join func(a, b formula) formula) formula {
	if len(parts) == 1 {
		return m.of(parts[0])
	}
	return join(m.joined(parts[:len(parts)/2], join), m.joined(parts[len(parts)/2:], join))
}

func (m *meanings) test(t *Test) formula {
	if t.Operator == Other {
		return m.term(t.Left).is(&m.diagram, types.Boolean(t.Result))
	}
	succeeds, result := m.operation(t)
	if !t.Result {
		result = m.not(result)
	}
	return m.and(succeeds, result)
}

// operation returns where a test does not fail, and its result there.
func (m *meanings) operation(t *Test) (succeeds, result formula) {
	left, right := t.Left, t.Right
	switch t.Operator {
	case Has:
		return m.not(m.is(left, misfit)), m.exists(left)
	case Equal:
		return m.and(m.exists(left), m.exists(right)), m.equal(left, right)
	case Less:
		return m.comparable(left, right), m.less(left, right)
	case LessOrEqual:
		return m.comparable(left, right), m.not(m.less(right, left))
	case Like:
		return m.is(left, text), m.bit(t.key(true))
	case IsEmpty:
		return m.is(left, set), m.bit(t.key(true))
	case Contains:
		return m.and(m.is(left, set), m.exists(right)), m.contains(left, right)
	case ContainsAny:
		if left.Value != nil {
			left, right = right, left
		}
		return m.and(m.is(left, set), m.is(right, set)), m.anyMember(t, right, func(member Operand) formula { return m.contains(left, member) })
	case ContainsAll:
		return m.and(m.is(left, set), m.is(right, set)), m.not(m.anyMember(t, right, func(member Operand) formula { return m.not(m.contains(left, member)) }))
	case In:
		in := func(group Operand) formula { return m.bit("in", left.key(), group.key()) }
		if m.is(right, entity) == yes {
			return m.is(left, entity), in(right)
		} else if right.Value != nil && !slices.ContainsFunc(members(right.Value), func(v types.Value) bool { return sampleOf(v).kind != entity }) {
			return m.and(m.is(left, entity), m.is(right, set)), m.anyMember(t, right, in)
		}
	}
	return m.and(m.and(m.exists(left), m.exists(right)), m.bit(t.key(false))), m.bit(t.key(true))
}

func (m *meanings) is(o Operand, k kind) formula {
	if o.Value != nil {
		return formulaOf(sampleOf(o.Value).kind == k)
	}
	t := m.term(o)
	if _, ok := t.ofKind[k]; !ok {
		t.ofKind[k] = t.where(&m.diagram, func(s sample) bool { return s.kind == k })
	}
	return t.ofKind[k]
}

func (m *meanings) exists(o Operand) formula { return m.not(m.or(m.is(o, absent), m.is(o, misfit))) }

func (m *meanings) equal(a, b Operand) formula {
	switch {
	case a.Value != nil:
		return m.term(b).is(&m.diagram, a.Value)
	case b.Value != nil:
		return m.term(a).is(&m.diagram, b.Value)
	}
	return m.bit("==", min(a.key(), b.key()), max(a.key(), b.key()))
}

func (m *meanings) comparable(a, b Operand) (f formula) {
	for _, k := range []kind{long, datetime, duration} {
		f = m.or(f, m.and(m.is(a, k), m.is(b, k)))
	}
	return f
}

func (m *meanings) less(a, b Operand) formula {
	switch {
	case a.Value != nil:
		bound := sampleOf(a.Value).rank
		return m.term(b).where(&m.diagram, func(s sample) bool { return bound < s.rank })
	case b.Value != nil:
		bound := sampleOf(b.Value).rank
		return m.term(a).where(&m.diagram, func(s sample) bool { return s.rank < bound })
	case a.key() > b.key():
		return m.not(m.or(m.equal(a, b), m.less(b, a)))
	}
	return m.and(m.not(m.equal(a, b)), m.bit("<", a.key(), b.key()))
}

func (m *meanings) contains(all, one Operand) (f formula) {
	if all.Value == nil {
		return m.bit("contains", all.key(), one.key())
	}
	t := m.term(one)
	for _, member := range members(all.Value) {
		f = m.or(f, t.is(&m.diagram, member))
	}
	return f
}

// anyMember returns where some member of a set passes. For an open set, that is the test's free bit.
func (m *meanings) anyMember(t *Test, all Operand, passes func(Operand) formula) (f formula) {
	if all.Value == nil {
		return m.bit(t.key(true))
	}
	for _, member := range members(all.Value) {
		f = m.or(passes(Operand{Value: member}), f)
	}
	return f
}

// members returns none for what is not a set.
func members(v types.Value) []types.Value {
	all, _ := v.(types.Set)
	return all.Slice()
}
