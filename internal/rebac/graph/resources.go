package graph

import (
	"context"
	"slices"
	"strings"
)

// findResources returns the allowed ids. A walk back from the subject finds the
// candidates, and the ordinary check confirms each.
func (v *View) findResources(ctx context.Context, q resolvedQuery, subjectID string) (ids []string, certain bool, err error) {
	candidates, err := v.sortedCandidates(ctx, q, subjectID)
	if err != nil {
		return nil, false, err
	}
	w := walker{evaluation: v.newEvaluation(ctx, q), found: make(map[node]finding, len(candidates)/2), lists: true}
	ids, certain = make([]string, 0, len(candidates)), true
	for _, c := range candidates {
		answer, err := w.decide(c.object, q.permission)
		if err != nil {
			return nil, false, err
		}
		certain = certain && answer.MissingContext == nil
		if answer.Allowed {
			ids = append(ids, c.id)
		}
	}
	return ids, certain, nil
}

type candidate struct {
	id     string
	object objectID
}

// sortedCandidates returns the objects that the subject's [reverseWalk] leads to.
func (v *View) sortedCandidates(ctx context.Context, q resolvedQuery, subjectID string) ([]candidate, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c := reverseWalk{view: v, reachability: v.reachabilityOf(q.permission), subject: q.subject, steps: noStepLimit}
	var candidates []candidate
	seen := map[objectID]bool{}
	for o := range c.objects(ctx) {
		if seen[o] {
			continue
		}
		seen[o] = true
		id := v.index.object(o).id
		if o == unknownObject { // the subject's own object
			id = subjectID
		}
		candidates = append(candidates, candidate{id, o})
	}
	if c.err != nil {
		return nil, c.err
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return strings.Compare(a.id, b.id) })
	return candidates, nil
}
