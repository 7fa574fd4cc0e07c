package filter

import (
	"fmt"
	"math"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// order returns the node for < or <=, or for their like between decimals.
func (b *Binder) order(t *condition.Test, low, high term) *Node {
	ofDecimals := t.Operator == condition.DecimalLess || t.Operator == condition.DecimalLessOrEqual
	strict := t.Operator == condition.Less || t.Operator == condition.DecimalLess
	if !t.Result {
		low, high, strict = high, low, !strict
	}
	kind, fit := low.orderedKind(), Always
	for _, side := range []term{low, high} {
		if side.column != nil && side.Kind == "" && ofDecimals {
			return refuse(errMayBeDecimal)
		} else if side.column != nil && kind != value.Long {
			fit = And(fit, b.fits(side))
		}
	}
	if kind == "" || kind != high.orderedKind() || ofDecimals != (kind == value.Decimal) {
		return Never
	}
	up, down := lessOrEqual, greaterOrEqual
	if strict {
		up, down = less, greater
	}
	switch {
	case high.column == nil:
		return And(bounded(low.column, up, high.value), fit)
	case low.column == nil:
		return And(bounded(high.column, down, low.value), fit)
	}
	return And(between(low.column, up, true, high.column), fit)
}

// orderedKind is "" for a term that has no order.
func (t term) orderedKind() value.Kind {
	switch t.value.(type) {
	case types.Long:
		return value.Long
	case types.Datetime:
		return value.Datetime
	case types.Decimal:
		return value.Decimal
	}
	switch {
	case t.column != nil && t.mayBe(value.Long):
		return value.Long
	case t.Kind == value.Datetime, t.Kind == value.Decimal:
		return t.Kind
	}
	return ""
}

// bounded compares a column with a value of its kind. A time is only ever compared
// by < or >= with the start of a millisecond. That comes out the same whether or not
// the column is cut to milliseconds, so its index serves.
func bounded(c *column, op operator, bound types.Value) *Node {
	instant, isTime := bound.(types.Datetime)
	if whole, isWhole := bound.(types.Long); isWhole {
		return leaf(c, op, true, int64(whole))
	} else if !isTime || op == less || op == greaterOrEqual {
		return leaf(c, op, true, bound)
	}
	if instant.Milliseconds() == math.MaxInt64 {
		return And(constant(op == lessOrEqual), leaf(c, present, true))
	}
	next := types.NewDatetimeFromMillis(instant.Milliseconds() + 1)
	if op == lessOrEqual {
		return leaf(c, less, true, next)
	}
	return leaf(c, greaterOrEqual, true, next)
}

// duringAny tests whether a timestamp is within one of some milliseconds.
func duringAny(c *column, result bool, instants []any) *Node {
	each := make([]*Node, len(instants))
	for i, cell := range instants {
		instant, _ := cell.(types.Datetime)
		if result {
			each[i] = And(bounded(c, greaterOrEqual, instant), bounded(c, lessOrEqual, instant))
		} else {
			each[i] = Or(bounded(c, less, instant), bounded(c, greater, instant))
		}
	}
	if result {
		return And(Or(each...), leaf(c, typed, true, timestampColumn))
	}
	return And(leaf(c, present, true), And(each...))
}

// asDatetime returns datetime(t).
func (t term) asDatetime() (term, error) {
	switch {
	case t.fails || !t.mayBe(value.String):
		return term{fails: true}, nil
	case t.column.Type != timestampColumn:
		return term{}, fmt.Errorf(`it reads %q with datetime(…), which needs a column of the type "timestamp"`, t.column.attribute)
	}
	t.Type = value.Type{Kind: value.Datetime}
	return t, nil
}
