package spicedb

import (
	"cmp"
	"context"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
)

// maxGatherings is how often the checks of one evaluation are gathered. Any that
// only those answers lead to are then made one by one.
const maxGatherings = 4

// Evaluate implements [facts.Remote].
//
// A request for each check would make a batch or a search slow. So a pass gets
// guesses, which shows the checks that it needs, and the next pass has their
// answers from one request. The pass that needs no guess is the one that counts.
func (s *Store) Evaluate(ctx context.Context, schema *graph.View, evaluate func(facts.Relationships) error) error {
	v := s.newView(schema, "")
	v.underRules = true
	for pass := 1; ; pass++ {
		v.gathering, v.guessed = pass <= maxGatherings, nil
		err := evaluate(v)
		v.fetch(ctx, v.guessed)
		if v.void != nil || len(v.guessed) == 0 {
			return cmp.Or(v.void, err)
		}
	}
}

// Provisional implements [facts.Relationships].
func (v *view) Provisional() bool { return len(v.guessed) > 0 }

func (q permissionQuery) forAnyResource() permissionQuery {
	q.resource.ID = ""
	return q
}

func (q permissionQuery) forAnySubject() permissionQuery {
	q.subject.Object.ID = ""
	return q
}

// guess goes by the look-ups, so that a search gathers no more checks than its page needs.
func (v *view) guess(q permissionQuery) graph.Answer {
	ofResources, ofSubjects := v.lookedUp[q.forAnyResource()], v.lookedUp[q.forAnySubject()]
	return graph.Answer{Allowed: ofResources.named[q.resource.ID] || ofSubjects.named[q.subject.Object.ID] || ofSubjects.wildcard}
}

func (v *view) check(ctx context.Context, query graph.Query) (graph.Answer, error) {
	q, err := v.questionOf(query)
	if err != nil {
		return graph.Answer{}, err
	}
	if _, known := v.outcomes[q]; !known && v.gathering {
		v.outcomes[q], v.guessed = outcome{Answer: v.guess(q)}, append(v.guessed, q)
	} else if !known {
		v.fetch(ctx, []permissionQuery{q})
	}
	return v.outcomes[q].Answer, v.outcomes[q].err
}
