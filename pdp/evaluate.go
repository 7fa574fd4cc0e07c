package pdp

import (
	"context"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/rebac"
)

type digestKey struct{}

// RecordDigest returns a context whose question stores, in digest, the
// [PDP.Digest] of the policy that answered it. Asking before or after could
// name the wrong one across a reload.
func RecordDigest(ctx context.Context, digest *string) context.Context {
	return context.WithValue(ctx, digestKey{}, digest)
}

// state is one policy and, where a question needs them, its relationships.
type state struct {
	*snapshot
	view *rebac.View
	// viewError says why there is no view although one is needed.
	viewError error
}

// answer calls use once, with a consistent state. Only a question that needs
// the relationships waits for them, so the others outlive the database.
func (p *PDP) answer(ctx context.Context, needsGraph func(*snapshot) bool, use func(state)) {
	current := state{snapshot: p.current.Load()}
	answered := false
	if needsGraph(current.snapshot) {
		current.viewError = p.graph.Read(ctx, "", func(view *rebac.View) error {
			// A reload swaps the snapshot while it has the graph to itself, so
			// the one seen here belongs to the view.
			current.snapshot, current.view, answered = p.current.Load(), view, true
			use(current)
			return nil
		})
	}
	if !answered {
		use(current)
	}
	if digest, ok := ctx.Value(digestKey{}).(*string); ok {
		*digest = current.digest
	}
}

func (s *snapshot) isRelational(resourceType string) bool {
	return s.engines[resourceType] == relationshipEngine
}

// Evaluate answers one question. In a context from [authzen.WithExplanation]
// the decision says why.
func (p *PDP) Evaluate(ctx context.Context, request authzen.Request) (decision authzen.Decision, err error) {
	if err := request.Validate(); err != nil {
		return decision, err
	}
	explain := authzen.WantsExplanation(ctx)
	p.answer(ctx, func(s *snapshot) bool { return s.isRelational(request.Resource.Type) }, func(s state) {
		switch s.engines[request.Resource.Type] {
		case cedarEngine:
			decision = s.cedar.Decide(request, explain)
		case casbinEngine:
			decision = s.casbin.Decide(request, explain)
		default:
			decision, err = s.decideByRelationships(ctx, request, explain)
		}
	})
	return decision, err
}

func (s state) decideByRelationships(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	if s.view == nil {
		return authzen.Decision{}, s.viewError
	}
	return s.view.Decide(ctx, request, explain)
}

// EvaluateBatch answers all of a batch from one policy and one state of the
// relationships.
func (p *PDP) EvaluateBatch(ctx context.Context, batch authzen.Batch) (decisions []authzen.Decision, err error) {
	if err := batch.Validate(); err != nil {
		return nil, err
	}
	needsGraph := func(s *snapshot) bool {
		isRelational := func(item authzen.Item) bool { return item.Resource != nil && s.isRelational(item.Resource.Type) }
		return isRelational(batch.Defaults) || slices.ContainsFunc(batch.Items, isRelational)
	}
	// The other engines take their turn afterwards, when no change waits for them.
	var policy *snapshot
	p.answer(ctx, needsGraph, func(s state) { policy, decisions = s.snapshot, s.decideRelational(ctx, batch) })
	return policy.decideRest(ctx, batch, decisions)
}

// decideRelational returns a decision for each item, and fills in those on
// relationships, as far as the batch can go.
func (s state) decideRelational(ctx context.Context, batch authzen.Batch) []authzen.Decision {
	explain := authzen.WantsExplanation(ctx)
	decisions := make([]authzen.Decision, len(batch.Items))
	if s.view == nil && s.viewError == nil { // No item needs relationships.
		return decisions
	}
	for i := 0; i < len(decisions) && ctx.Err() == nil; i++ {
		request := batch.Request(i)
		if !s.isRelational(request.Resource.Type) || request.Validate() != nil {
			continue
		}
		var err error
		if decisions[i], err = s.decideByRelationships(ctx, request, explain); err != nil {
			decisions[i] = authzen.Failed(err)
		}
		if batch.Semantic.EndsAt(decisions[i]) {
			break
		}
	}
	return decisions
}

// decideRest fills in the other decisions, and cuts them off where the batch ends.
func (s *snapshot) decideRest(ctx context.Context, batch authzen.Batch, decisions []authzen.Decision) ([]authzen.Decision, error) {
	explain := authzen.WantsExplanation(ctx)
	// Each engine prepares the defaults once, however many items share them.
	cedarBatch, casbinBatch := s.cedar.Batch(batch.Defaults, explain), s.casbin.Batch(batch.Defaults, explain)

	for i, item := range batch.Items {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		request := batch.Request(i)
		switch engine, err := s.engines[request.Resource.Type], request.Validate(); {
		case err != nil:
			decisions[i] = authzen.Failed(err)
		case engine == cedarEngine:
			decisions[i] = cedarBatch.Decide(item)
		case engine == casbinEngine:
			decisions[i] = casbinBatch.Decide(item)
		}
		if batch.Semantic.EndsAt(decisions[i]) {
			return decisions[:i+1], nil
		}
	}
	return decisions, nil
}
