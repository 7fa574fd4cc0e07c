package graph

import (
	"slices"
	"sync/atomic"
	"time"
)

// maxExplained is how many bytes of explanations one lent view gives.
const maxExplained = 16 << 20

// batch is what the questions of one batch or search share.
type batch struct {
	view View
	// moment is when its questions are asked, if any relationship has terms.
	moment    time.Time
	explained atomic.Int64
	// walker has what the latest checks found out about their subject.
	walker atomic.Pointer[walker]
	// subjectSearches spare a search for subjects one walk for each of its results.
	subjectSearches atomic.Pointer[subjectSearch]
}

// subjectSearch has sorted lists, and answers its query for any subject's id.
type subjectSearch struct {
	resolvedQuery
	foundSubjects
	earlier *subjectSearch
}

// Lend returns a copy of the view that remembers between questions, and answers
// them all at one moment, until [View.Return].
func (v *View) Lend() *View {
	b := &batch{view: *v}
	b.view.batch = b
	if v.hasTerms() {
		b.moment = v.now()
	}
	return &b.view
}

// Return ends the use of a view from [View.Lend].
func (v *View) Return() { v.batch.walker.Swap(nil).release() }

func (b *batch) remember(q resolvedQuery, found foundSubjects) {
	if b != nil && q.resource != unknownObject { // One unknown object's `self` is not another's.
		b.subjectSearches.Store(&subjectSearch{q, found, b.subjectSearches.Load()})
	}
}

func (b *batch) recall(v *View, q resolvedQuery) (allowed, known bool) {
	if b == nil {
		return false, false
	}
	id := v.index.object(q.subject.object).id
	q.subject.object = unknownObject
	for a := b.subjectSearches.Load(); a != nil; a = a.earlier {
		if a.resolvedQuery == q {
			_, isAllowed := slices.BinarySearch(a.allowed, id)
			_, isDenied := slices.BinarySearch(a.denied, id)
			allowed = isAllowed || a.others && !isDenied
			return allowed, allowed || !a.conditional
		}
	}
	return false, false
}
