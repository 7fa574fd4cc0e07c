package tuple

import (
	"errors"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
)

// Written is [Stored] as clients spell it. pdp.Relationship converts to it.
type Written struct {
	ResourceType, ResourceID, Relation, SubjectType, SubjectID, SubjectRelation string

	Caveat    *WrittenCaveat
	ExpiresAt *time.Time
}

// WrittenCaveat is the same type as pdp.Caveat.
type WrittenCaveat = struct {
	Name    string         `json:"name"`
	Context map[string]any `json:"context,omitempty"`
}

// Stored refuses terms that are malformed. It knows no schema.
func (w Written) Stored() (s Stored, err error) {
	s.Relationship = Relationship{w.ResourceType, w.ResourceID, w.Relation, w.SubjectType, w.SubjectID, w.SubjectRelation}
	var context []byte
	if w.Caveat != nil {
		s.Caveat = w.Caveat.Name
		if s.Caveat == "" {
			return s, invalid.Request("caveat.name is required")
		}
		if context, err = json.Marshal(w.Caveat.Context); err != nil {
			return s, invalid.Request("caveat.context is not JSON: %v", err)
		}
	}
	s.Terms, err = NewTerms(s.Caveat, context, w.ExpiresAt)
	return s, err
}

// Written is the reverse of [Written.Stored].
func (s Stored) Written() Written {
	w := Written{s.ResourceType, s.ResourceID, s.Relation, s.SubjectType, s.SubjectID, s.SubjectRelation, nil, nil}
	if s.Caveat != "" {
		w.Caveat = &WrittenCaveat{s.Caveat, s.Values()}
	}
	if !s.ExpiresAt.IsZero() {
		w.ExpiresAt = new(s.ExpiresAt)
	}
	return w
}

// Values returns the context, whose numbers are [authzen.Number]s.
func (t Terms) Values() (values map[string]any) {
	if t.Context != "" {
		_ = json.Unmarshal([]byte(t.Context), &values, SpelledNumbers) // NewTerms has checked it.
	}
	return values
}

// SpelledNumbers decodes each number of an `any` as an [authzen.Number].
var SpelledNumbers = json.WithUnmarshalers(json.UnmarshalFromFunc(func(d *jsontext.Decoder, into *any) error {
	if d.PeekKind() != '0' {
		return errors.ErrUnsupported
	}
	number, err := d.ReadValue()
	*into = authzen.Number(number)
	return err
}))
