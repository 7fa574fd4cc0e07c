package filter

import (
	"errors"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

var (
	errIntegerAsText = errors.New("it uses an id in an integer column as text, which would take a cast")
	errTimeAsText    = errors.New("it uses a timestamp column as text; read it with datetime(…), and compare it with a time")
	errMayBeDecimal  = errors.New("it needs a table or a schema to say whether an attribute is a decimal")
	errUnlikeSets    = errors.New("it compares two columns of sets whose elements differ in type")
	errTwoEntities   = errors.New("it has the resource or its attributes on both sides of `in`")
)

// compare returns the node for a test. In this file, each node holds where
// Cedar gives the result without failing.
func (b *Binder) compare(t *condition.Test, left, right term) *Node {
	switch {
	case t.Operator == condition.Has && t.Result:
		return b.readable(left)
	case t.Operator == condition.Has && left.value == nil:
		return left.absent()
	case t.Operator == condition.Has, left.fails, right.fails:
		return Never
	case left.column == nil && right.column == nil:
		known := *t
		known.Left, known.Right = condition.Operand{Value: left.value}, condition.Operand{Value: right.value}
		return constant(b.Facts.Holds(&known))
	}
	switch t.Operator {
	case condition.Equal:
		return b.equal(left, right, t.Result)
	case condition.Less, condition.LessOrEqual, condition.DecimalLess, condition.DecimalLessOrEqual:
		return b.order(t, left, right)
	case condition.Like:
		return b.like(left, t.Pattern, t.Result)
	case condition.IsEmpty:
		return b.sets(left, subset, term{value: types.NewSet()}, t.Result)
	case condition.Contains:
		return b.contains(left, right, t.Result)
	case condition.ContainsAll:
		return b.sets(left, superset, right, t.Result)
	case condition.ContainsAny:
		return b.sets(left, overlaps, right, t.Result)
	case condition.In:
		return b.in(left, right, t.Result)
	case condition.Related:
		return b.related(t, left, right)
	default:
		return refuse(errNoSQL)
	}
}

// isFalse is for a test that is false wherever it does not fail.
func (b *Binder) isFalse(left, right term, result bool) *Node {
	if result {
		return Never
	}
	return And(b.readable(left), b.readable(right))
}

// differ reports two columns that can have no value in common.
func differ(a, b term) bool {
	if a.Kind == value.Entity || b.Kind == value.Entity {
		return a.Entity != b.Entity
	}
	return a.Kind != b.Kind && a.Kind != "" && b.Kind != ""
}

func (t term) isIntegerID() bool { return t.column.Type == integerColumn && t.Kind != value.Long }

func (b *Binder) equal(left, right term, result bool) *Node {
	if left.column == nil {
		left, right = right, left
	}
	_, isSet := right.value.(types.Set)
	switch {
	case right.column != nil && differ(left, right):
		return b.isFalse(left, right, result)
	case left.Kind == "" && isSet && !result:
		return refuse(errors.New("it needs a table or a schema to say whether an attribute is a set"))
	case left.mayBe(value.Set) && isSet, left.Kind == value.Set && right.Kind == value.Set:
		both := []*Node{b.sets(left, superset, right, result), b.sets(left, subset, right, result)}
		if result {
			return And(both...)
		}
		return Or(both...)
	case right.column == nil:
		return b.oneOf(left, result, right.value)
	case left.isIntegerID() != right.isIntegerID():
		return refuse(errIntegerAsText)
	}
	return b.columnAgainst(left, equal, right, result)
}

func (b *Binder) columnAgainst(left term, op operator, right term, result bool) *Node {
	switch l, r := left.column.Type, right.column.Type; {
	case (l == timestampColumn) != (r == timestampColumn):
		return refuse(errTimeAsText)
	case (l == decimalColumn) != (r == decimalColumn):
		return refuse(errMayBeDecimal)
	}
	return And(between(left.column, op, result, right.column), b.fits(left), b.fits(right))
}

// oneOf tests whether a column that is no list has one of some values.
func (b *Binder) oneOf(t term, result bool, values ...types.Value) *Node {
	cells := b.cells(t, values)
	n := leaf(t.column, among, result, cells...)
	if t.column.Type == timestampColumn {
		n = duringAny(t.column, result, cells)
	}
	if result {
		return n
	}
	return And(n, b.fits(t))
}

func (b *Binder) like(t term, written types.Pattern, result bool) *Node {
	p, err := patternOf(written)
	switch {
	case !t.mayBe(value.String):
		return Never
	case t.isIntegerID():
		return refuse(errIntegerAsText)
	case t.column.Type == timestampColumn:
		return refuse(errTimeAsText)
	case err != nil:
		return refuse(errNotText)
	case b.Table != nil && b.Table.Dialect == sqlite && !p.suitsGlob():
		return refuse(errNoGlob)
	}
	if !b.isStorable(strings.Join(p, "*")) {
		return b.isFalse(t, term{}, result)
	}
	return leaf(t.column, like, result, p)
}

func (t term) mayBeSet() bool {
	_, isSet := t.value.(types.Set)
	return isSet || t.column != nil && t.mayBe(value.Set)
}

func (b *Binder) contains(set, member term, result bool) *Node {
	switch {
	case !set.mayBeSet():
		return Never
	case member.column == nil:
		return b.sets(set, overlaps, term{value: types.NewSet(member.value)}, result)
	case set.column == nil && member.Kind == value.Set:
		each := []*Node{b.isFalse(set, member, result)}
		for _, element := range value.Elements(set.value) {
			each = append(each, b.equal(member, term{value: element}, result))
		}
		if result {
			return Or(each...)
		}
		return And(each...)
	case set.column == nil:
		return b.oneOf(member, result, value.Elements(set.value)...)
	case differ(set.element(), member):
		return And(b.isFalse(set, member, result), b.sets(set, superset, term{value: types.NewSet()}, true))
	case member.isIntegerID():
		return refuse(errIntegerAsText)
	}
	return b.columnAgainst(member, among, set, result)
}

// sets takes overlaps, superset or subset.
func (b *Binder) sets(left term, op operator, right term, result bool) *Node {
	switch {
	case !left.mayBeSet() || !right.mayBeSet():
		return Never
	case left.column == nil && op == superset:
		return b.sets(right, subset, left, result)
	case left.column == nil:
		return b.sets(right, op, left, result)
	case right.column != nil && differ(left.element(), right.element()):
		return refuse(errUnlikeSets)
	case right.column != nil:
		return b.columnAgainst(left, op, right, result)
	}
	elements := value.Elements(right.value)
	cells := b.cells(left.element(), elements)
	if op == superset && len(cells) < len(elements) || op == overlaps && len(cells) == 0 {
		if result {
			return Never
		}
		op, cells, result = superset, nil, true // Any list will do.
	}
	if op == superset && len(cells) == 0 && left.Kind == value.Set {
		return And(constant(result), b.readable(left))
	}
	return And(leaf(left.column, op, result, cells...), b.fits(left))
}

func (b *Binder) in(member, group term, result bool) *Node {
	uid, isEntity := member.value.(types.EntityUID)
	switch {
	case !isEntity && member.Kind != value.Entity:
		return Never
	case group.column == nil && !namesEntities(group.value):
		return Never
	case group.column == nil:
		return b.listed(member, b.Facts.Inside(member.Entity, group.value), result)
	case group.Kind != value.Entity && group.element().Kind != value.Entity:
		// Only an empty set has nothing in it that is not an entity.
		return And(b.isFalse(member, group, result), b.sets(group, subset, term{value: types.NewSet()}, true))
	case !isEntity:
		return refuse(errTwoEntities)
	}
	var ancestry []types.Value
	for _, ancestor := range b.Facts.Ancestry(uid) {
		ancestry = append(ancestry, ancestor)
	}
	if group.Kind == value.Set {
		return b.sets(group, overlaps, term{value: types.NewSet(ancestry...)}, result)
	}
	return b.oneOf(group, result, ancestry...)
}

// namesEntities reports whether v is an entity, or a set of nothing else.
func namesEntities(v types.Value) bool {
	isOther := func(v types.Value) bool {
		_, isEntity := v.(types.EntityUID)
		return !isEntity
	}
	_, isSet := v.(types.Set)
	return !isOther(v) || isSet && !slices.ContainsFunc(value.Elements(v), isOther)
}

// listed tests whether an entity in a column has one of some ids.
func (b *Binder) listed(t term, ids []string, result bool) *Node {
	if len(ids) > MaxIDs {
		return refuse(errTooManyIDs)
	}
	uids := make([]types.Value, len(ids))
	for i, id := range ids {
		uids[i] = value.UID(string(t.Entity), id)
	}
	return b.oneOf(t, result, uids...)
}

func (b *Binder) related(t *condition.Test, subject, object term) *Node {
	open, asked := subject, *t
	if open.column == nil {
		open = object
	}
	switch _, isEntity := subject.value.(types.EntityUID); {
	case !isEntity && subject.Kind != value.Entity:
		return Never
	case object.column != nil && object.Kind == "":
		return refuse(b.undeclaredEntity(t, subject, object)) // It may be a record.
	case object.column != nil && object.Kind != value.Entity:
		return Never
	case subject.column != nil && object.column != nil:
		return refuse(errTwoEntities)
	}
	asked.Left.Value, asked.Right.Value = subject.value, object.value
	ids, except, refusal := b.Facts.Related(&asked, open.Entity)
	if refusal != nil {
		return refuse(refusal)
	}
	n := b.listed(open, ids, !except)
	if !except || open.column.hasPlainIDs() {
		return n
	}
	// The check fails on an id that no relationship could have.
	return And(n, leaf(open.column, equal, false, "*"), leaf(open.column, printable, true))
}
