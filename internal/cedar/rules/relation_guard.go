package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/expr"
)

// A relation is no attribute, so Cedar's own "resource has banned" is false, and
// would turn off the "principal in resource.banned" that it guards. Such a "has"
// is compiled to be true of every entity whose type has the relation.

// relationHas stands, until the rewrite, for a "has" of what may be a relation.
type relationHas struct {
	ast.NodeTypeHas
	// path is the text of the read that it tests for.
	path string
	// negated says how it bears on the expression visited so far, unless bothWays.
	negated, bothWays bool
	// guards says that its being false can keep a check of its path from counting.
	guards bool
}

// guardFinder collects a rule's tests and checks in the order written.
type guardFinder struct {
	*compiler
	tests []*relationHas
	// checked has the paths that the checks read.
	checked []string
}

// operandUses are the tests and checks within one operand.
type operandUses struct {
	tests   []*relationHas
	checked []string
}

// visit returns n with each [relationHas] in place.
func (f *guardFinder) visit(n expression) expression {
	var operands []operandUses
	first := len(f.tests)
	visited, known := expr.MapOperands(n, func(operand expression) expression {
		tests, checked := len(f.tests), len(f.checked)
		operand = f.visit(operand)
		operands = append(operands, operandUses{f.tests[tests:], f.checked[checked:]})
		return operand
	})
	if !known {
		return n
	}
	within := f.tests[first:]
	switch n := n.(type) {
	case ast.NodeTypeAnd, ast.NodeTypeOr:
		_, isOr := n.(ast.NodeTypeOr)
		operands[0].guard(operands[1], isOr)
		operands[1].guard(operands[0], isOr)
		return visited
	case ast.NodeTypeNot:
		for _, test := range within {
			test.negated = !test.negated
		}
		return visited
	case ast.NodeTypeIfThenElse:
		operands[0].guard(operands[1], false)
		operands[0].guard(operands[2], true)
		within = operands[0].tests
	case ast.NodeTypeIn:
		f.noteCheck(n.Right)
	case ast.NodeTypeIsIn:
		f.noteCheck(n.Entity)
	case ast.NodeTypeHas:
		if read := ast.NodeTypeAccess(n); f.mayBeRelation(read) && variableOf(n.Arg) != contextVariable {
			test := &relationHas{NodeTypeHas: visited.(ast.NodeTypeHas), path: cedarText(read)}
			f.tests, visited = append(f.tests, test), test
		}
	}
	for _, test := range within {
		test.bothWays = true
	}
	return visited
}

// noteCheck notes the steps on the way too. If org is a relation, a check of
// resource.org.banned fails, and "resource has org" must not hide that.
func (f *guardFinder) noteCheck(group expression) {
	if !f.mayBeRelation(group) {
		return
	}
	for step, ok := group.(ast.NodeTypeAccess); ok; step, ok = step.Arg.(ast.NodeTypeAccess) {
		f.checked = append(f.checked, cedarText(step))
	}
}

// guard marks the tests that guard a check of the other operand, which counts
// only where this one is true, or with negated false.
func (u operandUses) guard(other operandUses, negated bool) {
	if len(other.checked) == 0 {
		return
	}
	for _, test := range u.tests {
		test.guards = test.guards || (test.bothWays || test.negated == negated) && slices.Contains(other.checked, test.path)
	}
}

// isOneOfFunction tests whether its first argument is an entity of a type that the
// others name. Unlike "is", it does not fail on a record. The parser refuses it
// in a rule, but a diff may print it.
const isOneOfFunction = "isEntityOfType"

// rewriteHas returns a guard as "isEntityOfType(x, types…) || x has name".
func (c *compiler) rewriteHas(test *relationHas) expression {
	has := test.NodeTypeHas
	if !test.guards {
		return c.rewrite(has)
	}
	arguments := []expression{has.Arg}
	has.Arg = c.holder(has.Arg, string(has.Value))
	if _, isVariable := arguments[0].(ast.NodeTypeVariable); !isVariable {
		arguments[0] = has.Arg
	}
	for _, objectType := range slices.Sorted(slices.Values(c.loading.typesWith[string(has.Value)])) {
		arguments = append(arguments, ast.String(string(objectType)).AsIsNode())
	}
	return ast.NodeTypeOr{BinaryNode: ast.BinaryNode{Left: ast.NodeTypeExtensionCall{Name: isOneOfFunction, Args: arguments}, Right: has}}
}

// asRelationGuard returns the test of the type, if n is what rewriteHas makes of a guard.
func asRelationGuard(n expression) (ast.NodeTypeExtensionCall, bool) {
	either, _ := n.(ast.NodeTypeOr)
	call, _ := either.Left.(ast.NodeTypeExtensionCall)
	return call, call.Name == isOneOfFunction
}

// isOneOf is the result of a call of [isOneOfFunction], given its first argument.
func isOneOf(v types.Value, call ast.NodeTypeExtensionCall) types.Boolean {
	uid, _ := v.(types.EntityUID)
	return types.Boolean(slices.ContainsFunc(call.Args[1:], func(name expression) bool { return constantKey(name) == types.String(uid.Type) }))
}
