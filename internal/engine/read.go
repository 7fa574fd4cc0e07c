package engine

import (
	"context"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Page is some of the latest facts, in the byte order of their fields.
type Page[T any] struct {
	Items             []T
	NextToken, Zookie string
}

// Listed is a relationship as it was written.
type Listed struct {
	tuple.Stored
	// Orphan says that the schema does not allow it.
	Orphan bool
}

// readPage calls read with the latest state. It returns a page and the next one's token.
func readPage[T any](ctx context.Context, e *Engine, read func(*evaluation, *facts.State) ([]T, string, error)) (page Page[T], err error) {
	_, err = e.evaluate(ctx, authzen.Item{}, false, func(a *evaluation) error {
		s, err := a.facts.State(a.ctx)
		if err != nil {
			return err
		}
		page.Zookie = s.Zookie
		page.Items, page.NextToken, err = read(a, s)
		return err
	})
	return page, err
}

// ReadRelationships leaves out those that have expired.
func (e *Engine) ReadRelationships(ctx context.Context, selection tuple.Selection, at Cursor) (Page[Listed], error) {
	var zookie string // Remote relationships have their own.
	page, err := readPage(ctx, e, func(a *evaluation, s *facts.State) (_ []Listed, next string, err error) {
		if err := selection.Validate(); err != nil {
			return nil, "", invalid.Request("relationships: %v", err)
		}
		var after tuple.Relationship
		if at.after != "" {
			if after, err = tuple.ParseRelationship(at.after); err != nil {
				return nil, "", errBadToken
			}
		}
		g, err := a.facts.Graph(a.ctx)
		if err != nil {
			return nil, "", err
		}
		stored, err := g.List(a.ctx, selection, after, at.toFetch())
		if err != nil {
			return nil, "", err
		}
		if zookie, err = g.Zookie(a.ctx); err != nil {
			return nil, "", err
		}
		stored, next, err = cutPage(at, stored, func(r tuple.Stored) string { return r.Relationship.String() }, relationshipSize)
		listed := make([]Listed, len(stored))
		for i, r := range stored {
			listed[i] = Listed{r, s.Graph.IsOrphan(r)}
		}
		return listed, next, err
	})
	page.Zookie = zookie
	return page, err
}

func relationshipSize(r tuple.Stored) int {
	const around = len(`{"resourceType":,"resourceId":,"relation":,"subjectType":,"subjectId":,"subjectRelation":,` +
		`"caveat":{"name":,"context":},"expiresAt":"2027-01-01T00:00:00.000000000Z","orphan":true},`)
	return around + len(r.Context) + value.QuotedSize(r.ResourceType, r.ResourceID, r.Relation, r.SubjectType, r.SubjectID, r.SubjectRelation, r.Caveat)
}

// ReadEntities reads those of a type, or only the one with wanted's id.
func (e *Engine) ReadEntities(ctx context.Context, wanted entity.Key, at Cursor) (Page[Entity], error) {
	return readPage(ctx, e, func(a *evaluation, s *facts.State) (_ []Entity, next string, err error) {
		all, candidates := a.policy.Entities().With(s.Written), []string{wanted.ID}
		if wanted.ID == "" {
			if candidates, err = all.IDs(types.EntityType(wanted.Type), at.after, at.toFetch()); err != nil {
				return nil, "", err
			}
		}
		var found []entity.Entity
		for _, id := range candidates {
			stored, err := all.Find(value.UID(wanted.Type, id))
			if err != nil {
				return nil, "", err
			} else if stored.Exists() {
				found = append(found, stored)
			}
		}
		idOf := func(e entity.Entity) string { return string(e.UID().ID) }
		found, next, err = cutPage(at, found, idOf, func(e entity.Entity) int {
			return len(`{"type":,"id":,"properties":{},"parents":[],"tags":{},"version":""},`) + entity.VersionLength + value.QuotedSize(wanted.Type, idOf(e)) + e.Size()
		})
		listed := make([]Entity, len(found))
		for i, stored := range found {
			listed[i] = Entity{entity.Key{Type: wanted.Type, ID: idOf(stored)}, stored.Contents()}
		}
		return listed, next, err
	})
}

// ReadDeleted is [Engine.ReadEntities] for the ids of those whose deletion is remembered.
func (e *Engine) ReadDeleted(ctx context.Context, wanted entity.Key, at Cursor) (Page[string], error) {
	return readPage(ctx, e, func(_ *evaluation, s *facts.State) ([]string, string, error) {
		deleted := s.Written.Deleted(types.EntityType(wanted.Type))
		if wanted.ID != "" {
			deleted = ids.AllOf(ids.Of(wanted.ID), deleted)
		}
		listed, err := ids.Page(deleted, at.after, at.toFetch(), func(string) (bool, error) { return true, nil })
		if err != nil {
			return nil, "", err
		}
		return cutIDs(at, wanted.Type, listed)
	})
}
