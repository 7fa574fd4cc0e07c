package graph

import (
	"context"
	"iter"
	"runtime"
	"slices"
	"strings"
)

// findResources returns the allowed ids. A walk back from the subject finds the
// candidates, and the ordinary check confirms each.
func (v *View) findResources(ctx context.Context, q question, subjectID string) (ids []string, certain bool, err error) {
	candidates, err := v.sortedCandidates(ctx, q, subjectID)
	if err != nil {
		return nil, false, err
	}
	w := walker{inquiry: v.inquire(ctx, q), found: make(map[node]finding, len(candidates)/2), lists: true}
	ids, certain = make([]string, 0, len(candidates)), true
	for _, c := range candidates {
		answer, err := w.decide(c.object, q.permission)
		if err != nil {
			return nil, false, err
		}
		if certain = certain && answer.MissingContext == nil; answer.Allowed {
			ids = append(ids, c.id)
		}
	}
	return ids, certain, nil
}

type candidate struct {
	id     string
	object objectID
}

// sortedCandidates returns the objects that the subject's [climb] leads to.
func (v *View) sortedCandidates(ctx context.Context, q question, subjectID string) ([]candidate, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c := climb{view: v, ways: v.waysTo(q.permission), subject: q.subject, steps: noStepLimit}
	objects := v.index.collect(c.objects(ctx))
	if c.err != nil {
		return nil, c.err
	}
	v.index.warm(objects)
	candidates := make([]candidate, len(objects))
	for i, o := range objects {
		if candidates[i] = (candidate{v.index.object(o).id, o}); o == stranger { // the subject's own object
			candidates[i].id = subjectID
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return strings.Compare(a.id, b.id) })
	return slices.CompactFunc(candidates, func(a, b candidate) bool { return a.object == b.object }), nil
}

// collect keeps few repeats, however many groups lead to the same objects. It
// marks what it has seen only once the marks cost less than the work so far.
func (x *index) collect(all iter.Seq[objectID]) (objects []objectID) {
	var seen []uint64
	words := int(x.unused)/64 + 1
	for o := range all {
		if seen == nil && len(objects) == words {
			seen = make([]uint64, words)
		}
		if seen != nil {
			word, bit := &seen[o/64], uint64(1)<<(o%64)
			if *word&bit != 0 {
				continue
			}
			*word |= bit
		}
		objects = append(objects, o)
	}
	return objects
}

// warm brings objects into the processor's cache. It waits for many at once in
// so short a loop, where the sort and the checks would wait for each in turn.
func (x *index) warm(objects []objectID) {
	var sum edge
	for _, o := range objects {
		if at := x.object(o); len(at.edges) > 0 && at.id != "" {
			sum += at.edges[0] + edge(at.id[0])
		}
	}
	runtime.KeepAlive(sum)
}
