package lint

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/expr"
)

// forValidator returns a rule of the same meaning, in which cedar-go's validator
// sees what Cedar's does: that a test guards all that follows it. cedar-go checks
// each clause alone, and learns nothing from "action ==" or "is … in".
func (l *linter) forValidator(written *ast.Policy) *ast.Policy {
	if len(written.Conditions) == 0 {
		return written
	}
	var tests []ast.IsNode
	for _, clause := range written.Conditions {
		test := clause.Body
		if clause.Condition == ast.ConditionUnless {
			test = not(test)
		}
		tests = l.appendConjuncts(tests, test)
	}
	joined := *written
	joined.Conditions = []ast.ConditionType{{Condition: ast.ConditionWhen, Body: allOf(tests)}}
	return &joined
}

func (l *linter) appendConjuncts(tests []ast.IsNode, n ast.IsNode) []ast.IsNode {
	switch n := n.(type) {
	case ast.NodeTypeAnd:
		return l.appendConjuncts(l.appendConjuncts(tests, n.Left), n.Right)
	case ast.NodeTypeIsIn:
		if hasIsIn(n.Left) { // Each level would double the work.
			return append(tests, n)
		}
		left := l.narrowing(n.Left)
		return append(tests, ast.NodeTypeIs{Left: left, EntityType: n.EntityType}, isIn(left, l.narrowing(n.Entity)))
	}
	return append(tests, l.narrowing(n))
}

func (l *linter) narrowing(n ast.IsNode) ast.IsNode {
	switch n := n.(type) {
	case ast.NodeTypeAnd, ast.NodeTypeIsIn:
		return allOf(l.appendConjuncts(nil, n))
	case ast.NodeTypeEquals:
		if test := l.actionTest(n.BinaryNode); test != nil {
			return test
		}
	case ast.NodeTypeNotEquals:
		if test := l.actionTest(n.BinaryNode); test != nil {
			return not(test)
		}
	}
	if rewritten, hasOperands := expr.MapOperands(n, l.narrowing); hasOperands {
		return rewritten
	}
	return n
}

func hasIsIn(n ast.IsNode) (found bool) {
	ast.Inspect(ast.NewNode(n), func(n ast.IsNode) bool {
		if _, is := n.(ast.NodeTypeIsIn); is {
			found = true
		}
		return !found
	})
	return found
}

// actionTest spells "action == A" as "in A, and in none of A's members". It
// returns nil for any other comparison.
func (l *linter) actionTest(sides ast.BinaryNode) ast.IsNode {
	action, other := sides.Left, sides.Right
	if variableOf(action) != "action" {
		action, other = other, action
	}
	named, isEntity := literalOf(other).(types.EntityUID)
	if variableOf(action) != "action" || !isEntity {
		return nil
	}
	tests := []ast.IsNode{isIn(action, other)}
	for uid, declared := range l.Schema.Actions {
		if declared.Entity.Parents.Contains(named) {
			tests = append(tests, not(isIn(action, ast.NodeValue{Value: uid})))
		}
	}
	return allOf(tests)
}

// allOf nests to the right, since cedar-go forgets the guards in a left operand
// that has a finding, even one that does not apply here.
func allOf(tests []ast.IsNode) ast.IsNode {
	all := tests[len(tests)-1]
	for _, test := range slices.Backward(tests[:len(tests)-1]) {
		all = ast.NodeTypeAnd{BinaryNode: ast.BinaryNode{Left: test, Right: all}}
	}
	return all
}

func not(n ast.IsNode) ast.IsNode { return ast.NodeTypeNot{UnaryNode: ast.UnaryNode{Arg: n}} }

func isIn(member, group ast.IsNode) ast.IsNode {
	return ast.NodeTypeIn{BinaryNode: ast.BinaryNode{Left: member, Right: group}}
}
