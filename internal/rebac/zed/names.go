package zed

import (
	"maps"
	"slices"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Warnings returns what the schema may say, but is unlikely to mean.
func (s *Schema) Warnings() policyfile.Errors { return slices.Clone(s.warnings) }

// Claims returns the types that have a relation or use `self`, and where each is defined.
func (s *Schema) Claims() map[string]policyfile.Position {
	claims := map[string]policyfile.Position{}
	for _, m := range s.ByNumber {
		if m.Rule == nil || m.UsesSelf() {
			claims[m.Owner.Name] = m.Owner.At
		}
	}
	return claims
}

// Permissions returns the sorted names of a type's permissions, without its
// relations.
func (s *Schema) Permissions(resourceType string) []string {
	var names []string
	if d := s.Definitions[resourceType]; d != nil {
		for _, m := range d.members {
			if m.Rule != nil {
				names = append(names, m.Name)
			}
		}
	}
	slices.Sort(names)
	return names
}

// TypeNames returns the types that the schema defines, in no order.
func (s *Schema) TypeNames() []string { return slices.Collect(maps.Keys(s.Definitions)) }

// Members returns the names of the relations and permissions of each type.
func (s *Schema) Members() map[string][]string {
	names := map[string][]string{}
	for _, m := range s.ByNumber {
		names[m.Owner.Name] = append(names[m.Owner.Name], m.Name)
	}
	return names
}

// Selves returns the types that have a permission with `self`.
func (s *Schema) Selves() (names []string) {
	for _, m := range s.ByNumber {
		if m.UsesSelf() && !slices.Contains(names, m.Owner.Name) {
			names = append(names, m.Owner.Name)
		}
	}
	return names
}
