package rules

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/base/spelling"
	"github.com/zentodo/zentodo/internal/cedar/expr"
)

// Spell adds the types and the attributes that the rules and entities name.
func (p *Policy) Spell(known *spelling.Known) {
	for entityType := range p.Entities.Types() {
		if !isActionType(entityType) {
			known.Types.Add(string(entityType))
		}
	}
	var visit func(expression) expression
	visit = func(n expression) expression {
		switch n := n.(type) {
		case ast.NodeTypeAccess:
			known.Read.Add(string(n.Value))
		case ast.NodeTypeHas:
			known.Read.Add(string(n.Value))
		case ast.NodeTypeIs:
			known.Types.Add(string(n.EntityType))
		case ast.NodeTypeIsIn:
			known.Types.Add(string(n.EntityType))
		case ast.NodeValue:
			if uid, is := n.Value.(types.EntityUID); is && !isActionType(uid.Type) {
				known.Types.Add(string(uid.Type))
			}
		}
		expr.MapOperands(n, visit)
		return n
	}
	for _, r := range p.book.all {
		known.Types.Add(string(r.principal.entityType), string(r.resource.entityType))
		known.Subject.Add(r.reads.principal...)
		known.Resource.Add(r.reads.resource...)
		visit(r.condition)
	}
}
