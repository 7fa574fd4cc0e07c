package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp/casbin"
)

// evaluation is one question, batch or search under way, on one state.
type evaluation struct {
	ctx      context.Context
	defaults authzen.Item
	explain  bool

	policy *Policy
	facts  *facts.Snapshot
	rules  *rules.Asker
	casbin *casbin.Batch // nil until a model is asked
}

// evaluate calls answer under the time limit, and returns the policy and the facts
// that it saw. It may call answer more than once, each time with a new evaluation:
// after a reload that overtakes the question, and for SpiceDB's passes.
func (e *Engine) evaluate(ctx context.Context, defaults authzen.Item, explain bool, answer func(*evaluation) error) (basis, error) {
	ctx, cancel := limit.From(ctx, time.Now())
	defer cancel()
	for snapshot := e.keeper.Snapshot(); ; snapshot = snapshot.Next() {
		policy := snapshot.Policy().(*Policy)
		err := snapshot.Evaluate(ctx, func() error {
			ev := newEvaluation(ctx, policy, snapshot, defaults, explain)
			defer ev.rules.Release()
			return answer(ev)
		})
		if !errors.Is(err, facts.ErrReloaded) {
			return basis{policy.digest, snapshot.Seen()}, noanswer.ForClient(limit.Named(ctx, err))
		}
	}
}

func newEvaluation(ctx context.Context, policy *Policy, snapshot *facts.Snapshot, defaults authzen.Item, explain bool) *evaluation {
	asker := rules.NewAsker(ctx, policy.rules, rules.Facts{Written: snapshot, Relationships: snapshotRelationships{snapshot}}, defaults, explain)
	return &evaluation{ctx: ctx, defaults: defaults, explain: explain, policy: policy, facts: snapshot, rules: asker}
}

// request returns an item with the defaults filled in.
func (ev *evaluation) request(item authzen.Item) authzen.Request {
	return authzen.Batch{Defaults: ev.defaults, Items: []authzen.Item{item}}.Request(0)
}

// askBase asks the base engine of an item's type. Without one, that is a no.
func (ev *evaluation) askBase(item authzen.Item) (authzen.Decision, error) {
	base := ev.policy.bases[cmp.Or(item.Resource, ev.defaults.Resource).Type]
	if base == nil {
		return authzen.Decision{}, nil
	}
	return base.decide(ev, item)
}
