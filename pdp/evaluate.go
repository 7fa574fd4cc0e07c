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
	p.answer(ctx, needsGraph, func(s state) { decisions, err = s.decideAll(ctx, batch) })
	return decisions, err
}

func (s state) decideAll(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	explain := authzen.WantsExplanation(ctx)
	// Each engine prepares the defaults once, however many items share them.
	cedarBatch, casbinBatch := s.cedar.Batch(batch.Defaults, explain), s.casbin.Batch(batch.Defaults, explain)

	decisions := make([]authzen.Decision, 0, len(batch.Items))
	for i, item := range batch.Items {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var decision authzen.Decision
		request := batch.Request(i)
		err := request.Validate()
		switch engine := s.engines[request.Resource.Type]; {
		case err != nil:
		case engine == cedarEngine:
			decision = cedarBatch.Decide(item)
		case engine == casbinEngine:
			decision = casbinBatch.Decide(item)
		default:
			decision, err = s.decideByRelationships(ctx, request, explain)
		}
		if err != nil {
			decision = authzen.Failed(err)
		}
		if decisions = append(decisions, decision); batch.Semantic.EndsAt(decision) {
			break
		}
	}
	return decisions, nil
}
