package rebac

import (
	"context"
	"slices"

	"github.com/zentodo/zentodo/authzen"
)

// Decide answers an AuthZEN request, whose action is a permission or relation.
// A name that the schema lacks, or an id that no relationship could have, is a
// plain no. With explain, a yes has the relationships that gave it in its
// context's "path", until the explanations of one read have filled 16 MiB.
func (v *View) Decide(ctx context.Context, request authzen.Request, explain bool) (authzen.Decision, error) {
	query := v.query(request.Subject, request.Action, request.Resource)
	q, refusal := v.resolve(query, given{resource: true, subject: true})
	switch {
	case refusal == nil && explain:
		return v.explainWithinLimit(ctx, query, q)
	case refusal == nil:
		allowed, err := v.check(ctx, q)
		return authzen.Decision{Allowed: allowed}, err
	case explain:
		return authzen.Explained(false, "Nothing can allow this: "+refusal.Error()+"."), nil
	}
	return authzen.Decision{}, nil
}

func (v *View) query(s authzen.Subject, a authzen.Action, r authzen.Resource) Query {
	if s.Identity != "" && v.index.find(s.Type, s.ID) == stranger &&
		checkID("subjectId", s.ID) == nil && v.index.find(s.Type, s.Identity) != stranger {
		s.ID = s.Identity
	}
	return Query{ResourceType: r.Type, ResourceID: r.ID, Permission: a.Name, SubjectType: s.Type, SubjectID: s.ID}
}

// Search returns, in ascending order, the first limit ids or permissions after
// a given one for which [View.Decide] says yes. Of the subjects that a wildcard
// allows, it finds those that some relationship mentions.
func (v *View) Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	query := v.query(search.Subject, search.Action, search.Resource)
	switch search.Target {
	case authzen.Resources:
		if q, refusal := v.resolve(query, given{subject: true}); refusal == nil {
			return v.findResources(ctx, q, query.SubjectID, after, limit)
		}
	case authzen.Subjects:
		if q, refusal := v.resolve(query, given{resource: true}); refusal == nil {
			return v.searchSubjects(ctx, q, after, limit)
		}
	case authzen.Actions:
		return v.searchActions(ctx, search, after, limit)
	}
	return nil, nil
}

func (v *View) searchSubjects(ctx context.Context, q question, after string, limit int) ([]string, error) {
	found, err := v.findSubjects(ctx, q, "")
	if err != nil {
		return nil, err
	}
	first := firstIDs{after: after, limit: max(limit, 0)}
	if !found.others {
		for _, id := range found.allowed {
			first.offer(id)
		}
		return first.sorted(), nil
	}
	denied := map[string]bool{everyone: true}
	for _, id := range found.denied {
		denied[id] = true
	}
	for id := range v.index.ids[q.subject.definition.name] {
		if !denied[id] {
			first.offer(id)
		}
	}
	return first.sorted(), ctx.Err()
}

func (v *View) searchActions(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	var names []string
	request := authzen.Request{Subject: search.Subject, Resource: search.Resource}
	for _, name := range v.policy.Permissions(search.Resource.Type) {
		if name <= after || len(names) >= limit {
			continue
		}
		request.Action.Name = name
		decision, err := v.Decide(ctx, request, false)
		if err != nil {
			return nil, err
		}
		if decision.Allowed {
			names = append(names, name)
		}
	}
	return names, nil
}

// firstIDs keeps one page of the ids that it is offered, without sorting all.
type firstIDs struct {
	after  string
	limit  int
	ids    []string
	cutoff string // once set, no id from here on can be on the page
}

func (f *firstIDs) offer(id string) {
	if id <= f.after || f.cutoff != "" && id >= f.cutoff {
		return
	}
	if f.ids = append(f.ids, id); len(f.ids)/2 > f.limit {
		f.sorted()
	}
}

func (f *firstIDs) sorted() []string {
	if slices.Sort(f.ids); len(f.ids) > f.limit {
		f.ids, f.cutoff = f.ids[:f.limit], f.ids[f.limit]
	}
	return f.ids
}
