package engine

import (
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/filter"
	"github.com/zentodo/zentodo/internal/cedar/rules"
)

// Filter says which rows of the caller's own table the subject may act on: just
// those whose evaluation is a yes. Where that cannot be said exactly, the error
// matches [authzen.ErrNoFilter] and names the rule.
func (e *Engine) Filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	search := request.Search()
	if err := search.Validate(); err != nil {
		return authzen.Filter{}, err
	}
	if err := filter.Validate(request.Table); err != nil {
		return authzen.Filter{}, err
	}
	var found authzen.Filter
	saw, err := e.evaluate(ctx, rules.Defaults(search), false, func(ev *evaluation) (err error) {
		found, err = ev.rules.Filter(search, request.Table, baseAlone{searcher{ev}})
		return err
	})
	Answered(ctx, saw.digest, saw.zookie)
	if err != nil {
		return authzen.Filter{}, err
	}
	return found, nil
}

// baseAlone confirms each candidate without the rules, which need the row.
type baseAlone struct{ searcher }

func (b baseAlone) Allows(item authzen.Item) (bool, error) {
	decision, err := b.askBase(item)
	return decision.Allowed, err
}
