package engine

import (
	"cmp"
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/limit"
)

// Decide answers one question, and gives the [Policy.Digest] of the policy that
// answered it. In a context from [authzen.WithExplanation] the decision says why.
func (e *Engine) Decide(ctx context.Context, request authzen.Request) (decision authzen.Decision, digest string, err error) {
	decision, saw, err := e.decide(ctx, request)
	return decision, saw.digest, err
}

func (e *Engine) decide(ctx context.Context, request authzen.Request) (decision authzen.Decision, saw basis, err error) {
	if err := request.Validate(); err != nil {
		return decision, saw, err
	}
	parts := authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}
	saw, err = e.evaluate(ctx, parts, authzen.WantsExplanation(ctx), func(ev *evaluation) (err error) {
		decision, err = ev.answer(authzen.Item{})
		return err
	})
	return decision, saw, err
}

// answer is decide with a forbid's reason for the user, which a search has no use for.
func (ev *evaluation) answer(item authzen.Item) (authzen.Decision, error) {
	decision, err := ev.decide(item)
	if err != nil || decision.Allowed {
		return decision, err
	}
	return ev.rules.WithUserReason(decision, func() bool {
		base, err := ev.askBase(item)
		return err == nil && base.Allowed
	}), nil
}

// decide allows where the base engine does or a permit holds, and no forbid
// holds or fails. Evaluations, batches and searches all come here.
func (ev *evaluation) decide(item authzen.Item) (authzen.Decision, error) {
	verdict, err := ev.rules.Judge(item)
	if err != nil {
		return authzen.Decision{}, limit.Named(ev.ctx, err)
	}
	if verdict.Forbidden || verdict.Permitted {
		return ev.rules.Decision(verdict, authzen.Decision{}), nil
	}
	base, err := ev.askBase(item)
	if err == nil && base.Allowed {
		return base, nil
	}
	// A no stands only if nothing that might have allowed went without an answer.
	if err := cmp.Or(err, verdict.Unanswered); err != nil {
		return authzen.Decision{}, limit.Named(ev.ctx, err)
	}
	return ev.rules.Decision(verdict, base), nil
}

// DecideBatch is [Engine.Decide] for a batch, all of which sees one state. The items
// that are left when it has run for eight seconds are [authzen.Failed].
func (e *Engine) DecideBatch(ctx context.Context, batch authzen.Batch) (decisions []authzen.Decision, digest string, err error) {
	decisions, saw, err := e.decideBatch(ctx, batch)
	return decisions, saw.digest, err
}

func (e *Engine) decideBatch(ctx context.Context, batch authzen.Batch) (decisions []authzen.Decision, saw basis, err error) {
	if err := batch.Validate(); err != nil {
		return nil, saw, err
	}
	saw, err = e.evaluate(ctx, batch.Defaults, authzen.WantsExplanation(ctx), func(ev *evaluation) error {
		decisions = make([]authzen.Decision, 0, len(batch.Items))
		for i, item := range batch.Items {
			var decision authzen.Decision
			err := cmp.Or(batch.Request(i).Validate(), limit.Named(ev.ctx, ev.ctx.Err()))
			if err == nil {
				decision, err = ev.answer(item)
			}
			if err != nil {
				decision = authzen.Failed(err)
			}
			decisions = append(decisions, decision)
			ends := batch.Semantic.EndsAt(decision) && !ev.facts.Provisional()
			if ends || ctx.Err() != nil {
				break
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, saw, err
	}
	return decisions, saw, nil
}

// Evaluate is [Engine.Decide] for an [authzen.Evaluator].
func (e *Engine) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	decision, saw, err := e.decide(ctx, request)
	Answered(ctx, saw.digest, saw.zookie)
	return decision, err
}

// EvaluateBatch is [Engine.DecideBatch] for an [authzen.BatchEvaluator].
func (e *Engine) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	decisions, saw, err := e.decideBatch(ctx, batch)
	Answered(ctx, saw.digest, saw.zookie)
	return decisions, err
}
