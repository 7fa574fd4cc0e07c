package rules

import (
	"cmp"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/syntax"
)

// conjunct is one of the conditions that must all be true for a rule to hold:
// an "in" of its scope, an operand of a when's &&, or an unless.
type conjunct struct {
	// expression is compiled, with slots, and for an unless includes the negation.
	expression expression
	syntax.Passage
}

// origin finds a rule's text. A file is split only when someone asks.
type origin struct {
	statements func() []syntax.Statement
	index      int
	template   *origin // of a linked rule, whose own text is in no file
}

// inFile returns the text that stands at the rule's position.
func (r *rule) inFile() string {
	o := cmp.Or(r.origin.template, &r.origin)
	return o.statements()[o.index].Text
}

func (r *rule) statement() syntax.Statement { return r.origin.statements()[r.origin.index] }

// conjuncts returns a rule's conditions in the order of their evaluation.
func (r *rule) conjuncts() []conjunct {
	written := r.statement()
	clauses := [][]syntax.Passage{nil} // Without an "in", the scope is compiled to true.
	if len(written.Scope) > 0 {
		clauses = slices.Collect(slices.Chunk(written.Scope, 1))
	}
	clauses = append(clauses, written.Clauses...)

	// The clauses are joined from the right, and the operands of each from the left.
	var all []conjunct
	rest := r.condition
	for i, passages := range clauses {
		clause := rest
		if both, ok := rest.(ast.NodeTypeAnd); ok && i < len(clauses)-1 {
			clause, rest = both.Left, both.Right
		}
		first := len(all)
		for j, p := range slices.Backward(passages) {
			operand := clause
			if both, ok := clause.(ast.NodeTypeAnd); ok && j > 0 {
				clause, operand = both.Left, both.Right
			}
			all = append(all, conjunct{operand, p})
		}
		slices.Reverse(all[first:])
	}
	return all
}
