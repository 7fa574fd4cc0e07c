package tuple

import "cmp"

// Shape is a relationship without its ids.
type Shape struct {
	ResourceType, Relation, SubjectType, SubjectRelation string
	Wildcard                                             bool
	Caveat                                               string
	Expires                                              bool
}

// Shape returns the shape that the relationship has without terms.
func (r Relationship) Shape() Shape {
	return Shape{r.ResourceType, r.Relation, r.SubjectType, r.SubjectRelation, r.SubjectID == Everyone, "", false}
}

// String spells the shape as stores keep it, so its spelling never changes.
func (s Shape) String() string { return s.ResourceType + "#" + s.Relation + "@" + s.Subject() }

// Subject spells the shape's subject as a schema does.
func (s Shape) Subject() string {
	text := s.SubjectType
	switch {
	case s.Wildcard:
		text += ":*"
	case s.SubjectRelation != "":
		text += "#" + s.SubjectRelation
	}
	switch {
	case s.Caveat != "" && s.Expires:
		return text + " with " + s.Caveat + " and expiration"
	case s.Caveat == "expiration": // Without `use expiration`, a caveat may have that name.
		return text + " with the caveat expiration"
	case s.Caveat != "":
		return text + " with " + s.Caveat
	case s.Expires:
		return text + " with expiration"
	}
	return text
}

// Shape returns the shape of the relationship and its terms.
func (s Stored) Shape() Shape {
	with := s.Relationship.Shape()
	with.Caveat, with.Expires = s.Caveat, !s.ExpiresAt.IsZero()
	return with
}

// WithoutTerms is the shape that a relationship's six fields have.
func (s Shape) WithoutTerms() Shape {
	s.Caveat, s.Expires = "", false
	return s
}

// Within selects the shape's relation and subject type, and the ids of a selection.
func (s Shape) Within(ids Selection) Selection {
	return Selection{s.ResourceType, ids.ResourceID, s.Relation, s.SubjectType, ids.SubjectID, cmp.Or(s.SubjectRelation, PlainSubject)}
}
