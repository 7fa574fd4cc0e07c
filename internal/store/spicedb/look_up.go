package spicedb

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// unusedID is an id that no relationship can name.
var unusedID = strings.Repeat("?", maxIDBytes)

// lookUp returns the candidates for a valid query, and the check of any one of them.
func (v *view) lookUp(ctx context.Context, query graph.Query, target authzen.Target) (found lookUp, checkOf func(id string) permissionQuery, err error) {
	q, err := v.questionOf(query)
	if err != nil {
		return found, nil, err
	}
	find, openType, given := v.store.client.lookUpResources, q.resource.Type, q.subject.Object
	checkOf = func(id string) permissionQuery { q.resource.ID = id; return q }
	if target == authzen.Subjects {
		find, openType, given = v.store.client.lookUpSubjects, q.subject.Object.Type, q.resource
		checkOf = func(id string) permissionQuery { q.subject.Object.ID = id; return q }
	}
	open := checkOf("")
	if found, known := v.lookedUp[open]; known {
		return found, checkOf, nil
	}
	at, err := v.pinned(ctx)
	if err == nil {
		found, err = find(ctx, at, open)
	}
	if err != nil {
		return lookUp{}, nil, v.store.clientError(ctx, err)
	}
	for id := range found.named {
		if id != given.ID { // That one may be there as `self` alone.
			v.mentioned[object{openType, id}] = true
		}
	}
	if given.Type == openType && slices.Contains(v.schema.Policy().Selves(), openType) {
		found.named[given.ID] = true
	}
	v.lookedUp[open] = found
	return found, checkOf, nil
}

// checkCandidates checks each candidate of a query, and returns them sorted. Those who are
// denied matter only where a wildcard is among the allowed, and are nil otherwise.
func (v *view) checkCandidates(ctx context.Context, query graph.Query, target authzen.Target) (allowed, denied []string, err error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if err := v.schema.Validate(query, target == authzen.Subjects, target == authzen.Resources); err != nil {
		return nil, nil, err
	}
	found, checkOf, err := v.lookUp(ctx, query, target)
	if err != nil {
		return nil, nil, err
	}
	checks := map[string]permissionQuery{}
	for id := range found.named {
		checks[id] = checkOf(id)
	}
	if found.wildcard {
		checks[everyone] = checkOf(unusedID)
		// One whom the look-up fails to exclude would pass for allowed. Only those
		// can be excluded whom a relationship names that can deny.
		_, denying := v.schema.Policy().Narrow(tuple.Selection{SubjectType: query.SubjectType})
		for _, selection := range denying {
			if err := v.read(ctx, selection, func(r tuple.Stored) {
				if r.SubjectID != everyone {
					checks[r.SubjectID] = checkOf(r.SubjectID)
				}
			}); err != nil {
				return nil, nil, err
			}
		}
	}
	v.fetch(ctx, slices.Collect(maps.Values(checks)))
	allowed, denied = []string{}, []string{}
	for _, id := range slices.Sorted(maps.Keys(checks)) {
		switch checked := v.outcomes[checks[id]]; {
		case checked.err != nil:
			return nil, nil, checked.err
		case !checked.Allowed:
			denied = append(denied, id)
		case id == everyone || found.named[id]:
			allowed = append(allowed, id)
		}
	}
	if !slices.Contains(allowed, everyone) {
		denied = nil
	}
	return allowed, denied, nil
}

func (v *view) Resources(ctx context.Context, query graph.Query) ([]string, error) {
	allowed, _, err := v.checkCandidates(ctx, query, authzen.Resources)
	return allowed, err
}

func (v *view) Subjects(ctx context.Context, query graph.Query) (allowed, excluded []string, err error) {
	return v.checkCandidates(ctx, query, authzen.Subjects)
}

func (v *view) Candidates(ctx context.Context, search authzen.Search) (ids.Cursor, error) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	forSubjects := search.Target == authzen.Subjects
	query, err := v.queryOf(ctx, authzen.Request{Subject: search.Subject, Action: search.Action, Resource: search.Resource, Context: search.Context})
	if err != nil || v.schema.Validate(query, forSubjects, !forSubjects) != nil {
		return ids.Nothing, err
	}
	found, _, err := v.lookUp(ctx, query, search.Target)
	if found.wildcard {
		return ids.Everything, err
	}
	return ids.Of(slices.Sorted(maps.Keys(found.named))...), err
}
