package rules

import (
	"reflect"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/expr"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Mutant is a policy without one rule, or without one condition of one.
type Mutant struct {
	At         policyfile.Position
	Kind, Text string
	// Number is its place among the mutants of its rule.
	Number int
	// Policy makes it. It shares all but that rule with the original, and is
	// for decisions and searches, not for explanations.
	Policy func() *Policy

	whole     *Policy
	rule      *rule
	condition expression
}

// Mutants are those of one policy.
type Mutants struct {
	All []*Mutant
	// Whole answers as the policy does. Its index does not go by conditions,
	// since a mutant may lack them.
	Whole *Policy
	of    map[*rule][]*Mutant
}

// Mutants returns each one that some question could tell from the policy.
func (p *Policy) Mutants() Mutants {
	all := Mutants{Whole: p.mutated(nil), of: map[*rule][]*Mutant{}}
	for _, r := range p.book.all {
		add := func(kind string, written syntax.Passage, condition expression) {
			m := &Mutant{
				At:   policyfile.Position{File: r.position.File, Line: written.Line, Column: r.position.Column},
				Kind: kind, Text: syntax.OneLine(written.Text), Number: len(all.of[r]),
				whole: p, rule: r, condition: condition,
			}
			m.Policy = sync.OnceValue(func() *Policy {
				changed := *r
				changed.condition, changed.holds = condition, p.evaluator().Test(condition)
				return p.mutated(&changed)
			})
			all.All, all.of[r] = append(all.All, m), append(all.of[r], m)
		}
		add("rule", r.statement().Passage, ast.False().AsIsNode())
		mutateOperands(r.conjuncts(), true, types.Boolean(r.forbids), func(written syntax.Passage, condition expression) {
			add("condition", written, condition)
		})
	}
	return all
}

// mutated returns a policy in which a rule, if any, replaces the one with its number.
func (p Policy) mutated(r *rule) *Policy {
	p.book = new(*p.book)
	p.book.byScopeAlone, p.book.replacement = true, r
	return &p
}

// inForce returns a rule of the book's lists, or in a mutant what replaces it.
func (b *ruleBook) inForce(r *rule) *rule {
	if b.replacement != nil && b.replacement.number == r.number {
		return b.replacement
	}
	return r
}

// Concerns is false for questions whose answer cannot change. An empty action
// stands for any.
func (m *Mutant) Concerns(action, resourceType string) bool {
	p, r, entityType := m.whole, m.rule, types.EntityType(resourceType)
	return r.reaches(entityType, p.ground.Bases[resourceType]) &&
		(action == "" || r.actions == nil || r.actions[p.book.namespaces.action(types.String(action), entityType)])
}

// Suspects returns, of the wanted mutants, at least those that would change the answer
// to the last question, which was put to [Mutants.Whole]. It evaluates only the rule of each.
func (a *Asker) Suspects(mutants Mutants, allowed bool, wanted func(*Mutant) bool) (suspects []*Mutant) {
	favours := func(r *rule, condition expression) (_, ends bool) {
		a.current = r
		result, err := a.evaluate(condition)
		return err == nil && types.Boolean(!r.forbids).Equal(result), endsQuestion(err)
	}
	for _, r := range a.rules {
		for _, m := range mutants.of[r] {
			if !wanted(m) {
				continue
			}
			// The rule must change sides, unless a bad value in the request has a say.
			mutated, ends := favours(r, m.condition)
			isSuspect := a.refused != nil || ends
			if !isSuspect && mutated != allowed {
				original, _ := favours(r, r.condition)
				isSuspect = original == allowed
			}
			if isSuspect {
				suspects = append(suspects, m)
			}
		}
	}
	return suspects
}

// mutateOperands visits the && or || of some operands, each time without one of
// them or of theirs. Where the whole fails, the effect is that of the value
// failsAs, or with nil that of neither.
func mutateOperands(operands []conjunct, isAnd bool, failsAs types.Value, visit func(syntax.Passage, expression)) {
	failureEndsIt := types.Boolean(!isAnd).Equal(failsAs)
	for i, operand := range operands {
		replace := func(written syntax.Passage, replacement expression) {
			joined := make([]expression, len(operands))
			for j, other := range operands {
				joined[j] = other.expression
			}
			joined[i] = replacement
			visit(written, joinOperands(joined, isAnd))
		}
		// Without such a guard the read fails, and no answer is any different.
		needless := isAnd && failureEndsIt && guardsRead(operand.expression, operands[i+1:])
		if _, guardsCheck := asRelationGuard(operand.expression); !isAnd || !needless && !guardsCheck {
			replace(operand.Passage, ast.Boolean(isAnd).AsIsNode())
		}
		if failureEndsIt || i == len(operands)-1 {
			mutateWithin(operand, failsAs, replace)
		} else {
			mutateWithin(operand, nil, replace)
		}
	}
}

func joinOperands(operands []expression, isAnd bool) expression {
	joined := ast.NewNode(operands[0])
	for _, operand := range operands[1:] {
		if isAnd {
			joined = joined.And(ast.NewNode(operand))
		} else {
			joined = joined.Or(ast.NewNode(operand))
		}
	}
	return joined.AsIsNode()
}

// mutateWithin follows a condition's text and its expression together, through
// unless, !, parentheses, && and ||.
func mutateWithin(c conjunct, failsAs types.Value, visit func(syntax.Passage, expression)) {
	if c.StartsWith("if") {
		return
	}
	for _, operator := range []string{"||", "&&"} {
		if parts := c.Split(operator); len(parts) > 1 {
			operands := make([]conjunct, len(parts))
			for i, part := range parts {
				operands[i].Passage = part
			}
			rest := c.expression
			for i := len(parts) - 1; i > 0; i-- {
				switch both := rest.(type) {
				case ast.NodeTypeAnd:
					rest, operands[i].expression = both.Left, both.Right
				case ast.NodeTypeOr:
					rest, operands[i].expression = both.Left, both.Right
				default: // The operator is part of an "if".
					return
				}
			}
			operands[0].expression = rest
			mutateOperands(operands, operator == "&&", failsAs, visit)
			return
		}
	}
	if not, isNot := c.expression.(ast.NodeTypeNot); isNot && (c.StartsWith("!") || c.StartsWith("unless")) {
		if value, known := failsAs.(types.Boolean); known {
			failsAs = !value
		}
		mutateWithin(conjunct{not.Arg, c.Rest()}, failsAs, func(written syntax.Passage, inner expression) {
			visit(written, ast.Not(ast.NewNode(inner)).AsIsNode())
		})
	} else if inside, enclosed := c.Inside(); enclosed {
		mutateWithin(conjunct{c.expression, inside}, failsAs, visit)
	}
}

// guardsRead reports a "has" or "hasTag" whose value a later operand always reads.
func guardsRead(guard expression, later []conjunct) bool {
	var read expression
	switch guard := guard.(type) {
	case ast.NodeTypeHas:
		read = ast.NodeTypeAccess(guard)
	case ast.NodeTypeHasTag:
		read = ast.NodeTypeGetTag(guard)
	case ast.NodeTypeAnd: // As in "has a.b".
		return guardsRead(guard.Left, later) && guardsRead(guard.Right, later)
	default:
		return false
	}
	return slices.ContainsFunc(later, func(c conjunct) bool { return alwaysEvaluates(c.expression, read) })
}

func alwaysEvaluates(n, wanted expression) (found bool) {
	switch n := n.(type) {
	case ast.NodeTypeAnd:
		return alwaysEvaluates(n.Left, wanted)
	case ast.NodeTypeOr:
		return alwaysEvaluates(n.Left, wanted)
	case ast.NodeTypeIfThenElse:
		return alwaysEvaluates(n.If, wanted)
	}
	expr.MapOperands(n, func(operand expression) expression {
		found = found || alwaysEvaluates(operand, wanted)
		return operand
	})
	return found || reflect.DeepEqual(n, wanted)
}
