package spicedb

import (
	"cmp"
	"encoding/base64"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// message is a request, as SpiceDB's gateway spells it.
type message = map[string]any

type token struct {
	Token string `json:"token"`
}

type consistency struct {
	FullyConsistent bool  `json:"fullyConsistent,omitzero"`
	AtLeastAsFresh  token `json:"atLeastAsFresh,omitzero"`
	AtExactSnapshot token `json:"atExactSnapshot,omitzero"`
}

var latest = consistency{FullyConsistent: true}

// namesItsStore reports whether a zookie is a SpiceDB token that says which
// datastore made it. SpiceDB would take any other for an old one of its own.
func namesItsStore(zookie string) bool {
	// In protobuf: field 3, which holds the revision as field 1 and the store as field 2.
	raw, err := base64.StdEncoding.DecodeString(zookie)
	return err == nil && len(raw) > 4 && raw[0] == 3<<3|2 && raw[2] == 1<<3|2 && len(raw) > 4+int(raw[3]) && raw[4+int(raw[3])] == 2<<3|2
}

type object struct {
	Type string `json:"objectType"`
	ID   string `json:"objectId"`
}

type subject struct {
	Object   object `json:"object"`
	Relation string `json:"optionalRelation,omitzero"`
}

type relationship struct {
	Resource object  `json:"resource"`
	Relation string  `json:"relation"`
	Subject  subject `json:"subject"`
	Caveat   struct {
		Name    string         `json:"caveatName"`
		Context jsontext.Value `json:"context,omitzero"`
	} `json:"optionalCaveat,omitzero"`
	ExpiresAt *time.Time `json:"optionalExpiresAt,omitzero"`
}

func encode(s tuple.Stored) (relationship, error) {
	r := relationship{
		Resource: object{s.ResourceType, EncodeID(s.ResourceID)},
		Relation: s.Relation,
		Subject:  subject{object{s.SubjectType, EncodeID(s.SubjectID)}, s.SubjectRelation},
	}
	if r.Resource.ID == unstorable || r.Subject.Object.ID == unstorable {
		return r, invalid.Request("%.100s…: an id that must be encoded for SpiceDB can have at most %d bytes", s.String(), (maxIDBytes-len(reserved))*3/4)
	}
	r.Caveat.Name = s.Caveat
	if s.Context != "" {
		r.Caveat.Context = jsontext.Value(s.Context)
	}
	if !s.ExpiresAt.IsZero() {
		r.ExpiresAt = &s.ExpiresAt
	}
	return r, nil
}

func (r *relationship) decode() (tuple.Stored, error) {
	resourceID, resourceErr := decodeID(r.Resource.ID)
	subjectID, subjectErr := decodeID(r.Subject.Object.ID)
	if r.Caveat.Context.Kind() != '{' {
		r.Caveat.Context = nil
	}
	terms, err := tuple.NewTerms(r.Caveat.Name, r.Caveat.Context, r.ExpiresAt)
	return tuple.Stored{Terms: terms, Relationship: tuple.Relationship{
		ResourceType: r.Resource.Type, ResourceID: resourceID, Relation: r.Relation,
		SubjectType: r.Subject.Object.Type, SubjectID: subjectID, SubjectRelation: r.Subject.Relation,
	}}, cmp.Or(resourceErr, subjectErr, err)
}

// plainSubject, as a selection's SubjectRelation, leaves out subject sets.
const plainSubject = "..."

type filter struct {
	ResourceType string `json:"resourceType,omitzero"`
	ResourceID   string `json:"optionalResourceId,omitzero"`
	Relation     string `json:"optionalRelation,omitzero"`
	Subject      struct {
		Type     string  `json:"subjectType"`
		ID       string  `json:"optionalSubjectId,omitzero"`
		Relation message `json:"optionalRelation,omitzero"`
	} `json:"optionalSubjectFilter,omitzero"`
}

// filterOf needs a selection that has a subject type wherever it has a subject relation.
func filterOf(s tuple.Selection) filter {
	f := filter{ResourceType: s.ResourceType, ResourceID: EncodeID(s.ResourceID), Relation: s.Relation}
	f.Subject.Type, f.Subject.ID = s.SubjectType, EncodeID(s.SubjectID)
	if s.SubjectRelation == plainSubject {
		f.Subject.Relation = message{}
	} else if s.SubjectRelation != "" {
		f.Subject.Relation = message{"relation": s.SubjectRelation}
	}
	return f
}
