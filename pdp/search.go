package pdp

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
)

const (
	defaultPageSize = 1000
	maxPageSize     = 10_000
)

// Search returns one page of results, in the byte order of their ids or names.
func (p *PDP) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	if err := search.Validate(); err != nil {
		return authzen.Results{}, err
	}
	question := search.Question()
	at, limit, err := requestedPage(question, search.Page)
	if err != nil {
		return authzen.Results{}, err
	}

	// One more than the page holds shows whether another follows.
	var found []string
	p.answer(ctx, func(s *snapshot) bool { return s.isRelational(question.Resource.Type) }, func(s state) {
		found, err = s.search(ctx, question, at.after, limit+1)
	})
	if err != nil {
		return authzen.Results{}, err
	}

	more := len(found) > limit
	found = found[:min(len(found), limit)]
	results := authzen.Results{Results: resultsOf(question, found)}
	if more || search.Page != nil {
		results.Page = &authzen.Page{Count: len(found)}
	}
	if more {
		if limit > 0 {
			at.after = found[limit-1]
		}
		results.Page.NextToken, err = cursor{after: at.after, limit: limit}.token(question)
	}
	return results, err
}

// requestedPage lets a follow-up leave the limit out, and keep the one it had.
func requestedPage(question authzen.Search, page *authzen.PageRequest) (at cursor, limit int, err error) {
	if page != nil && page.Token != "" {
		if at, err = parseToken(page.Token, question); err != nil {
			return cursor{}, 0, err
		}
	}
	limit = cmp.Or(at.limit, defaultPageSize)
	if page != nil && page.Limit != nil {
		limit = *page.Limit
	}
	return at, min(limit, maxPageSize), nil
}

func (s state) search(ctx context.Context, question authzen.Search, after string, limit int) ([]string, error) {
	switch s.engines[question.Resource.Type] {
	case cedarEngine:
		return s.cedar.Search(ctx, question, after, limit)
	case casbinEngine:
		return nil, &authzen.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf(
			"the type %q cannot be searched: its Casbin rules may be patterns, which cannot be listed", question.Resource.Type)}
	}
	if s.view == nil {
		return nil, s.viewError
	}
	return s.view.Search(ctx, question, after, limit)
}

func resultsOf(question authzen.Search, found []string) []authzen.Result {
	results := make([]authzen.Result, len(found))
	for i, id := range found {
		switch question.Target {
		case authzen.Subjects:
			results[i] = authzen.Result{Type: question.Subject.Type, ID: id}
		case authzen.Resources:
			results[i] = authzen.Result{Type: question.Resource.Type, ID: id}
		case authzen.Actions:
			results[i] = authzen.Result{Name: id}
		}
	}
	return results
}
