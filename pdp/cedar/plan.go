package cedar

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
)

// planner narrows a search for subjects or resources. It evaluates whatever in
// the rules does not depend on the candidate, and turns the rest into index
// look-ups. A plan may give rows that are not allowed, but never leaves out one
// that is, so whatever the planner does not understand gives every row.
type planner struct {
	finder
	// open is the variable that stands for the candidate.
	open string
	env  eval.Env
}

// plan returns the candidates of a search, whose open part is of t's type.
func (s *searcher) plan(t *table) cursor {
	p := planner{finder: finder{s.engine.store, t}, open: resourceVariable, env: eval.Env{
		Entities: &s.question, Principal: s.subject.uid, Action: s.actionUID(), Resource: s.resource.uid,
	}}
	known := s.subject
	if s.open == s.subject {
		p.open, known = principalVariable, s.resource
	}

	var permitted, notForbidden []cursor
	for _, r := range s.engine.rules.forAction(s.actionUID()) {
		openScope, knownScope := r.resource, r.principal
		if s.open == s.subject {
			openScope, knownScope = knownScope, openScope
		}
		if !knownScope.admits(known.uid) || !openScope.admitsType(t.entityType) {
			continue
		}
		if r.reads.wholeContext {
			p.env.Context = s.wholeContext()
		}
		switch {
		case r.forbids && openScope.id == nil:
			// A forbid that fails denies too, so it must come out false.
			notForbidden = append(notForbidden, p.rows(r.condition, false))
		case r.forbids:
			// It rules out one row at most.
		case openScope.id == nil:
			permitted = append(permitted, p.rows(r.condition, true))
		default:
			permitted = append(permitted, allOf(p.rowOf(types.NewEntityUID(t.entityType, *openScope.id)), p.rows(r.condition, true)))
		}
	}
	// The known entity has the request's properties, which no index has seen.
	return anyOf(allOf(append(notForbidden, anyOf(permitted...))...), p.rowOf(known.uid))
}

// rows returns the rows for which n may come out as want, without failing.
func (p *planner) rows(n expression, want bool) cursor {
	switch n := n.(type) {
	case ast.NodeTypeNot:
		return p.rows(n.Arg, !want)
	case ast.NodeTypeAnd:
		return p.connective(n.BinaryNode, false, want)
	case ast.NodeTypeOr:
		return p.connective(n.BinaryNode, true, want)
	case ast.NodeTypeIfThenElse:
		return anyOf(allOf(p.rows(n.If, true), p.rows(n.Then, want)), allOf(p.rows(n.If, false), p.rows(n.Else, want)))
	case ast.NodeTypeNotEquals:
		return p.rows(ast.NodeTypeEquals(n), !want)
	case ast.NodeTypeIsIn:
		return p.connective(ast.BinaryNode{Left: n.NodeTypeIs, Right: ast.NewNode(n.Left).In(ast.NewNode(n.Entity)).AsIsNode()}, false, want)
	case ast.NodeTypeIs:
		if p.isOpen(n.Left) {
			return everythingIf((n.EntityType == p.table.entityType) == want)
		}
	case ast.NodeTypeHas:
		if p.isOpenSlot(n.Arg) {
			return p.having(string(n.Value), want)
		}
	case ast.NodeTypeAccess:
		if p.isOpenSlot(n.Arg) {
			return p.equal(field{attribute: string(n.Value)}, types.Boolean(want))
		}
	}
	if value, known := p.evaluate(n); known {
		return everythingIf(types.Boolean(want).Equal(value))
	}
	if !want {
		return everything
	}
	return p.comparison(n)
}

// connective plans && or ||, either side of which can settle it as settled.
func (p *planner) connective(n ast.BinaryNode, settled, want bool) cursor {
	if want == settled {
		return anyOf(p.rows(n.Left, want), p.rows(n.Right, want))
	}
	if left := p.rows(n.Left, want); left != nothing {
		return allOf(left, p.rows(n.Right, want))
	}
	return nothing
}

// comparison plans for an operator to be true between a field and a known value.
func (p *planner) comparison(n expression) cursor {
	switch n := n.(type) {
	case ast.NodeTypeEquals:
		return p.operands(n.BinaryNode, finder.equal, finder.equal)
	case ast.NodeTypeContains:
		return p.operands(n.BinaryNode, finder.containing, finder.among)
	case ast.NodeTypeContainsAny:
		return p.operands(n.BinaryNode, finder.containingAny, finder.containingAny)
	case ast.NodeTypeContainsAll:
		return p.operands(n.BinaryNode, finder.containingAll, finder.present)
	case ast.NodeTypeIn:
		return p.operands(n.BinaryNode, finder.inside, finder.around)
	}
	return everything
}

type lookUp func(finder, field, types.Value) cursor

func (p *planner) operands(n ast.BinaryNode, fieldOnLeft, fieldOnRight lookUp) cursor {
	find, other := fieldOnLeft, n.Right
	f, ok := p.field(n.Left)
	if !ok {
		find, other = fieldOnRight, n.Left
		if f, ok = p.field(n.Right); !ok {
			return everything
		}
	}
	switch value, known := p.evaluate(other); {
	case !known:
		return everything
	case value == nil:
		return nothing
	default:
		return find(p.finder, f, value)
	}
}

func (p *planner) field(n expression) (field, bool) {
	if access, ok := n.(ast.NodeTypeAccess); ok && p.isOpenSlot(access.Arg) {
		return field{attribute: string(access.Value)}, true
	}
	return field{itself: true}, p.isOpen(n)
}

// evaluate returns n's value, or nil where n fails, if that is the same for
// all candidates.
func (p *planner) evaluate(n expression) (value types.Value, known bool) {
	known = true
	ast.Inspect(ast.NewNode(n), func(operand expression) bool {
		known = known && !p.isOpen(operand) && !p.isOpenSlot(operand)
		return known
	})
	if !known {
		return nil, false
	}
	value, err := eval.Eval(n, p.env)
	if err != nil {
		return nil, true
	}
	return value, true
}

func (p *planner) isOpen(n expression) bool {
	variable, ok := n.(ast.NodeTypeVariable)
	return ok && string(variable.Name) == p.open
}

func (p *planner) isOpenSlot(n expression) bool {
	literal, _ := n.(ast.NodeValue)
	uid, ok := literal.Value.(types.EntityUID)
	return ok && uid.Type == "" && strings.HasPrefix(string(uid.ID), p.open)
}

// buildIndexes builds the indexes that plans can use, so that no search waits.
func buildIndexes(rules *ruleBook, entities *store) {
	for _, t := range entities.tables {
		t.parentIndex()
		for _, r := range rules.all {
			var names []string
			if r.principal.admitsType(t.entityType) {
				names = r.reads.principal
			}
			if r.resource.admitsType(t.entityType) {
				names = slices.Concat(names, r.reads.resource)
			}
			for _, name := range names {
				t.attributeIndex(name)
			}
		}
	}
}
