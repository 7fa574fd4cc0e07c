// Package expr turns Cedar expressions into functions.
//
// cedar-go says what each operator means, and words its errors. But it wants
// all attributes converted beforehand, and takes many times as long to reach an
// operator as to apply it. So the functions here order the evaluation, ask for
// each input when it is needed, and answer the commonest operators themselves
// where the operands have the expected types.
package expr

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
)

// Node is an expression.
type Node = ast.IsNode

// Func evaluates an expression for a question. Its value means nothing beside an error.
type Func[Q any] func(Q) (types.Value, error)

// Test evaluates one that must be true or false.
type Test[Q any] func(Q) (bool, error)

// Compiler makes functions of questions of the type Q.
type Compiler[Q any] struct {
	// Input returns the function of a variable, or of any other expression whose
	// value the question has. For the rest it returns nil.
	Input func(Node) Func[Q]
	// Apply has cedar-go evaluate one operator on values, with the question's entities.
	Apply func(Q, Node) (types.Value, error)
}

// Test compiles a condition.
func (c Compiler[Q]) Test(n Node) Test[Q] {
	switch n := n.(type) {
	case ast.NodeTypeAnd:
		return c.either(n.BinaryNode, false)
	case ast.NodeTypeOr:
		return c.either(n.BinaryNode, true)
	case ast.NodeTypeNot:
		operand := c.Test(n.Arg)
		return func(q Q) (bool, error) {
			holds, err := operand(q)
			return !holds && err == nil, err
		}
	}
	value := c.Value(n)
	return func(q Q) (bool, error) {
		v, err := value(q)
		if err != nil {
			return false, err
		}
		holds, isBoolean := v.(types.Boolean)
		if !isBoolean {
			_, err = c.Apply(q, ast.Not(ast.Value(v)).AsIsNode()) // for cedar-go's words
		}
		return bool(holds), err
	}
}

// either leaves out the right side where the left one fails or has the settling value.
func (c Compiler[Q]) either(sides ast.BinaryNode, settling bool) Test[Q] {
	left, right := c.Test(sides.Left), c.Test(sides.Right)
	return func(q Q) (bool, error) {
		if holds, err := left(q); holds == settling || err != nil {
			return holds, err
		}
		return right(q)
	}
}

// Value compiles any expression.
func (c Compiler[Q]) Value(n Node) Func[Q] {
	f, _ := c.compile(n)
	return f
}

// compile also returns the value of the likes of 1, ["a", "b"] and 60 * 60, which
// no question can change. For the rest that is nil.
func (c Compiler[Q]) compile(n Node) (Func[Q], types.Value) {
	if input := c.Input(n); input != nil {
		return input, nil
	}
	switch n := n.(type) {
	case ast.NodeValue:
		return constant[Q](n.Value)
	case ast.NodeTypeAnd, ast.NodeTypeOr, ast.NodeTypeNot:
		test := c.Test(n)
		return func(q Q) (types.Value, error) {
			holds, err := test(q)
			return types.Boolean(holds), err
		}, nil
	case ast.NodeTypeIfThenElse:
		return c.choice(n), nil
	case ast.NodeTypeIsIn:
		return c.isIn(n), nil
	}
	var operands []Func[Q]
	var constants []types.Value
	MapOperands(n, func(operand Node) Node {
		f, v := c.compile(operand)
		operands = append(operands, f)
		if v != nil {
			constants = append(constants, v)
		}
		return operand
	})
	if len(constants) == len(operands) {
		var entities watch
		if v, err := eval.Eval(withOperands(n, constants), eval.Env{Entities: &entities}); err == nil && !entities.asked {
			return constant[Q](v)
		}
	}
	return c.operation(n, operands), nil
}

func constant[Q any](v types.Value) (Func[Q], types.Value) {
	return func(Q) (types.Value, error) { return v, nil }, v
}

// watch has no entities, and tells whether an operator wanted one.
type watch struct{ asked bool }

func (w *watch) Get(types.EntityUID) (types.Entity, bool) {
	w.asked = true
	return types.Entity{}, false
}

func (c Compiler[Q]) choice(n ast.NodeTypeIfThenElse) Func[Q] {
	test, then, otherwise := c.Test(n.If), c.Value(n.Then), c.Value(n.Else)
	return func(q Q) (types.Value, error) {
		if holds, err := test(q); err != nil {
			return nil, err
		} else if holds {
			return then(q)
		}
		return otherwise(q)
	}
}

// isIn leaves out the group where the entity is of another type.
func (c Compiler[Q]) isIn(n ast.NodeTypeIsIn) Func[Q] {
	left, right := c.Value(n.Left), c.Value(n.Entity)
	return func(q Q) (types.Value, error) {
		member, err := left(q)
		if uid, isEntity := member.(types.EntityUID); err != nil || isEntity && uid.Type != n.EntityType {
			return types.False, err
		}
		group, err := right(q)
		if err != nil {
			return nil, err
		}
		return c.Apply(q, withOperands(n, []types.Value{member, group}))
	}
}

// operation compiles an operator that needs all of its operands.
func (c Compiler[Q]) operation(n Node, operands []Func[Q]) Func[Q] {
	_, isSet := n.(ast.NodeTypeSet)
	quick := shortcut(n)
	return func(q Q) (types.Value, error) {
		values := make([]types.Value, 0, 2)
		for _, operand := range operands {
			v, err := operand(q)
			if err != nil {
				return nil, err
			}
			values = append(values, v)
		}
		if isSet {
			return types.NewSet(values...), nil
		} else if quick != nil {
			if v, known := quick(values[0], values[len(values)-1]); known {
				return v, nil
			}
		}
		return c.Apply(q, withOperands(n, values))
	}
}

func withOperands(n Node, values []types.Value) Node {
	filled, _ := MapOperands(n, func(Node) Node {
		next := ast.NodeValue{Value: values[0]}
		values = values[1:]
		return next
	})
	return filled
}
