// Package schema reads Cedar schemas, and says what type they give each value.
package schema

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Schema is the sum of a folder's schemas. The zero value declares nothing.
type Schema struct {
	// Resolved is nil where the folder has no schema.
	Resolved *resolved.Schema
	Entities value.Declared
	// Contexts has the record of each action's context.
	Contexts map[types.EntityUID]*value.Type
	// Referenced has the types of entities that a value may name.
	Referenced map[types.EntityType]bool
	// ContextHasEntities says that a value in some context may be an entity.
	ContextHasEntities bool
}

func newSchema(from *resolved.Schema) Schema {
	s := Schema{Resolved: from, Entities: value.Declared{}, Contexts: map[types.EntityUID]*value.Type{}, Referenced: map[types.EntityType]bool{}}
	for uid, action := range from.Actions {
		if action.AppliesTo != nil && len(action.AppliesTo.Context) > 0 {
			s.Contexts[uid] = s.typeOf(action.AppliesTo.Context)
		}
	}
	s.ContextHasEntities = len(s.Referenced) > 0
	for name, declared := range from.Entities {
		s.Entities[name] = s.typeOf(declared.Shape)
		s.Entities[name].Element = s.typeOf(declared.Tags)
	}
	return s
}

// Attribute returns the declared type of an entity type's attribute, or nil.
func (s *Schema) Attribute(entityType types.EntityType, name string) *value.Type {
	return s.Entities[entityType].Member(name)
}

// Implied returns the entities that the schema makes, each with its parents:
// the actions that are in groups, and the members of enums.
func (s *Schema) Implied() map[types.EntityUID][]types.EntityUID {
	if s.Resolved == nil {
		return nil
	}
	implied := map[types.EntityUID][]types.EntityUID{}
	for uid, action := range s.Resolved.Actions {
		if action.Entity.Parents.Len() > 0 {
			implied[uid] = action.Entity.Parents.Slice()
		}
	}
	for _, enum := range s.Resolved.Enums {
		for _, uid := range enum.Values {
			implied[uid] = nil
		}
	}
	return implied
}

// Actions returns those that apply to some resource, in no order.
func (s *Schema) Actions() (actions []types.EntityUID) {
	if s.Resolved == nil {
		return nil
	}
	for uid, action := range s.Resolved.Actions {
		if action.AppliesTo != nil && len(action.AppliesTo.Resources) > 0 {
			actions = append(actions, uid)
		}
	}
	return actions
}

func (s *Schema) typeOf(declared resolved.IsType) *value.Type {
	switch declared := declared.(type) {
	case resolved.StringType:
		return &value.Type{Kind: value.String}
	case resolved.LongType:
		return &value.Type{Kind: value.Long}
	case resolved.BoolType:
		return &value.Type{Kind: value.Bool}
	case resolved.ExtensionType:
		return &value.Type{Kind: value.Kind(declared)}
	case resolved.SetType:
		return &value.Type{Kind: value.Set, Element: s.typeOf(declared.Element)}
	case resolved.RecordType:
		record := &value.Type{Kind: value.Record, Members: map[string]*value.Type{}}
		for name, member := range declared {
			record.Members[string(name)] = s.typeOf(member.Type)
		}
		return record
	case resolved.EntityType:
		entity := &value.Type{Kind: value.Entity, Entity: types.EntityType(declared)}
		s.Referenced[entity.Entity] = true
		if enum, ok := s.Resolved.Enums[entity.Entity]; ok {
			entity.Choices = map[types.String]bool{}
			for _, uid := range enum.Values {
				entity.Choices[uid.ID] = true
			}
		}
		return entity
	}
	return nil
}
