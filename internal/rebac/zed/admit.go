package zed

import (
	"strings"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Definition finds the type that a request names in a field.
func (s *Schema) Definition(field, name string) (*Definition, error) {
	if d := s.Definitions[name]; d != nil {
		return d, nil
	}
	if name == "" {
		return nil, invalid.Request("%s is required", field)
	}
	return nil, invalid.Request("object definition `%.200s` not found", name)
}

// Member finds the relation or permission that a request names in a field.
func (d *Definition) Member(field, name string) (*Member, error) {
	if m := d.ByName[name]; m != nil {
		return m, nil
	}
	if name == "" {
		return nil, invalid.Request("%s is required", field)
	}
	return nil, invalid.Request("`%s` has no relation or permission `%.200s`", d.Name, name)
}

// Check refuses a relationship that may not be written.
func (s *Schema) Check(r tuple.Stored) error {
	if !s.Allowed[r.Shape()] {
		return s.WhyNot(r.Shape())
	}
	if err := tuple.CheckID("resourceId", r.ResourceID); err != nil {
		return err
	}
	if r.Context != "" {
		if err := s.Caveats[r.Caveat].CheckStored(r.Values()); err != nil {
			return invalid.Request("%v", err)
		}
	}
	return tuple.CheckSubjectID(r.SubjectID, r.SubjectRelation)
}

// WhyNot says what is wrong with a shape that the schema does not allow.
func (s *Schema) WhyNot(refused tuple.Shape) error {
	d, err := s.Definition("resourceType", refused.ResourceType)
	if err != nil {
		return err
	}
	m, err := d.Member("relation", refused.Relation)
	if err != nil {
		return err
	}
	if m.Rule != nil {
		return invalid.Request("`%s` is a permission of `%s`; a relationship names a relation", m.Name, d.Name)
	}
	if _, err := s.Definition("subjectType", refused.SubjectType); err != nil {
		return err
	}
	var allowed []string
	for _, subject := range m.Subjects {
		allowed = append(allowed, s.Shapes[subject.Slot].Subject())
	}
	if refused.SubjectRelation != "" && refused.Wildcard {
		return tuple.CheckID("subjectId", tuple.Everyone)
	}
	return invalid.Request("`%s#%s` takes `%s`, not `%.200s`", d.Name, m.Name, strings.Join(allowed, " | "), refused.Subject())
}
