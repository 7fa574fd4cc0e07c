package graph

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// maxExplained is how many bytes of explanations one borrower gets.
const maxExplained = 16 << 20

// memory is what the questions of one batch or search share.
type memory struct {
	view View
	// moment is when its questions are asked, if any relationship has terms.
	moment    time.Time
	explained atomic.Int64
	// walker has what the latest checks found out about their subject.
	walker atomic.Pointer[walker]
	// audiences spare a search for subjects one walk for each of its results.
	audiences atomic.Pointer[knownAudience]
}

// knownAudience has sorted lists, and answers its question for any subject's id.
type knownAudience struct {
	question
	audience
	earlier *knownAudience
}

var memories = sync.Pool{New: func() any { return new(memory) }}

// Lend returns a copy of the view that remembers between questions, and answers
// them all at one moment, until [View.Return].
func (v *View) Lend() *View {
	m := memories.Get().(*memory)
	m.view = *v
	if m.view.memory = m; v.hasTerms() {
		m.moment = v.now()
	}
	return &m.view
}

// Return ends the use of a view from [View.Lend].
func (v *View) Return() {
	m := v.memory
	m.walker.Load().release()
	*m = memory{}
	memories.Put(m)
}

func (m *memory) remember(q question, found audience) {
	if m != nil && q.resource != stranger { // One stranger's `self` is not another's.
		m.audiences.Store(&knownAudience{q, found, m.audiences.Load()})
	}
}

func (m *memory) recall(v *View, q question) (allowed, known bool) {
	if m == nil {
		return false, false
	}
	id := v.index.object(q.subject.object).id
	q.subject.object = stranger
	for a := m.audiences.Load(); a != nil; a = a.earlier {
		if a.question == q {
			_, isAllowed := slices.BinarySearch(a.allowed, id)
			_, isDenied := slices.BinarySearch(a.denied, id)
			allowed = isAllowed || a.others && !isDenied
			return allowed, allowed || !a.doubtful
		}
	}
	return false, false
}
