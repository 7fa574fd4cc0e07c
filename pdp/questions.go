package pdp

import (
	"context"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
)

// Decide answers one question, and gives the [PDP.Digest] of the policy that
// answered it. In a context from [authzen.WithExplanation] the decision says why.
func (p *PDP) Decide(ctx context.Context, request authzen.Request) (decision authzen.Decision, digest string, err error) {
	return p.engine().Decide(ctx, request)
}

// DecideBatch is [PDP.Decide] for a batch, all of which sees one state. The items
// that are left when it has run for eight seconds are [authzen.Failed].
func (p *PDP) DecideBatch(ctx context.Context, batch authzen.Batch) (decisions []authzen.Decision, digest string, err error) {
	return p.engine().DecideBatch(ctx, batch)
}

// Evaluate is [PDP.Decide] for an [authzen.Evaluator].
func (p *PDP) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	return p.engine().Evaluate(ctx, request)
}

// EvaluateBatch is [PDP.DecideBatch] for an [authzen.BatchEvaluator].
func (p *PDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	return p.engine().EvaluateBatch(ctx, batch)
}

// Search returns one page of results, in the byte order of their ids or names.
func (p *PDP) Search(ctx context.Context, search authzen.Search) (authzen.Results, error) {
	return p.engine().Search(ctx, search)
}

// Filter says which rows of the caller's own table the subject may act on: just
// those whose evaluation is a yes. Where that cannot be said exactly, the error
// matches [authzen.ErrNoFilter] and names the rule.
func (p *PDP) Filter(ctx context.Context, request authzen.FilterRequest) (authzen.Filter, error) {
	return p.engine().Filter(ctx, request)
}

// RecordDigest returns a context whose question stores, in digest, the
// [PDP.Digest] of the policy that answered it. It is for callers that have only
// an [authzen.PDP]; [PDP.Decide] returns the same.
func RecordDigest(ctx context.Context, digest *string) context.Context {
	return engine.RecordBasis(ctx, digest)
}
