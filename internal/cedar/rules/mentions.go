package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/expr"
)

// Mentions is what the rules name. It may have repeats.
type Mentions struct {
	// SubjectTypes and ResourceTypes are those of the scopes, and Types has those
	// that conditions test for.
	SubjectTypes, ResourceTypes, Types []string
	// Entities has the actions too.
	Entities []types.EntityUID
}

// Mentions returns what the rules name, linked templates included.
func (p *Policy) Mentions() (m Mentions) {
	note := func(s scope, names *[]string) {
		if s.entityType != "" {
			*names = including(*names, string(s.entityType))
		}
		if s.id != nil {
			m.Entities = append(m.Entities, types.NewEntityUID(s.entityType, *s.id))
		}
	}
	var visit func(expression) expression
	visit = func(n expression) expression {
		switch n := n.(type) {
		case ast.NodeValue:
			if uid, _ := n.Value.(types.EntityUID); uid.Type != "" {
				m.Entities = append(m.Entities, uid)
			}
		case ast.NodeTypeIs:
			m.Types = including(m.Types, string(n.EntityType))
		case ast.NodeTypeIsIn:
			m.Types = including(m.Types, string(n.EntityType))
		}
		expr.MapOperands(n, visit)
		return n
	}
	for _, r := range p.book.all {
		note(r.principal, &m.SubjectTypes)
		note(r.resource, &m.ResourceTypes)
		m.Entities = append(m.Entities, r.named...)
		visit(r.condition)
		for _, asked := range r.relations {
			visit(asked.subject)
			visit(asked.object)
		}
	}
	return m
}

// ReadsOnPrincipal reports whether some entity of a type has an attribute that a
// rule reads on its principal, and that no rule reads on its resource.
func (p *Policy) ReadsOnPrincipal(entityType string) bool {
	var ofPrincipal, ofResource []string
	for _, r := range p.book.all {
		if r.principal.admitsType(types.EntityType(entityType)) {
			ofPrincipal = including(ofPrincipal, r.reads.principal...)
		}
		ofResource = including(ofResource, r.reads.resource...)
	}
	return slices.ContainsFunc(ofPrincipal, func(name string) bool {
		return name != entity.IDAttribute && !slices.Contains(ofResource, name) && p.Entities.HasAttribute(types.EntityType(entityType), name)
	})
}
