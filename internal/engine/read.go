package pdp

import (
	"context"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/rebac/graph"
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
func (p *PDP) ReadFacts(ctx context.Context, query FactQuery) (found Facts, err error) {
	question := query
	question.Page = nil
	if err := question.validate(); err != nil {
		return found, err
	}
	page, err := requestedPage(query.Page, question, "facts")
	if err != nil {
		return found, err
	}
	_, err = p.ask(ctx, authzen.Item{}, false, func(a *asking) error {
		s, err := a.facts.State(a.ctx)
		switch {
		case err != nil:
			return err
		case query.Entities != nil:
			found, err = readEntities(new(a.policy.rules.Entities.Under(a.ctx, &a.facts)), *query.Entities, page)
		case query.Deleted != nil:
			found, err = readDeleted(s.Written, *query.Deleted, page)
		default:
			found, err = readRelationships(a, s.Graph, tuple.Selection(*query.Relationships), page)
		}
		if err == nil {
			found.Zookie, err = a.facts.Zookie(a.ctx)
		}
		return err
	})
	return found, err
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

func readRelationships(a *asking, schema *graph.View, selection tuple.Selection, page cursor) (Facts, error) {
	if err := selection.Validate(); err != nil {
		return Facts{}, invalid.Request("relationships: %v", err)
	}
	var after tuple.Relationship
	if page.after != "" {
		var err error
		if after, err = tuple.ParseRelationship(page.after); err != nil {
			return Facts{}, errBadToken
		}
	}
	g, err := a.facts.Graph(a.ctx)
	if err != nil {
		return Facts{}, err
	}
	listed, err := g.List(a.ctx, selection, after, page.toFetch())
	if err != nil {
		return Facts{}, err
	}
	listed, next, err := cutPage(page, listed, func(r tuple.Stored) string { return r.Relationship.String() }, relationshipSize)
	found := Facts{Relationships: make([]StoredRelationship, len(listed)), Page: authzen.Page{NextToken: next}}
	for i, r := range listed {
		found.Relationships[i] = StoredRelationship{Relationship(r.Written()), schema.IsOrphan(r)}
	}
	return found, err
}

func relationshipSize(r tuple.Stored) int {
	const around = len(`{"resourceType":,"resourceId":,"relation":,"subjectType":,"subjectId":,"subjectRelation":,` +
		`"caveat":{"name":,"context":},"expiresAt":"2027-01-01T00:00:00.000000000Z","orphan":true},`)
	return around + len(r.Context) + value.QuotedSize(r.ResourceType, r.ResourceID, r.Relation, r.SubjectType, r.SubjectID, r.SubjectRelation, r.Caveat)
}

func readEntities(all *entity.View, wanted Ref, page cursor) (found Facts, err error) {
	candidates := []string{wanted.ID}
	if wanted.ID == "" {
		if candidates, err = all.IDs(types.EntityType(wanted.Type), page.after, page.toFetch()); err != nil {
			return found, err
		}
	}
	var listed []entity.Entity
	for _, id := range candidates {
		stored, err := all.Find(value.UID(wanted.Type, id))
		if err != nil {
			return found, err
		} else if stored.Exists() {
			listed = append(listed, stored)
		}
	}
	idOf := func(e entity.Entity) string { return string(e.UID().ID) }
	listed, found.Page.NextToken, err = cutPage(page, listed, idOf, func(e entity.Entity) int {
		return len(`{"type":,"id":,"properties":{},"parents":[],"tags":{}},`) + value.QuotedSize(wanted.Type, idOf(e)) + e.Size()
	})
	found.Entities = make([]Entity, len(listed))
	for i, e := range listed {
		found.Entities[i] = entityOf(Ref{wanted.Type, idOf(e)}, e.Contents())
	}
	return found, err
}

func readDeleted(written *entity.Written, wanted Ref, page cursor) (found Facts, err error) {
	deleted := written.Deleted(types.EntityType(wanted.Type))
	if wanted.ID != "" {
		deleted = ids.AllOf(ids.Of(wanted.ID), deleted)
	}
	listed, err := ids.Page(deleted, page.after, page.toFetch(), func(string) (bool, error) { return true, nil })
	if err != nil {
		return found, err
	}
	listed, found.Page.NextToken, err = cutIDs(page, wanted.Type, listed)
	found.Deleted = make([]Ref, len(listed))
	for i, id := range listed {
		found.Deleted[i] = Ref{wanted.Type, id}
	}
	return found, err
}

func entityOf(ref Ref, contents entity.Contents) Entity {
	e := Entity{Type: ref.Type, ID: ref.ID, Properties: contents.Attributes, Parents: make([]Ref, len(contents.Parents))}
	for i, parent := range contents.Parents {
		e.Parents[i] = Ref(parent)
	}
	if len(contents.Tags) > 0 {
		e.Tags = contents.Tags
	}
	return e
}
