package tuple

import (
	"cmp"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/invalid"
)

// PlainSubject is the SubjectRelation of a selection that leaves out subject sets.
const PlainSubject = "..."

// Selection picks the stored relationships that have all the fields that it
// gives. No id is a pattern: "*" selects the grant to everyone alone.
type Selection Relationship

// FromFilter returns the selection that a filter means. A filter is a delete as the
// relationship API and the log spell it, where a subject's id alone means the plain subject.
func FromFilter(filter Relationship) Selection {
	if filter.SubjectID != "" && filter.SubjectRelation == "" {
		filter.SubjectRelation = PlainSubject
	}
	return Selection(filter)
}

// filter is the reverse of [FromFilter].
func (s Selection) filter() Relationship {
	s.SubjectRelation = strings.TrimPrefix(s.SubjectRelation, PlainSubject)
	return Relationship(s)
}

// Validate refuses an id without its type, or one that nothing could have.
func (s Selection) Validate() error {
	switch {
	case s.ResourceID != "" && s.ResourceType == "":
		return invalid.Request("resourceId needs resourceType")
	case s.SubjectID != "" && s.SubjectType == "":
		return invalid.Request("subjectId needs subjectType")
	case s.SubjectID != "":
		if err := CheckSubjectID(s.SubjectID, strings.TrimPrefix(s.SubjectRelation, PlainSubject)); err != nil {
			return err
		}
	}
	if s.ResourceID != "" {
		return CheckID("resourceId", s.ResourceID)
	}
	return nil
}

// Covers reports whether the selection can pick relationships of a shape.
func (s Selection) Covers(candidate Shape) bool {
	fits := func(wanted, value string) bool { return wanted == "" || wanted == value }
	return candidate != Shape{} && fits(s.ResourceType, candidate.ResourceType) && fits(s.Relation, candidate.Relation) &&
		fits(s.SubjectType, candidate.SubjectType) && fits(s.SubjectRelation, cmp.Or(candidate.SubjectRelation, PlainSubject)) &&
		(s.SubjectID == "" || candidate.Wildcard == (s.SubjectID == Everyone))
}

// Compare orders relationships by the bytes of their fields.
func Compare(a, b Relationship) int {
	return slices.Compare(
		[]string{a.ResourceType, a.ResourceID, a.Relation, a.SubjectType, a.SubjectID, a.SubjectRelation},
		[]string{b.ResourceType, b.ResourceID, b.Relation, b.SubjectType, b.SubjectID, b.SubjectRelation})
}
