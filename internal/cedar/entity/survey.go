package entity

import (
	"iter"
	"maps"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/value"
)

// ParentTypes lists the types of the entities' parents, in no order.
func (s *Folder) ParentTypes() iter.Seq[types.EntityType] { return maps.Keys(s.groupTypes) }

// Has reports whether an entity is stored.
func (s *Folder) Has(uid types.EntityUID) bool { return s.find(uid).Exists() }

// HasType reports whether some entity of a type is stored.
func (s *Folder) HasType(entityType types.EntityType) bool { return s.tables[entityType] != nil }

// EachID lists the ids of a type's entities.
func (s *Folder) EachID(entityType types.EntityType) iter.Seq[string] {
	return func(yield func(string) bool) {
		for row, t := 0, s.tables[entityType]; t != nil && row < len(t.rows) && yield(t.id(row)); {
			row++
		}
	}
}

// EachAttribute calls visit with every attribute of every entity of a type, the id included.
func (s *Folder) EachAttribute(entityType types.EntityType, visit func(name string, v value.Stored)) {
	for row, t := 0, s.tables[entityType]; t != nil && row < len(t.rows); row++ {
		hasID := false
		for _, c := range (Entity{t, row}).cells() {
			if c.kind.isAttribute() {
				hasID = hasID || t.names[c.name] == IDAttribute
				visit(t.names[c.name], t.value(c))
			}
		}
		if !hasID {
			visit(IDAttribute, value.Stored{Text: t.id(row)})
		}
	}
}
