package pdp

import (
	"context"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/facts"
)

// WithActor names who makes the writes under a context, by whichever function.
// A [Change]'s own Actor wins.
func WithActor(ctx context.Context, actor Ref) context.Context {
	return facts.WithActor(ctx, actor.key())
}

// HistoryQuery asks for the entries that match all the fields that it gives.
type HistoryQuery struct {
	// Object is an entity, or either side of a relationship.
	Object *Ref `json:"object,omitzero"`
	Actor  *Ref `json:"actor,omitzero"`
	// Since is the first moment that counts, and Until the first that does not.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// After is a zookie. If any change since then is missing, the error is a 410.
	After string               `json:"after,omitempty"`
	Page  *authzen.PageRequest `json:"page,omitzero"`
}

// History is one page of changes, oldest first.
type History struct {
	Changes []HistoryEntry `json:"changes"`
	Page    authzen.Page   `json:"page"`
	// Zookie is the After of the next query. It never passes an entry that was not returned.
	Zookie string `json:"zookie"`
}

// HistoryEntry is a change to one relationship or entity, or else has Counts.
type HistoryEntry struct {
	Time      time.Time `json:"time"`
	Zookie    string    `json:"zookie"`
	Actor     *Ref      `json:"actor,omitzero"`
	Note      string    `json:"note,omitempty"`
	RequestID string    `json:"request_id,omitempty"`
	// Change is "added", "removed" or "changed".
	Change       string        `json:"change"`
	Relationship *Relationship `json:"relationship,omitzero"`
	Entity       *Ref          `json:"entity,omitzero"`
	// Before and After are nil where there was no entity. A relationship has them only when it is changed.
	Before *Contents `json:"before,omitzero"`
	After  *Contents `json:"after,omitzero"`
	// Source is what the Counts are of: "relationships.txt", "import" or "delete.history".
	Source string `json:"source,omitempty"`
	// Counts has "added" and "removed" for a load, "relationships" and "entities"
	// for an import, and "erased" for a deletion of history.
	Counts map[string]int `json:"counts,omitempty"`
}

// Contents are the parts of an [Entity] or a [Relationship] that can change.
type Contents struct {
	Properties map[string]any `json:"properties,omitzero"`
	Parents    []Ref          `json:"parents,omitzero"`
	Tags       map[string]any `json:"tags,omitempty"`
	Caveat     *Caveat        `json:"caveat,omitzero"`
	ExpiresAt  *time.Time     `json:"expiresAt,omitzero"`
}
