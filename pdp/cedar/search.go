package cedar

import (
	"context"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
)

// Search returns the first limit allowed ids or action names that are greater
// than after, in byte order. The search must be valid.
//
// The candidates are the stored entities of the type searched for, or the
// actions that the rules name. A search about an unknown entity is empty: one
// that brings no properties and is not among the stored entities of its type,
// where there are any.
func (e *Engine) Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	s := e.newSearch(search)
	return s.page(ctx, after, limit)
}

// searcher asks one question of many candidates.
type searcher struct {
	question
	parts parts
	// open is the part that the candidates fill.
	open *part
	// examined counts the candidates that were decided.
	examined int
}

func (e *Engine) newSearch(search authzen.Search) *searcher {
	search = search.Question()
	s := &searcher{question: question{engine: e}}
	s.context = &s.parts.context
	s.parts.set(authzen.Item{Subject: &search.Subject, Action: &search.Action, Resource: &search.Resource, Context: search.Context}, &s.question)
	switch search.Target {
	case authzen.Subjects:
		s.open = s.subject
	case authzen.Resources:
		s.open = s.resource
	default:
		s.open = s.action
	}
	return s
}

func (s *searcher) page(ctx context.Context, after string, limit int) ([]string, error) {
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case limit <= 0, s.isUnknown(s.subject), s.isUnknown(s.resource):
		return []string{}, nil
	case s.open == s.action:
		return s.actions(ctx, after, limit)
	}
	return s.entities(ctx, after, limit)
}

func (s *searcher) isUnknown(p *part) bool {
	return p != s.open && !p.stored.exists() && s.engine.store.tables[p.uid.Type] != nil && !p.bringsProperties()
}

func (s *searcher) actions(ctx context.Context, after string, limit int) ([]string, error) {
	found := []string{}
	for _, name := range s.engine.rules.actionNames(actionType(s.resource.uid.Type), func(*rule) bool { return true }) {
		if name <= after || len(found) == limit {
			continue
		}
		s.action.setAction(&authzen.Action{Name: name})
		allowed, err := s.confirm(ctx)
		if err != nil {
			return nil, err
		}
		if allowed {
			found = append(found, name)
		}
	}
	return found, nil
}

func (s *searcher) entities(ctx context.Context, after string, limit int) ([]string, error) {
	t := s.engine.store.tables[s.open.uid.Type]
	if t == nil {
		return []string{}, nil
	}
	found := make([]string, 0, min(limit, 128))
	candidates := s.plan(t)
	if s.err != nil {
		return nil, badValue(s.err)
	}
	for row := t.rowAfter(after); len(found) < limit; row++ {
		if row = candidates.seek(row); row >= len(t.rows) {
			break
		}
		s.open.setStored(entity{t, row})
		allowed, err := s.confirm(ctx)
		if err != nil {
			return nil, err
		}
		if allowed {
			found = append(found, t.id(row))
		}
	}
	return found, nil
}

// confirm makes the ordinary decision for the current candidate.
func (s *searcher) confirm(ctx context.Context) (bool, error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	s.examined++
	allowed := s.decide().allowed
	if s.err != nil {
		return false, badValue(s.err)
	}
	return allowed, nil
}

func badValue(err error) error {
	return &authzen.Error{Status: http.StatusBadRequest, Message: err.Error()}
}
