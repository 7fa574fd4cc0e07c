package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/syntax"
)

// Summary is what the rules name, linked templates included. Nobody may change it.
// Its lists of strings are sorted, and have no repeats.
type Summary struct {
	// SubjectTypes and ResourceTypes are those of the scopes, and TestedTypes
	// those that conditions test for with "is".
	SubjectTypes, ResourceTypes, TestedTypes []string
	// Entities has the actions too, and may have repeats.
	Entities []types.EntityUID
	// Actions include the members of the groups among them.
	Actions []string
	// Attributes are read on anything, and the other two on those variables.
	Attributes, SubjectAttributes, ResourceAttributes []string

	// These say that some permit leaves that part of its scope open.
	anySubject, anyAction, anyResource bool
}

func (s *Summary) add(r *rule) {
	s.SubjectTypes = append(s.SubjectTypes, string(r.principal.entityType))
	s.ResourceTypes = append(s.ResourceTypes, string(r.resource.entityType))
	s.SubjectAttributes = append(s.SubjectAttributes, r.reads.principal...)
	s.ResourceAttributes = append(s.ResourceAttributes, r.reads.resource...)
	s.Entities = append(s.Entities, syntax.ScopeEntities(r.unchecked.Principal)...)
	s.Entities = append(s.Entities, syntax.ScopeEntities(r.unchecked.Resource)...)
	s.Entities = append(append(s.Entities, r.named...), r.names.Entities...)
	for _, action := range r.named {
		s.Actions = append(s.Actions, string(action.ID))
	}
	for _, name := range r.names.TestedTypes {
		s.TestedTypes = append(s.TestedTypes, string(name))
	}
	for _, read := range r.names.Attributes {
		name := string(read.Value)
		if !slices.ContainsFunc(r.relations, func(checked *relation) bool { return checked.name == name }) {
			s.Attributes = append(s.Attributes, name)
		}
	}
	if !r.forbids {
		s.anySubject = s.anySubject || r.principal.entityType == ""
		s.anyAction = s.anyAction || r.actions == nil
		s.anyResource = s.anyResource || r.resource.entityType == ""
	}
}

// summarize needs the rules as written, so it runs before a load lets go of those.
func summarize(rules []*rule) (s Summary) {
	for _, r := range rules {
		s.add(r)
	}
	for _, list := range []*[]string{
		&s.SubjectTypes, &s.ResourceTypes, &s.TestedTypes, &s.Actions, &s.Attributes, &s.SubjectAttributes, &s.ResourceAttributes,
	} {
		slices.Sort(*list)
		*list = slices.Clone(slices.DeleteFunc(slices.Compact(*list), func(name string) bool { return name == "" }))
	}
	return s
}

// Types returns the types that the rules or the entities name, other than those
// of actions. It may have repeats.
func (p *Policy) Types() []string {
	names := slices.Concat(p.Summary.SubjectTypes, p.Summary.ResourceTypes, p.Summary.TestedTypes)
	others := slices.Collect(p.Entities.Types())
	for _, uid := range p.Summary.Entities {
		others = append(others, uid.Type)
	}
	for _, name := range slices.DeleteFunc(others, isActionType) {
		names = append(names, string(name))
	}
	return names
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
