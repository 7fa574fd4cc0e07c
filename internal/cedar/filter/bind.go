package filter

import (
	"errors"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Facts is what a [Binder] asks of the PDP. It keeps its own errors, after
// which no node may be used.
type Facts interface {
	// Stopped reports an error, or the end of the time.
	Stopped() bool
	// Stores reports whether stored resources give an attribute a value of their own.
	Stores(attribute string) bool
	// Ancestry returns an entity and all that it is in.
	Ancestry(uid types.EntityUID) []types.EntityUID
	// Inside returns the ids of a type's entities that are in an entity or a set of
	// them. Like every list of ids, it may end once it is longer than [MaxIDs].
	Inside(entityType types.EntityType, groups types.Value) []string
	// Related answers a test of relationships for the entities of a type on its
	// open side. It holds of those ids or, with except, of all other valid ones.
	Related(t *condition.Test, open types.EntityType) (ids []string, except bool, refusal error)
	// TypesWith lists the types that have a relation or permission.
	TypesWith(relation string) []types.EntityType
	// SubjectAttribute returns nil for one that is missing.
	SubjectAttribute(name string) (_ types.Value, fits bool)
	// Holds evaluates a test of known values.
	Holds(t *condition.Test) bool
}

// Binder turns the conditions of one question into nodes.
type Binder struct {
	Facts Facts
	// Table may be nil, and is otherwise valid.
	Table *authzen.Table
	// Type is that of the rows, and Declared has its attributes in the schema.
	Type     types.EntityType
	Declared *value.Type

	columns map[string]*column
	bound   map[condition.Condition]*Node
	// own is the subject's id while binding for its row, and usesSubject is set once
	// that has made a difference.
	own         types.String
	usesSubject bool
	// unsupported is why the current test must be refused.
	unsupported error
	// lacksEntities is set by a test that takes a plain column for an entity. With
	// needsEntities, such a test is refused.
	lacksEntities, needsEntities bool
}

var errNoSQL = errors.New("it has an expression on the resource that a filter cannot say, such as arithmetic, a function, a tag or another entity's attribute")

// Bind returns the node that holds where a condition does.
func (b *Binder) Bind(c condition.Condition) *Node {
	if holds, isConstant := c.(condition.Constant); isConstant {
		return constant(bool(holds))
	}
	n := b.bound[c]
	if n != nil {
		return n
	} else if b.Facts.Stopped() {
		return Never
	}
	switch c := c.(type) {
	case *condition.Guard:
		return b.Bind(c.Part)
	case *condition.All:
		n = b.bindEach(and, c.Parts)
	case *condition.Any:
		n = b.bindEach(or, c.Parts)
	case *condition.Test:
		n = b.blaming(c.Rule, b.test(c))
	}
	if b.bound == nil {
		b.bound = map[condition.Condition]*Node{}
	}
	b.bound[c] = n
	return n
}

func (b *Binder) bindEach(op operator, parts []condition.Condition) *Node {
	nodes := make([]*Node, len(parts))
	for i, part := range parts {
		nodes[i] = b.Bind(part)
		if nodes[i] == constant(op == or) {
			return nodes[i]
		}
	}
	return join(op, nodes)
}

// blaming names the rule in a refusal.
func (b *Binder) blaming(rule authzen.Rule, n *Node) *Node {
	cause := n.refusal
	if b.unsupported != nil {
		cause, b.unsupported = b.unsupported, nil
	}
	if cause != nil {
		return refuse(Blame(rule, cause))
	}
	return n
}

// Blame says which rule cannot be a filter.
func Blame(rule authzen.Rule, cause error) error {
	return fmt.Errorf("the rule %q at %s:%d: %w", rule.ID, rule.File, rule.Line, cause)
}

// Listed holds on the rows that a base engine allows.
func (b *Binder) Listed(ids []string) *Node {
	n := Never
	if row, err := b.itself(); len(ids) > 0 && err != nil {
		n = refuse(err)
	} else if len(ids) > 0 {
		n = b.listed(row, ids, true)
	}
	if n.refusal != nil {
		return refuse(fmt.Errorf("the relationships of %q: %w", b.Type, n.refusal))
	}
	return n
}

func (b *Binder) test(t *condition.Test) *Node {
	if t.Operator == condition.Other {
		return refuse(errNoSQL)
	}
	left, err := b.term(t.Left)
	right := term{value: types.True} // stands in where there is none
	if err == nil && t.Operator != condition.Has && t.Operator != condition.Like && t.Operator != condition.IsEmpty {
		right, err = b.term(t.Right)
	}
	switch {
	case err != nil:
		return refuse(err)
	case t.Operator == condition.Related && right.Kind == value.Record:
		return b.test(asMembership(t))
	case t.Operator != condition.Has && (left.Kind == value.Record || right.Kind == value.Record):
		return refuse(errWholeRecord)
	}
	if err := b.undeclaredEntity(t, left, right); err != nil {
		b.lacksEntities = true
		if b.needsEntities {
			return refuse(err)
		}
	}
	if b.own != "" {
		return b.testOfOwnRow(t, left, right)
	}
	return And(left.reached(), right.reached(), b.compare(t, left, right))
}

func (b *Binder) term(o condition.Operand) (term, error) {
	switch {
	case o.Value != nil:
		return term{value: o.Value}, nil
	case o.Variable == "":
		return term{}, errNoSQL
	case o.IsEntity():
		return b.itself()
	case b.Facts.Stores(*o.Attribute):
		return term{}, fmt.Errorf("it reads %q, which the PDP also stores for the type %q", *o.Attribute, b.Type)
	}
	t, err := b.member(*o.Attribute, o.Members)
	if err == nil && o.AsDatetime {
		return t.asDatetime()
	}
	return t, err
}
