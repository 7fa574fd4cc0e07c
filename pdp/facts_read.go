package pdp

import (
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// FactQuery asks for a page of relationships, of entities or of deleted entities.
type FactQuery struct {
	Relationships *Selection `json:"relationships,omitzero"`
	// Entities has a type, and an id where only that one is wanted.
	Entities *Ref                 `json:"entities,omitzero"`
	Page     *authzen.PageRequest `json:"page,omitzero"`
	// Deleted is like Entities, for those whose deletion is remembered. A reset forgets it.
	Deleted *Ref `json:"deleted,omitzero"`
}

// Facts is one page of what is stored. The lists that were not asked for are nil.
type Facts struct {
	Relationships []StoredRelationship `json:"relationships,omitzero"`
	Entities      []Entity             `json:"entities,omitzero"`
	Deleted       []Ref                `json:"deleted,omitzero"`
	Page          authzen.Page         `json:"page"`
	Zookie        string               `json:"zookie"`
}

// StoredRelationship is a relationship as it was written.
type StoredRelationship struct {
	Relationship
	// Orphan says that the schema does not allow it, so it grants nothing.
	Orphan bool `json:"orphan,omitzero"`
}

// ReadFacts lists the latest facts, the policy folder's among them, in the byte
// order of their fields. Relationships come as stored, and are not expanded.
// Those that have expired are left out. A page ends early at 4 MiB of JSON.
func (p *PDP) ReadFacts(ctx context.Context, query FactQuery) (Facts, error) {
	question := query
	question.Page = nil
	if err := question.validate(); err != nil {
		return Facts{}, err
	}
	at, err := engine.CursorAt(query.Page, question, "facts")
	if err != nil {
		return Facts{}, err
	}
	switch {
	case query.Entities != nil:
		page, err := p.engine().ReadEntities(ctx, query.Entities.key(), at)
		return withPage(Facts{Entities: convert(page.Items, entityOf)}, page, err)
	case query.Deleted != nil:
		page, err := p.engine().ReadDeleted(ctx, query.Deleted.key(), at)
		return withPage(Facts{Deleted: convert(page.Items, func(id string) Ref { return Ref{query.Deleted.Type, id} })}, page, err)
	}
	page, err := p.engine().ReadRelationships(ctx, tuple.Selection(*query.Relationships), at)
	return withPage(Facts{Relationships: convert(page.Items, storedOf)}, page, err)
}

func withPage[T any](found Facts, page engine.Page[T], err error) (Facts, error) {
	if err != nil {
		return Facts{}, err
	}
	found.Page.NextToken, found.Zookie = page.NextToken, page.Zookie
	return found, nil
}

// validate needs a query without its page.
func (q FactQuery) validate() error {
	switch {
	case q.Relationships != nil && q == FactQuery{Relationships: q.Relationships}:
		return nil
	case q.Entities != nil && q == FactQuery{Entities: q.Entities}:
		return needType("entities", *q.Entities)
	case q.Deleted != nil && q == FactQuery{Deleted: q.Deleted}:
		return needType("deleted", *q.Deleted)
	}
	return invalid.Request("a read needs either relationships or entities, or else deleted")
}

func needType(key string, wanted Ref) error {
	if wanted.Type == "" {
		return invalid.Request("%s.type is required", key)
	}
	return nil
}

func storedOf(r engine.Listed) StoredRelationship {
	return StoredRelationship{Relationship(r.Written()), r.Orphan}
}

func entityOf(stored engine.Entity) Entity {
	e := Entity{Type: stored.Type, ID: stored.ID, Properties: stored.Attributes, Parents: convert(stored.Parents, refOf), Version: stored.Version()}
	if len(stored.Tags) > 0 {
		e.Tags = stored.Tags
	}
	return e
}
