package condition

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// encoder turns conditions into formulas over bits. For every real question,
// some setting of the bits makes each formula agree with its condition. A test
// that it does not understand gets a bit of its own, so it may miss that two
// conditions agree, but never that they differ.
type encoder struct {
	diagram
	terms    map[string]*term
	free     map[string]formula
	formulas map[Condition]formula
}

func newEncoder(conditions ...Condition) *encoder {
	e := &encoder{newDiagram(), map[string]*term{}, map[string]formula{}, map[Condition]formula{}}
	EachTest(&All{conditions}, func(t *Test) {
		switch {
		case t.Operator == Other:
			e.term(t.Left).addConstant(types.Boolean(t.Result))
		case t.Operator == Contains && t.Left.Value != nil:
			for _, member := range members(t.Left.Value) {
				e.term(t.Right).addConstant(member)
			}
		case t.Operator == Equal || t.Operator == Less || t.Operator == LessOrEqual:
			e.term(t.Left).addConstant(t.Right.Value)
			e.term(t.Right).addConstant(t.Left.Value)
		}
	})
	return e
}

func (e *encoder) term(o Operand) *term {
	key := o.key()
	if e.terms[key] == nil {
		e.terms[key] = newTerm(o)
	}
	return e.terms[key]
}

// bit returns the free one of a name.
func (e *encoder) bit(name ...string) formula {
	key := strings.Join(name, "\x01")
	if e.free[key] == no {
		e.free[key] = e.fork(fork{e.newBits(1), no, yes})
	}
	return e.free[key]
}

func (e *encoder) of(c Condition) formula {
	f, done := e.formulas[c]
	if done || e.exhausted() {
		return f
	}
	switch c := c.(type) {
	case Constant:
		f = formulaOf(bool(c))
	case *Test:
		f = e.test(c)
	case *Any:
		f = e.joined(c.Parts, e.or)
	default:
		f = e.joined(PartsOf(c), e.and)
	}
	e.formulas[c] = f
	return f
}

// joined goes by halves, which keeps the work on many parts from being squared.
func (e *encoder) joined(parts []Condition, join func(a, b formula) formula) formula {
	if len(parts) == 1 {
		return e.of(parts[0])
	}
	return join(e.joined(parts[:len(parts)/2], join), e.joined(parts[len(parts)/2:], join))
}

func (e *encoder) test(t *Test) formula {
	if t.Operator == Other {
		return e.term(t.Left).is(&e.diagram, types.Boolean(t.Result))
	}
	succeeds, result := e.operation(t)
	if !t.Result {
		result = e.not(result)
	}
	return e.and(succeeds, result)
}

// operation returns where a test does not fail, and its result there.
func (e *encoder) operation(t *Test) (succeeds, result formula) {
	left, right := t.Left, t.Right
	switch t.Operator {
	case Has:
		return e.not(e.is(left, misfit)), e.exists(left)
	case Equal:
		return e.and(e.exists(left), e.exists(right)), e.equal(left, right)
	case Less:
		return e.comparable(left, right), e.less(left, right)
	case LessOrEqual:
		return e.comparable(left, right), e.not(e.less(right, left))
	case Like:
		return e.is(left, text), e.bit(t.key(true))
	case IsEmpty:
		return e.is(left, set), e.bit(t.key(true))
	case Contains:
		return e.and(e.is(left, set), e.exists(right)), e.contains(left, right)
	case ContainsAny:
		if left.Value != nil {
			left, right = right, left
		}
		return e.and(e.is(left, set), e.is(right, set)), e.anyMember(t, right, func(member Operand) formula { return e.contains(left, member) })
	case ContainsAll:
		return e.and(e.is(left, set), e.is(right, set)), e.not(e.anyMember(t, right, func(member Operand) formula { return e.not(e.contains(left, member)) }))
	case In:
		in := func(group Operand) formula { return e.bit("in", left.key(), group.key()) }
		if e.is(right, entity) == yes {
			return e.is(left, entity), in(right)
		} else if right.Value != nil && !slices.ContainsFunc(members(right.Value), func(v types.Value) bool { return sampleOf(v).kind != entity }) {
			return e.and(e.is(left, entity), e.is(right, set)), e.anyMember(t, right, in)
		}
	}
	return e.and(e.and(e.exists(left), e.exists(right)), e.bit(t.key(false))), e.bit(t.key(true))
}

func (e *encoder) is(o Operand, k kind) formula {
	if o.Value != nil {
		return formulaOf(sampleOf(o.Value).kind == k)
	}
	t := e.term(o)
	if _, ok := t.ofKind[k]; !ok {
		t.ofKind[k] = t.where(&e.diagram, func(s sample) bool { return s.kind == k })
	}
	return t.ofKind[k]
}

func (e *encoder) exists(o Operand) formula { return e.not(e.or(e.is(o, absent), e.is(o, misfit))) }

func (e *encoder) equal(a, b Operand) formula {
	switch {
	case a.Value != nil:
		return e.term(b).is(&e.diagram, a.Value)
	case b.Value != nil:
		return e.term(a).is(&e.diagram, b.Value)
	}
	return e.bit("==", min(a.key(), b.key()), max(a.key(), b.key()))
}

func (e *encoder) comparable(a, b Operand) (f formula) {
	for _, k := range []kind{long, datetime, duration} {
		f = e.or(f, e.and(e.is(a, k), e.is(b, k)))
	}
	return f
}

func (e *encoder) less(a, b Operand) formula {
	switch {
	case a.Value != nil:
		bound := sampleOf(a.Value).rank
		return e.term(b).where(&e.diagram, func(s sample) bool { return bound < s.rank })
	case b.Value != nil:
		bound := sampleOf(b.Value).rank
		return e.term(a).where(&e.diagram, func(s sample) bool { return s.rank < bound })
	case a.key() > b.key():
		return e.not(e.or(e.equal(a, b), e.less(b, a)))
	}
	return e.and(e.not(e.equal(a, b)), e.bit("<", a.key(), b.key()))
}

func (e *encoder) contains(all, one Operand) (f formula) {
	if all.Value == nil {
		return e.bit("contains", all.key(), one.key())
	}
	t := e.term(one)
	for _, member := range members(all.Value) {
		f = e.or(f, t.is(&e.diagram, member))
	}
	return f
}

// anyMember returns where some member of a set passes. For an open set, that is the test's free bit.
func (e *encoder) anyMember(t *Test, all Operand, passes func(Operand) formula) (f formula) {
	if all.Value == nil {
		return e.bit(t.key(true))
	}
	for _, member := range members(all.Value) {
		f = e.or(passes(Operand{Value: member}), f)
	}
	return f
}

// members returns none for what is not a set.
func members(v types.Value) []types.Value {
	all, _ := v.(types.Set)
	return all.Slice()
}
