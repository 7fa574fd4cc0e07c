package expr

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// operator takes one operand twice, or two. Where it does not know, cedar-go is asked.
type operator func(a, b types.Value) (result types.Value, known bool)

// shortcut returns nil for an operator that is always left to cedar-go.
func shortcut(n Node) operator {
	switch n := n.(type) {
	case ast.NodeTypeEquals:
		return func(a, b types.Value) (types.Value, bool) { return types.Boolean(a.Equal(b)), true }
	case ast.NodeTypeNotEquals:
		return func(a, b types.Value) (types.Value, bool) { return types.Boolean(!a.Equal(b)), true }
	case ast.NodeTypeLessThan:
		return onBoth(func(a, b types.Long) bool { return a < b })
	case ast.NodeTypeLessThanOrEqual:
		return onBoth(func(a, b types.Long) bool { return a <= b })
	case ast.NodeTypeGreaterThan:
		return onBoth(func(a, b types.Long) bool { return a > b })
	case ast.NodeTypeGreaterThanOrEqual:
		return onBoth(func(a, b types.Long) bool { return a >= b })
	case ast.NodeTypeContainsAny:
		return onBoth(overlap)
	case ast.NodeTypeContains:
		return onFirst(types.Set.Contains)
	case ast.NodeTypeLike:
		return onFirst(func(text types.String, _ types.Value) bool { return n.Value.Match(text) })
	case ast.NodeTypeIs:
		return onFirst(func(uid types.EntityUID, _ types.Value) bool { return uid.Type == n.EntityType })
	case ast.NodeTypeHas:
		return onFirst(func(record types.Record, _ types.Value) bool {
			_, has := record.Get(n.Value)
			return has
		})
	case ast.NodeTypeAccess:
		return func(a, _ types.Value) (types.Value, bool) {
			record, _ := a.(types.Record)
			return record.Get(n.Value)
		}
	}
	return nil
}

func onFirst[T types.Value](holds func(T, types.Value) bool) operator {
	return func(a, b types.Value) (types.Value, bool) {
		first, fits := a.(T)
		return types.Boolean(fits && holds(first, b)), fits
	}
}

func onBoth[T types.Value](holds func(a, b T) bool) operator {
	return func(a, b types.Value) (types.Value, bool) {
		first, firstFits := a.(T)
		second, secondFits := b.(T)
		return types.Boolean(firstFits && secondFits && holds(first, second)), firstFits && secondFits
	}
}

func overlap(a, b types.Set) bool {
	for element := range b.All() {
		if a.Contains(element) {
			return true
		}
	}
	return false
}
