package pdp

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
)

// asking is one question, batch or search under way, on one state.
type asking struct {
	ctx      context.Context
	defaults authzen.Item
	explain  bool

	policy *policy
	facts  facts.Reading
	rules  rules.Asker
	begun  map[engine]decider
}

var spareAskings = sync.Pool{New: func() any { return &asking{begun: map[engine]decider{}} }}

// ask takes one state, calls answer with it under the time limit, and returns
// the digest of its policy. It may call answer again, as [facts.Keeper.Ask] says.
func (p *PDP) ask(ctx context.Context, defaults authzen.Item, explain bool, answer func(*asking) error) (digest string, err error) {
	ctx, cancel := limit.From(ctx, time.Now())
	defer cancel()
	a := spareAskings.Get().(*asking)
	a.ctx, a.defaults, a.explain = ctx, defaults, explain
	err = p.keeper.Ask(ctx, &a.facts, func() error {
		a.policy = a.facts.Policy().(*policy)
		a.rules.Begin(ctx, a.policy.rules, rules.Facts{Written: &a.facts, Relationships: related{&a.facts}}, defaults, a.explain)
		defer clear(a.begun)
		defer a.rules.End()
		return answer(a)
	})
	digest = a.policy.digest
	a.ctx, a.defaults, a.policy = nil, authzen.Item{}, nil
	spareAskings.Put(a)
	return digest, limit.Named(ctx, err)
}

// request returns an item with the defaults filled in.
func (a *asking) request(item authzen.Item) authzen.Request {
	return authzen.Batch{Defaults: a.defaults, Items: []authzen.Item{item}}.Request(0)
}

// askBase asks the base engine of an item's type. Without one, that is a no.
func (a *asking) askBase(item authzen.Item) (authzen.Decision, error) {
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
