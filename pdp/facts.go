package pdp

import "github.com/zentodo/zentodo/internal/cedar/entity"

// Ref names an entity, or an object of relationships.
type Ref struct {
	Type string `json:"type"`
	ID   string `json:"id,omitempty"`
}

// Entity is what rules know of a user, a group or anything else. Its values are
// written as in an entity file.
type Entity struct {
	Type       string         `json:"type"`
	ID         string         `json:"id"`
	Properties map[string]any `json:"properties"`
	Parents    []Ref          `json:"parents"`
	Tags       map[string]any `json:"tags,omitempty"`
	// Version changes whenever the entity does. A read gives it, for a
	// [Requirement], and a put ignores it.
	Version string `json:"version,omitempty"`
}

// Selection picks the stored relationships that have all the fields that it
// gives. An id needs its type, and is no pattern: "*" selects the grant to
// everyone alone. The SubjectRelation "..." leaves out sets such as group:eng#member.
type Selection struct {
	ResourceType    string `json:"resourceType,omitempty"`
	ResourceID      string `json:"resourceId,omitempty"`
	Relation        string `json:"relation,omitempty"`
	SubjectType     string `json:"subjectType,omitempty"`
	SubjectID       string `json:"subjectId,omitempty"`
	SubjectRelation string `json:"subjectRelation,omitempty"`
}

func (r Ref) key() entity.Key { return entity.Key(r) }

func refOf(key entity.Key) Ref { return Ref(key) }

// convert never returns nil.
func convert[From, To any](list []From, one func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = one(item)
	}
	return converted
}
