package tuple

import (
	"iter"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/invalid"
)

// Change is one transaction. Its parts take effect in their order here.
// Remove has lines as by [Relationship.String], and takes them whatever their
// terms. Add has lines as by [Stored.String], which replace the terms there.
type Change struct {
	Delete *Filter  `json:"delete,omitempty"`
	Remove []string `json:"remove,omitempty"`
	Add    []string `json:"add,omitempty"`
}

// Empty reports whether the change asks for nothing.
func (c Change) Empty() bool { return c.Delete == nil && len(c.Remove)+len(c.Add) == 0 }

// Removed yields the relationships of Remove.
func (c Change) Removed() iter.Seq[Relationship] { return ParseLines(c.Remove, ParseRelationship) }

// Added yields the relationships of Add.
func (c Change) Added() iter.Seq[Stored] { return ParseLines(c.Add, ParseStored) }

// Validate reports a line that is not a relationship, as in a damaged log.
func (c Change) Validate() error {
	for _, line := range c.Remove {
		if _, err := ParseRelationship(line); err != nil {
			return err
		}
	}
	for _, line := range c.Add {
		if _, err := ParseStored(line); err != nil {
			return err
		}
	}
	return nil
}

// HasTerms reports whether any of Add has terms.
func (c Change) HasTerms() bool { return slices.ContainsFunc(c.Add, HasTerms) }

// HasTerms is for a line in its stored spelling, where only an id without
// quotes can end in ] too.
func HasTerms(line string) bool {
	if !strings.HasSuffix(line, "]") {
		return false
	}
	s, _ := ParseStored(line)
	return !s.Plain()
}

// ParseLines is for lines that are known to be valid.
func ParseLines[T any](lines []string, parse func(string) (T, error)) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, line := range lines {
			if r, err := parse(line); err == nil && !yield(r) {
				return
			}
		}
	}
}

// Filter is a delete as the relationship API and the log of changes spell it.
type Filter Relationship

// Validate refuses a filter that the relationship API does not take.
func (f Filter) Validate() error {
	switch {
	case f.ResourceType == "":
		return invalid.Request("resourceType is required")
	case f.Relation == "":
		return invalid.Request("relation is required")
	case f.SubjectType == "" && f.SubjectID != "":
		return invalid.Request("subjectId needs subjectType")
	case f.SubjectType == "" && f.SubjectRelation != "":
		return invalid.Request("subjectRelation needs subjectType")
	case f.SubjectRelation == PlainSubject:
		return invalid.Request("subjectRelation must name a relation")
	case f.ResourceID == "" && f.SubjectType != "":
		return invalid.Request("subjectType needs resourceId")
	}
	return f.Selection().Validate()
}

// Selection returns the selection that means the same.
func (f Filter) Selection() Selection {
	if f.SubjectID != "" && f.SubjectRelation == "" {
		f.SubjectRelation = PlainSubject
	}
	return Selection(f)
}
