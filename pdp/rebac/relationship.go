package rebac

import (
	"iter"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Relationship says that a subject has a relation to a resource.
type Relationship struct {
	ResourceType string `json:"resourceType"`
	ResourceID   string `json:"resourceId"`
	Relation     string `json:"relation"`
	SubjectType  string `json:"subjectType"`
	// SubjectID is "*" in a grant to every subject of the type.
	SubjectID string `json:"subjectId"`
	// SubjectRelation makes the subject a set, such as group:eng#member.
	SubjectRelation string `json:"subjectRelation,omitempty"`
}

// String returns the relationship as a line of relationships.txt. Stores keep
// these lines, so their spelling never changes.
func (r Relationship) String() string { return tuple.Relationship(r).String() }

// ParseRelationship reads one line of relationships.txt:
// type:id#relation@type:id, with an optional #relation after it. An id that
// has a space, #, [ or " stands in double quotes, with \" and \\ as escapes.
// It refuses a line with a caveat or an expiry.
func ParseRelationship(line string) (Relationship, error) {
	r, err := tuple.ParseRelationship(line)
	return Relationship(r), err
}

// Filter selects relationships to delete. ResourceType and Relation are
// required; ResourceID, SubjectType and SubjectID narrow it, and each needs
// the one before. No id is a pattern: "*" selects the grant to everyone alone.
//
// With a SubjectID, an empty SubjectRelation means the plain subject. Without
// one, it means plain subjects and sets alike.
type Filter Relationship

func (f Filter) selection() tuple.Selection { return tuple.FromFilter(tuple.Relationship(f)) }

func (f Filter) validate() error {
	switch {
	case f.ResourceType == "":
		return invalid.Request("resourceType is required")
	case f.Relation == "":
		return invalid.Request("relation is required")
	case f.SubjectType == "" && f.SubjectID != "":
		return invalid.Request("subjectId needs subjectType")
	case f.SubjectType == "" && f.SubjectRelation != "":
		return invalid.Request("subjectRelation needs subjectType")
	case f.SubjectRelation == tuple.PlainSubject:
		return invalid.Request("subjectRelation must name a relation")
	case f.ResourceID == "" && f.SubjectType != "":
		return invalid.Request("subjectType needs resourceId")
	}
	return f.selection().Validate()
}

// plain leaves out relationships with a caveat or an expiry, which a
// [Relationship] could only pass off as unconditional.
func plain(all iter.Seq[tuple.Stored]) iter.Seq[Relationship] {
	return func(yield func(Relationship) bool) {
		all(func(s tuple.Stored) bool { return !s.Plain() || yield(Relationship(s.Relationship)) })
	}
}
