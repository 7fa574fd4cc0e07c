package pdp

import (
	"fmt"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Relationship says that a subject has a relation to a resource, perhaps only
// under a caveat or until some moment. Its six names identify it: a second one
// with the same names replaces the caveat and the expiry of the first.
type Relationship struct {
	ResourceType string `json:"resourceType"`
	ResourceID   string `json:"resourceId"`
	Relation     string `json:"relation"`
	SubjectType  string `json:"subjectType"`
	// SubjectID is "*" in a grant to every subject of the type.
	SubjectID string `json:"subjectId"`
	// SubjectRelation makes the subject a set, such as group:eng#member.
	SubjectRelation string `json:"subjectRelation,omitempty"`

	Caveat *Caveat `json:"caveat,omitzero"`
	// ExpiresAt is the moment from which the relationship no longer counts.
	ExpiresAt *time.Time `json:"expiresAt,omitzero"`
}

// String returns the relationship as a line of relationships.txt.
func (r Relationship) String() string {
	s, err := tuple.Written(r).Stored()
	if err != nil {
		return fmt.Sprintf("%s[%v]", s.Relationship, err)
	}
	return s.String()
}

// Caveat names a caveat of the schema. Its Context has values for some of the
// parameters, which win over a question's. Numbers are read back as authzen.Number.
type Caveat = struct {
	Name    string         `json:"name"`
	Context map[string]any `json:"context,omitempty"`
}
