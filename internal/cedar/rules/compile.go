package rules

import (
	"fmt"
	"slices"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/zentodo/zentodo/internal/cedar/expr"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
)

type expression = expr.Node

// compile prepares a policy for fast evaluation in two ways.
//
// What its scope says about types, ids and actions moves to the rule, where it
// chooses the rule without evaluating it.
//
// Each attribute of the principal, the resource and the context is read from a
// slot: a made-up entity that has that attribute alone. So a value is converted
// only when a rule reaches it.
func (p *Policy) compile(policy *cedargo.Policy) (*rule, error) {
	written := (*ast.Policy)(policy.AST())
	c := compiler{loading: p, rule: &rule{forbids: policy.Effect() == cedargo.Forbid, unchecked: written, names: syntax.NamesIn(written)}}
	c.compileActions(written.Action)

	rest := ast.Permit()
	rest.Effect, rest.Conditions = written.Effect, written.Conditions
	var principalGroup, resourceGroup *types.EntityUID
	c.principal, principalGroup = splitScope(written.Principal)
	c.resource, resourceGroup = splitScope(written.Resource)
	if principalGroup != nil {
		rest.PrincipalIn(*principalGroup)
	}
	if resourceGroup != nil {
		rest.ResourceIn(*resourceGroup)
	}
	c.compileReach(policy.Annotations())
	c.reasonUser = string(policy.Annotations()[reasonUserKey])
	c.condition = eval.PolicyToNode(rest).AsIsNode()
	if len(p.typesWith) > 0 {
		c.condition = (&guardFinder{compiler: &c}).visit(c.condition)
	}
	c.condition = c.rewrite(c.condition)
	c.markDenials(c.condition, !c.forbids, c.forbids)

	if c.err == nil {
		c.holds = p.evaluator().Test(c.condition)
	}
	return c.rule, c.err
}

type compiler struct {
	*rule
	loading *Policy
	err     error
}

// splitScope returns what a scope says of type and id, and what it must be in.
func splitScope(written ast.IsScopeNode) (scope, *types.EntityUID) {
	switch s := written.(type) {
	case ast.ScopeTypeEq:
		return scope{s.Entity.Type, &s.Entity.ID}, nil
	case ast.ScopeTypeIs:
		return scope{entityType: s.Type}, nil
	case ast.ScopeTypeIn:
		return scope{}, &s.Entity
	case ast.ScopeTypeIsIn:
		return scope{entityType: s.Type}, &s.Entity
	}
	return scope{}, nil
}

func (c *compiler) compileActions(written ast.IsScopeNode) {
	switch s := written.(type) {
	case ast.ScopeTypeAll:
		return
	case ast.ScopeTypeEq:
		c.named = []types.EntityUID{s.Entity}
	case ast.ScopeTypeIn:
		c.named, c.groups = []types.EntityUID{s.Entity}, []types.EntityUID{s.Entity}
	case ast.ScopeTypeInSet:
		c.named, c.groups = slices.Clone(s.Entities), s.Entities
	}
	c.actions = map[types.EntityUID]bool{}
	for _, action := range c.named {
		c.actions[action] = true
		if !isActionType(action.Type) {
			c.err = fmt.Errorf("%s is not an action, so this rule would never apply; write %s",
				action, types.NewEntityUID(actionType(action.Type), action.ID))
		}
	}
}

// rewrite returns n with slots in place, and notes what it reads and names.
func (c *compiler) rewrite(n expression) expression {
	switch n := n.(type) {
	case ast.NodeValue:
		if uid, ok := n.Value.(types.EntityUID); ok && isActionType(uid.Type) {
			c.named = append(c.named, uid)
		}
		return n
	case ast.NodeTypeVariable:
		c.reads.wholeContext = c.reads.wholeContext || n.Name == contextVariable
		return n
	case *relationHas:
		return c.rewriteHas(n)
	case ast.NodeTypeAccess:
		c.noteRelationRead(n)
		n.Arg = c.holder(n.Arg, string(n.Value))
		return n
	case ast.NodeTypeHas:
		c.noteRelationRead(ast.NodeTypeAccess(n))
		n.Arg = c.holder(n.Arg, string(n.Value))
		return n
	case ast.NodeTypeGetTag, ast.NodeTypeHasTag:
		c.reads.tags = true
	case ast.NodeTypeExtensionCall:
		c.checkLiteral(n)
	case ast.NodeTypeIn:
		if c.mayBeRelation(n.Right) {
			return c.relation(c.rewrite(n.Left), n.Right)
		}
	case ast.NodeTypeIsIn:
		if c.mayBeRelation(n.Entity) {
			n.Left = c.rewrite(n.Left)
			return ast.NodeTypeAnd{BinaryNode: ast.BinaryNode{Left: n.NodeTypeIs, Right: c.relation(n.Left, n.Entity)}}
		}
	}
	rewritten, ok := expr.MapOperands(n, c.rewrite)
	if !ok {
		c.err = fmt.Errorf("this rule uses an operator that is not supported (%T)", n)
	}
	return rewritten
}

// checkLiteral refuses the likes of ip("10.0.0"), which could only ever fail.
func (c *compiler) checkLiteral(call ast.NodeTypeExtensionCall) {
	for _, argument := range call.Args {
		if _, ok := argument.(ast.NodeValue); !ok {
			return
		}
	}
	if _, err := eval.Eval(call, eval.Env{}); err != nil {
		c.err = fmt.Errorf("%s(…) in this rule always fails: %w", call.Name, err)
	}
}

// holder rewrites the expression that an attribute is read on.
func (c *compiler) holder(n expression, attribute string) expression {
	variable, _ := n.(ast.NodeTypeVariable)
	switch variable.Name {
	case principalVariable:
		c.reads.principal = including(c.reads.principal, attribute)
	case resourceVariable:
		c.reads.resource = including(c.reads.resource, attribute)
	case contextVariable:
	default:
		if !c.isPlainContext(n) {
			c.reads.indirect = including(c.reads.indirect, attribute)
		}
		return c.rewrite(n)
	}
	return ast.NodeValue{Value: slotUID(string(variable.Name), attribute)}
}

// isPlainContext reports whether n is like context.a.b, and cannot be an entity.
func (c *compiler) isPlainContext(n expression) bool {
	if access, ok := n.(ast.NodeTypeAccess); ok {
		return c.isPlainContext(access.Arg)
	}
	variable, _ := n.(ast.NodeTypeVariable)
	return variable.Name == contextVariable && !c.loading.Schema.ContextHasEntities
}
