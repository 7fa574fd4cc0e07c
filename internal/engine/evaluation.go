package engine

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
)

// evaluation is one question, batch or search under way, on one state.
type evaluation struct {
	ctx      context.Context
	defaults authzen.Item
	explain  bool

	policy *Policy
	facts  facts.Reading
	rules  *rules.Asker
	begun  map[baseEngine]decider
}

var spareEvaluations = sync.Pool{New: func() any { return &evaluation{begun: map[baseEngine]decider{}} }}

// ask takes one state, calls answer with it under the time limit, and returns
// the digest of its policy. It may call answer again, as [facts.Keeper.Ask] says.
func (e *Engine) ask(ctx context.Context, defaults authzen.Item, explain bool, answer func(*evaluation) error) (digest string, err error) {
	ctx, cancel := limit.From(ctx, time.Now())
	defer cancel()
	a := spareEvaluations.Get().(*evaluation)
	a.ctx, a.defaults, a.explain = ctx, defaults, explain
	err = e.keeper.Ask(ctx, &a.facts, func() error {
		a.policy = a.facts.Policy().(*Policy)
		a.rules = rules.NewAsker(ctx, a.policy.rules, rules.Facts{Written: &a.facts, Relationships: related{&a.facts}}, defaults, a.explain)
		defer clear(a.begun)
		return answer(a)
	})
	digest = a.policy.digest
	a.ctx, a.defaults, a.policy, a.rules = nil, authzen.Item{}, nil, nil
	spareEvaluations.Put(a)
	return digest, noanswer.ForClient(limit.Named(ctx, err))
}

// request returns an item with the defaults filled in.
func (a *evaluation) request(item authzen.Item) authzen.Request {
	return authzen.Batch{Defaults: a.defaults, Items: []authzen.Item{item}}.Request(0)
}

// askBase asks the base engine of an item's type. Without one, that is a no.
func (a *evaluation) askBase(item authzen.Item) (authzen.Decision, error) {
	base := a.policy.bases[cmp.Or(item.Resource, a.defaults.Resource).Type]
	if base == nil {
		return authzen.Decision{}, nil
	}
	decide := a.begun[base]
	if decide == nil {
		decide = base.begin(a)
		a.begun[base] = decide
	}
	return decide(a.ctx, item)
}
