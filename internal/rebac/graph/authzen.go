package graph

import (
	"cmp"
	"context"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Decide answers an AuthZEN request, whose action is a permission or relation.
// A name that the schema lacks, or an id that no relationship could have, is a
// plain no. With explain, a yes has the relationships that gave it in its
// context's "path", until the explanations of one lent view have filled 16 MiB.
func (v *View) Decide(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	query := v.query(request.Subject, request.Action, request.Resource, request.Context)
	q, refusal := v.resolve(query, given{resource: true, subject: true})
	switch {
	case refusal == nil && explain:
		return v.explainWithinLimit(ctx, query, q)
	case refusal == nil:
		answer, err := v.check(ctx, q)
		return answer.Decision(), err
	case explain:
		return authzen.Explained(false, "No relationship can allow this: "+refusal.Error()+"."), nil
	}
	return authzen.Decision{}, nil
}

func (v *View) query(s authzen.Subject, a authzen.Action, r authzen.Resource, given map[string]any) Query {
	if s.Identity != "" && !v.names(v.index.find(s.Type, s.ID)) &&
		tuple.CheckID("subjectId", s.ID) == nil && v.names(v.index.find(s.Type, s.Identity)) {
		s.ID = s.Identity
	}
	return Query{ResourceType: r.Type, ResourceID: r.ID, Permission: a.Name, SubjectType: s.Type, SubjectID: s.ID, Context: given}
}

// Holds is [View.Decide] for a rule, which may deny by the answer. So an id that
// no relationship could have is a [noanswer.ErrInvalid], since a wildcard might
// stand for it, and missing context is a [noanswer.MissingContextError].
// Only a yes is explained.
func (v *View) Holds(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	query := v.query(request.Subject, request.Action, request.Resource, request.Context)
	q, refusal := v.resolve(query, given{resource: true, subject: true})
	if refusal != nil {
		if err := cmp.Or(tuple.CheckID("the subject's id", request.Subject.ID), tuple.CheckID("the object's id", request.Resource.ID)); err != nil {
			return authzen.Decision{}, noanswer.Invalid("%v", err)
		}
		return authzen.Decision{}, nil
	}
	answer, err := v.check(ctx, q)
	switch {
	case err != nil:
		return authzen.Decision{}, err
	case len(answer.MissingContext) > 0:
		return authzen.Decision{}, noanswer.MissingContextError(answer.MissingContext)
	case answer.Allowed && explain:
		return v.explainWithinLimit(ctx, query, q)
	}
	return answer.Decision(), nil
}

// Mentions reports whether some relationship names an object.
func (v *View) Mentions(objectType, id string) bool {
	return id != tuple.Everyone && v.names(v.index.find(objectType, id))
}

// names does not count what has expired, so that its clearing changes no answer.
func (v *View) names(o objectID) bool {
	if !v.hasTerms() {
		return o != unknownObject
	}
	now := v.now()
	return slices.ContainsFunc(v.index.object(o).edges, func(e edge) bool {
		terms := v.index.terms(link{o, e})
		return terms == nil || !terms.Expired(now)
	})
}

// Mentioned streams the objects of a type that relationships name.
func (v *View) Mentioned(objectType string) ids.Cursor {
	all := v.index.ids(objectType)
	return ids.Func(func(from string) (first string) {
		all.Ascend(from, func(id string, o objectID) bool {
			if id != tuple.Everyone && v.names(o) {
				first = id
			}
			return first == ""
		})
		return first
	})
}

// Candidates streams at least the subjects or resources for which [View.Decide]
// says yes. Under a wildcard that is [ids.Everything].
func (v *View) Candidates(ctx context.Context, search authzen.Search) (ids.Cursor, error) {
	query := v.query(search.Subject, search.Action, search.Resource, search.Context)
	q, refusal := v.resolve(query, given{resource: search.Target == authzen.Subjects, subject: search.Target == authzen.Resources})
	if refusal != nil {
		return ids.Nothing, nil //nolint:nilerr // What the schema lacks is a plain no.
	}
	if search.Target == authzen.Resources {
		found, err := v.cachedCandidates(ctx, q, query.SubjectID)
		return ids.Indexed(len(found), func(i int) string { return found[i].id }), err
	}
	found, err := v.cachedSubjects(ctx, q, query.ResourceID)
	if err != nil {
		return nil, err
	}
	v.batch.remember(q, found)
	if found.others {
		return ids.Everything, nil
	}
	return ids.Of(found.allowed...), nil
}

// Search returns, in ascending order, the first limit ids or permissions after
// a given one for which [View.Decide] says yes.
func (v *View) Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	return v.policy.Search(ctx, Held{v}, search, after, limit)
}

// Search is [View.Search] for any relationships under the policy.
func (p *Policy) Search(ctx context.Context, v Answerer, search authzen.Search, after string, limit int) (_ []string, err error) {
	request := authzen.Request{Subject: search.Subject, Action: search.Action, Resource: search.Resource, Context: search.Context}
	open, candidates := &request.Action.Name, ids.Of(p.Permissions(search.Resource.Type)...)
	switch search.Target {
	case authzen.Subjects:
		open, request.Subject.Identity = &request.Subject.ID, ""
	case authzen.Resources:
		open = &request.Resource.ID
	}
	if search.Target != authzen.Actions {
		if candidates, err = v.Candidates(ctx, search); err != nil {
			return nil, err
		} else if ids.IsEverything(candidates) {
			candidates = v.Mentioned(ctx, search.Subject.Type)
		}
	}
	return ids.Page(candidates, after, limit, func(id string) (bool, error) {
		*open = id
		decision, err := v.Decide(ctx, request, false)
		return decision.Allowed, err
	})
}
