package pdp

import "github.com/zentodo/zentodo/pdp/rebac"

// Entity returns a copy of the attributes of an entity in the policy folder.
func (p *PDP) Entity(entityType, id string) (attributes map[string]any, ok bool) {
	return p.current.Load().cedar.Entity(entityType, id)
}

// Find returns the id of the first stored entity whose attribute has the value.
func (p *PDP) Find(entityType, attribute, value string) (id string, ok bool) {
	return p.current.Load().cedar.Find(entityType, attribute, value)
}

// IDs returns the first ids of the stored entities of a type.
func (p *PDP) IDs(entityType string, limit int) []string {
	return p.current.Load().cedar.IDs(entityType, limit)
}

// Actions returns the actions that the policy names for a resource type. It has
// none for a type of Casbin's, whose actions may be patterns.
func (p *PDP) Actions(resourceType string) []string {
	switch s := p.current.Load(); s.engines[resourceType] {
	case cedarEngine:
		return s.cedar.Actions(resourceType)
	case relationshipEngine:
		return s.schema.Permissions(resourceType)
	}
	return nil
}

// Schema returns the relationship schema in force, with its relationships.txt.
func (p *PDP) Schema() *rebac.Policy { return p.current.Load().schema }
