package engine

import (
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/rules"
)

// Search returns one page of results, in the byte order of their ids or names.
func (e *Engine) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	if err := search.Validate(); err != nil {
		return authzen.Results{}, err
	}
	question := search.Question()
	page, err := CursorAt(search.Page, question, string(question.Target))
	if err != nil {
		return authzen.Results{}, err
	}
	var found []string
	saw, err := e.evaluate(ctx, rules.Defaults(question), false, func(ev *evaluation) (err error) {
		found, err = ev.rules.Search(question, searcher{ev}, page.after, page.toFetch())
		return err
	})
	Answered(ctx, saw.digest, saw.zookie)
	if err != nil {
		return authzen.Results{}, err
	}
	foundType := question.Resource.Type
	if question.Target == authzen.Subjects {
		foundType = question.Subject.Type
	}
	found, next, err := cutIDs(page, foundType, found)
	results := authzen.Results{Results: resultsOf(question, found)}
	if next != "" || search.Page != nil {
		results.Page = &authzen.Page{Count: len(found), NextToken: next}
	}
	return results, err
}

// searcher confirms each candidate by the ordinary decision.
type searcher struct{ *evaluation }

func (s searcher) Allows(item authzen.Item) (bool, error) {
	decision, err := s.decide(item)
	return decision.Allowed, err
}

func (s searcher) Candidates(search authzen.Search) (ids.Cursor, error) {
	if base := s.policy.bases[search.Resource.Type]; base != nil {
		return base.candidates(s.evaluation, search)
	}
	return ids.Nothing, nil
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
