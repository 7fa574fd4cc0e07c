package graph

import (
	"context"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/base/ids"
)

// bytesPerID is about what a list takes for an id, whose text is the index's.
const bytesPerID = 24

// searchCache keeps what the pages of a search have in common, for one view.
type searchCache struct {
	resources ids.Cache[searchKey, []candidate]
	subjects  ids.Cache[searchKey, foundSubjects]
}

// searchKey has the id that a search gives too, since all unknown objects have one objectID.
type searchKey struct {
	resolvedQuery
	id string
}

// cachedCandidates are the same in every environment, since they take all terms
// to hold.
func (v *View) cachedCandidates(ctx context.Context, q resolvedQuery, subjectID string) ([]candidate, error) {
	q.environment = environment{}
	return v.searchCache.resources.Get(searchKey{q, subjectID}, func() ([]candidate, int, error) {
		found, err := v.sortedCandidates(ctx, q, subjectID)
		return found, bytesPerID * cap(found), err
	})
}

// cachedSubjects has sorted lists. It is kept for one context, and serves until
// a relationship that it rests on expires.
func (v *View) cachedSubjects(ctx context.Context, q resolvedQuery, resourceID string) (foundSubjects, error) {
	find := func() (foundSubjects, int, error) {
		found, err := v.findSubjects(ctx, q, resourceID)
		slices.Sort(found.allowed)
		slices.Sort(found.denied)
		return found, bytesPerID*(len(found.allowed)+len(found.denied)) + len(q.context), err
	}
	key := searchKey{q, resourceID}
	key.moment = 0
	found, err := v.searchCache.subjects.Get(key, find)
	if err == nil && !found.span.has(time.Unix(0, q.moment)) {
		v.searchCache.subjects.Drop(key)
		found, _, err = find()
	}
	return found, err
}

// span is the time in which some relationships that may expire all stay as they
// are. An end that is zero is open.
type span struct{ from, until time.Time }

func (s span) has(t time.Time) bool {
	return !t.Before(s.from) && (s.until.IsZero() || t.Before(s.until))
}

// narrow takes in one more expiry, as seen from a moment within the span.
func (s *span) narrow(now, expiry time.Time) {
	switch {
	case !s.has(expiry):
	case expiry.After(now):
		s.until = expiry
	default:
		s.from = expiry
	}
}
