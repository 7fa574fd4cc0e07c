package openfga

import (
	"context"
	"net/http"
	"slices"

	"github.com/zentodo/zentodo/authzen"
)

// Wrap returns a PDP that asks client, the store's AuthZEN client, once the store
// has the tuples of the todos in question.
func (s *Store) Wrap(client authzen.PDP) authzen.PDP { return pdp{client, s} }

type pdp struct {
	authzen.PDP
	store *Store
}

// errUnfit is a denial, since no tuple can grant anything on such a resource.
var errUnfit = &authzen.Error{Status: http.StatusBadRequest, Message: "OpenFGA cannot hold this resource's id"}

func (p pdp) Evaluate(ctx context.Context, request authzen.Request) (authzen.Decision, error) {
	if err := request.Validate(); err != nil {
		return authzen.Decision{}, err
	}
	if err := p.store.rename(ctx, &request.Resource, request.Subject); err != nil {
		return authzen.Decision{}, err
	} else if !fits(request.Resource.ID, longestResourceID) {
		return authzen.Failed(errUnfit), nil
	}
	if err := p.store.prepare(ctx, []authzen.Resource{request.Resource}); err != nil {
		return authzen.Decision{}, err
	}
	return p.PDP.Evaluate(ctx, request)
}

// EvaluateBatch holds back an item whose id would make OpenFGA refuse them all.
func (p pdp) EvaluateBatch(ctx context.Context, batch authzen.Batch) ([]authzen.Decision, error) {
	if err := batch.Validate(); err != nil {
		return nil, err
	}
	decisions := make([]authzen.Decision, len(batch.Items))
	asked := authzen.Batch{Defaults: batch.Defaults}
	asked.Defaults.Resource = nil
	var places []int
	var resources []authzen.Resource
	for i, item := range batch.Items {
		request := batch.Request(i)
		if err := p.store.rename(ctx, &request.Resource, request.Subject); err != nil {
			return nil, err
		}
		item.Resource = &request.Resource
		if fits(item.Resource.ID, longestResourceID) {
			asked.Items, places, resources = append(asked.Items, item), append(places, i), append(resources, *item.Resource)
		} else {
			decisions[i] = authzen.Failed(errUnfit)
		}
	}
	if len(places) > 0 {
		if err := p.store.prepare(ctx, resources); err != nil {
			return nil, err
		}
		answers, err := p.PDP.EvaluateBatch(ctx, asked)
		if err != nil {
			return nil, err
		}
		for i, answer := range answers {
			decisions[places[i]] = answer
		}
	}
	if last := slices.IndexFunc(decisions, batch.Semantic.EndsAt); last >= 0 {
		decisions = decisions[:last+1]
	}
	return decisions, nil
}

// rename calls a user by their sub, as the tuples do. It finds the same user as
// GET /users does.
func (s *Store) rename(ctx context.Context, resource *authzen.Resource, caller authzen.Subject) error {
	if resource.Type != "user" || resource.ID == caller.ID {
		return nil
	}
	if stored, err := s.users.EntityContext(ctx, "user", resource.ID); stored != nil || err != nil {
		return err
	}
	for _, attribute := range []string{"email", "id"} {
		if id, err := s.users.FindContext(ctx, "user", attribute, resource.ID); id != "" || err != nil {
			resource.ID = id
			return err
		}
	}
	return nil
}

// prepare settles the todos among the resources.
func (s *Store) prepare(ctx context.Context, resources []authzen.Resource) error {
	var ids []string
	for _, resource := range resources {
		if resource.Type == "todo" && resource.ID != listID {
			ids = append(ids, resource.ID)
		}
	}
	for some := range slices.Chunk(slices.Compact(ids), todosPerStep) {
		if err := s.settle(ctx, some, false); err != nil {
			return err
		}
	}
	return nil
}
