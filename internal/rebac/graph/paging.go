package graph

import (
	"context"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/base/ids"
)

// bytesPerID is about what a list takes for an id, whose text is the index's.
const bytesPerID = 24

// shelves keep what the pages of a search have in common, for one view.
type shelves struct {
	resources ids.Shelf[shelfKey, []candidate]
	subjects  ids.Shelf[shelfKey, audience]
}

// shelfKey is a search's question, and the id that it gives: all strangers are
// one object.
type shelfKey struct {
	question
	id string
}

// shelvedCandidates are the same in all circumstances, since they take all terms
// to hold.
func (v *View) shelvedCandidates(ctx context.Context, q question, subjectID string) ([]candidate, error) {
	q.circumstances = circumstances{}
	return v.shelves.resources.Get(shelfKey{q, subjectID}, func() ([]candidate, int, error) {
		found, err := v.sortedCandidates(ctx, q, subjectID)
		return found, bytesPerID * cap(found), err
	})
}

// shelvedAudience has sorted lists. It is kept for one context, and serves until
// a relationship that it rests on expires.
func (v *View) shelvedAudience(ctx context.Context, q question, resourceID string) (audience, error) {
	find := func() (audience, int, error) {
		found, err := v.findSubjects(ctx, q, resourceID)
		slices.Sort(found.allowed)
		slices.Sort(found.denied)
		return found, bytesPerID*(len(found.allowed)+len(found.denied)) + len(q.context), err
	}
	key := shelfKey{q, resourceID}
	key.moment = 0
	found, err := v.shelves.subjects.Get(key, find)
	if err == nil && !found.span.has(time.Unix(0, q.moment)) {
		v.shelves.subjects.Drop(key)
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
