package graph

import (
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Answerer answers about one state of the relationships, wherever they are kept.
// Each method means what that of [View] does.
type Answerer interface {
	Check(ctx context.Context, query Query) (Answer, error)
	Resources(ctx context.Context, query Query) ([]string, error)
	Subjects(ctx context.Context, query Query) (ids, excluded []string, err error)
	Decide(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error)
	Holds(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error)
	Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error)
	Candidates(ctx context.Context, search authzen.Search) (ids.Cursor, error)
	Mentioned(ctx context.Context, objectType string) ids.Cursor
	List(ctx context.Context, s tuple.Selection, after tuple.Relationship, limit int) ([]tuple.Stored, error)
}

// Held is the [Answerer] of relationships that are in memory.
type Held struct{ *View }

// Mentioned is [View.Mentioned].
func (h Held) Mentioned(_ context.Context, objectType string) ids.Cursor {
	return h.View.Mentioned(objectType)
}

// List is [View.List].
func (h Held) List(_ context.Context, s tuple.Selection, after tuple.Relationship, limit int) ([]tuple.Stored, error) {
	if s.ResourceID != "" && !h.Mentions(s.ResourceType, s.ResourceID) {
		return nil, nil
	}
	return h.View.List(s, after, limit), nil
}
