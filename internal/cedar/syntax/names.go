package syntax

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// Names are what the conditions of one rule name, in the order written and with repeats.
type Names struct {
	// Types are those after "is" and those of the entities. TestedTypes has only the former.
	Types, TestedTypes []types.EntityType
	Entities           []types.EntityUID
	// Attributes are those read or tested with "has", each with what it is read on.
	Attributes []ast.StrOpNode
}

// NamesIn collects the names in a rule's conditions.
func NamesIn(rule *ast.Policy) (names Names) {
	addTested := func(name types.EntityType) {
		names.Types = append(names.Types, name)
		names.TestedTypes = append(names.TestedTypes, name)
	}
	for _, condition := range rule.Conditions {
		ast.Inspect(ast.NewNode(condition.Body), func(n ast.IsNode) bool {
			switch n := n.(type) {
			case ast.NodeValue:
				if uid, ok := n.Value.(types.EntityUID); ok {
					names.Types = append(names.Types, uid.Type)
					names.Entities = append(names.Entities, uid)
				}
			case ast.NodeTypeIs:
				addTested(n.EntityType)
			case ast.NodeTypeIsIn:
				addTested(n.EntityType)
			case ast.NodeTypeAccess:
				names.Attributes = append(names.Attributes, n.StrOpNode)
			case ast.NodeTypeHas:
				names.Attributes = append(names.Attributes, n.StrOpNode)
			}
			return true
		})
	}
	return names
}

// ScopeEntities returns those that one part of a scope names.
func ScopeEntities(scope ast.IsScopeNode) []types.EntityUID {
	switch s := scope.(type) {
	case ast.ScopeTypeEq:
		return []types.EntityUID{s.Entity}
	case ast.ScopeTypeIn:
		return []types.EntityUID{s.Entity}
	case ast.ScopeTypeIsIn:
		return []types.EntityUID{s.Entity}
	case ast.ScopeTypeInSet:
		return s.Entities
	}
	return nil
}
