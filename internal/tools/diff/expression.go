package diff

import (
	"slices"
	"strings"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// expressionReader reads the likes of resource.project.level. Without it, such a
// rule would be asked about each pair of subject and resource.
func (t *table) expressionReader(expression *condition.Detail) reader {
	var rule cedargo.Policy
	// An "in" may ask the relationships.
	ok := !strings.Contains(expression.Text, " in ") &&
		rule.UnmarshalCedar([]byte("permit (principal, action, resource) when {"+expression.Text+"};")) == nil
	if !ok {
		return func(types.EntityUID) (types.Value, bool) { return nil, false }
	}
	body, entities := rule.AST().Conditions[0].Body, &storedEntities{side: t.side}
	ast.Inspect(ast.NewNode(body), func(n ast.IsNode) bool {
		switch n := n.(type) {
		case ast.NodeTypeVariable:
			ok = ok && n.Name == resource
		case ast.NodeTypeAccess:
			entities.attributes = append(entities.attributes, string(n.Value))
		case ast.NodeTypeHas:
			entities.attributes = append(entities.attributes, string(n.Value))
		}
		return true
	})
	return func(uid types.EntityUID) (types.Value, bool) {
		if !ok {
			return nil, false
		}
		v, err := eval.Eval(body, eval.Env{Entities: entities, Resource: uid})
		if err != nil {
			v = nil
		}
		return v, !entities.unreliable
	}
}

// storedEntities gives Cedar the entities, with some of their attributes.
type storedEntities struct {
	*side
	attributes []string
	// unreliable is set by an entity that a question might see otherwise: one with a
	// misfit, or one that has an id only as the subject or the resource.
	unreliable bool
}

func (s *storedEntities) Get(uid types.EntityUID) (types.Entity, bool) {
	found := s.find(uid)
	if !found.Exists() {
		s.unreliable = s.unreliable || slices.Contains(s.attributes, entity.IDAttribute)
		return types.Entity{}, false
	}
	if s.rules.Schema.Entities[uid.Type] != nil {
		for name := range s.rules.Schema.Entities[uid.Type].Members {
			stored, has := found.Attribute(name)
			s.unreliable = s.unreliable || has && stored.Misfit() != nil
		}
		s.unreliable = s.unreliable || found.TagMisfit() != nil
	}
	return found.Build(s.attributes), true
}
