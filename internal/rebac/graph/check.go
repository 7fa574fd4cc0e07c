package graph

import (
	"context"
	"sync"

	"github.com/zentodo/zentodo/internal/rebac/zed"
)

// MaxDepth is how many relationships in a row a question may follow from its
// resource. An answer that depends on what lies further off is an error.
const MaxDepth = 1000

// maxCalls bounds the walker's stack, however many permissions lie between
// one relationship and the next.
const maxCalls = 20 * MaxDepth

// verdict is a truth value, ordered so that "or" is max and "and" is min.
type verdict uint8

const (
	no verdict = iota
	undecided
	yes
)

func (v verdict) not() verdict { return yes - v }

// finding is a verdict and how many relationships in a row it rests on.
type finding struct {
	verdict verdict
	pending bool // the walk is still inside this node
	height  int32
}

func (f finding) or(g finding) finding {
	return finding{verdict: max(f.verdict, g.verdict), height: max(f.height, g.height)}
}

func (f finding) and(g finding) finding {
	return finding{verdict: min(f.verdict, g.verdict), height: max(f.height, g.height)}
}

// walker answers questions about one subject, depth first, and stops as soon
// as the answer is certain. It never assumes a verdict, so all that it
// remembers holds wherever it is met again; cycles and whatever else it cannot
// settle go to a [circuit], which defines the answer.
type walker struct {
	evaluation
	found map[node]finding
	// lists says that it is asked about each resource once, so that only what lies
	// behind them is worth remembering.
	lists          bool
	calls          int
	visits         int
	heightSearches int
	err            error
}

// walkers spare each check a new map, without which it takes about 40% longer.
var walkers = sync.Pool{New: func() any { return &walker{found: map[node]finding{}} }}

// check goes on with the walker of the view's last check, if that was about
// the same subject in the same environment.
func (v *View) check(ctx context.Context, q resolvedQuery) (Answer, error) {
	if err := ctx.Err(); err != nil {
		return Answer{}, err
	}
	if allowed, known := v.batch.recall(v, q); known {
		return Answer{Allowed: allowed}, nil
	}
	var w *walker
	if v.batch != nil {
		w = v.batch.walker.Swap(nil)
	}
	if w == nil || w.subject != q.subject || w.environment != q.environment || w.err != nil {
		w.release()
		w = walkers.Get().(*walker)
	}
	w.ctx, w.view, w.subject, w.environment = ctx, v, q.subject, q.environment
	answer, err := w.decide(q.resource, q.permission)
	if v.batch != nil {
		w = v.batch.walker.Swap(w)
	}
	w.release()
	return answer, err
}

func (w *walker) release() {
	// Clearing a large map would slow every later check.
	if w != nil && len(w.found) <= 256 {
		clear(w.found)
		*w = walker{found: w.found}
		walkers.Put(w)
	}
}

func (w *walker) decide(o objectID, m *zed.Member) (Answer, error) {
	if f := w.visit(o, m, 0); w.err != nil || f.verdict != undecided {
		return Answer{Allowed: w.err == nil && f.verdict == yes}, w.err
	}
	c := w.solve(newNode(o, m))
	if w.err == nil && c.verdict(rootGate) == undecided && len(c.horizon) > 0 {
		// The shortest way to a node may lie through one that solve took as known.
		c, w.err = w.solveFor(newNode(o, m), nil)
	}
	if w.err != nil {
		return Answer{}, w.err
	}
	return c.answer()
}

// visit evaluates a node that lies depth relationships from the resource.
func (w *walker) visit(o objectID, m *zed.Member, depth int32) finding {
	w.visits++
	if w.visits%1024 == 0 && w.err == nil {
		w.err = w.ctx.Err()
	}
	var f finding
	switch {
	case w.needsOtherPolicy(o) != nil:
		return finding{verdict: undecided}
	case w.subject.is(o, m):
		return finding{verdict: yes}
	case depth == w.view.policy.maxDepth, w.calls == maxCalls, w.err != nil:
		return finding{verdict: undecided}
	case m.Leaf:
		return w.relation(o, m, depth)
	case w.lists && w.calls == 0:
		f = w.expand(o, m, depth)
	default:
		f = w.recall(o, m, depth)
	}
	if depth+f.height > w.view.policy.maxDepth {
		return finding{verdict: undecided}
	}
	return f
}

// recall expands a node only the first time.
func (w *walker) recall(o objectID, m *zed.Member, depth int32) finding {
	n := newNode(o, m)
	f, seen := w.found[n]
	switch {
	case f.pending:
		w.solve(n)
		f = w.found[n]
	case !seen:
		w.found[n] = finding{verdict: undecided, pending: true}
		f = w.expand(o, m, depth)
		w.found[n] = f
	}
	return f
}

func (w *walker) expand(o objectID, m *zed.Member, depth int32) (f finding) {
	w.calls++
	if m.Rule != nil {
		f = w.evaluate(o, m.Rule, depth)
	} else {
		f = w.relation(o, m, depth)
	}
	w.calls--
	return f
}

// solve settles a node, and with it those that it depends on, or sets w.err.
func (w *walker) solve(n node) (c *circuit) {
	c, w.err = w.solveFor(n, w.found)
	if w.err == nil {
		c.share(w.found)
	}
	return c
}

func (w *walker) relation(o objectID, m *zed.Member, depth int32) finding {
	list := w.view.index.object(o).edges
	f := finding{verdict: no, height: 1}
	for _, t := range m.Subjects {
		if !w.subject.fits(t) {
			continue
		}
		if e, found := list.naming(w.view.labels[t.Slot], t.Wildcard, w.subject.object); found {
			f.verdict = max(f.verdict, w.checkTerms(t, o, e).verdict)
			if f.verdict == yes {
				return f
			}
		}
	}
	for _, t := range m.Subjects {
		f = f.or(w.anyOf(o, t, t.Set, depth))
		if f.verdict == yes {
			break
		}
	}
	return f
}

// anyOf asks for a member at the far end of any of an object's relationships
// with subjects of the type t. A nil member is one that the far type lacks.
func (w *walker) anyOf(o objectID, t *zed.SubjectType, m *zed.Member, depth int32) finding {
	f := finding{verdict: no, height: 1}
	if m == nil {
		return f
	}
	l := w.view.labels[t.Slot]
	list := w.view.index.follow(o, l)
	// The subject does not lead to an orphaned ban, so its side would miss one.
	if len(list) >= w.view.policy.minWide && w.err == nil && !w.view.AwaitsPolicy() {
		if f, settled := w.fromSubject(fanOut{o, hop{l, m}}, t, list, depth); settled {
			return f
		}
	}
	for i := 0; i < len(list) && f.verdict != yes; i++ {
		f = f.or(w.step(list[i], w.checkTerms(t, o, list[i]).verdict, m, depth))
	}
	return f
}

// step follows a relationship, as far as it counts. A nil member is one that the
// far type lacks.
func (w *walker) step(e edge, counts verdict, m *zed.Member, depth int32) finding {
	if m == nil || counts == no {
		return finding{verdict: no, height: 1}
	}
	f := w.visit(e.to(), m, depth+1)
	return finding{verdict: min(f.verdict, counts), height: f.height + 1}
}

func (w *walker) evaluate(o objectID, e *zed.Expression, depth int32) finding {
	f := finding{verdict: no, height: 1}
	switch e.Op {
	case zed.Reference:
		f = f.or(w.visit(o, e.Member, depth))
	case zed.Itself:
		if w.subject.isSelf(o) {
			f.verdict = yes
		}
	case zed.Union:
		for i := 0; i < len(e.Operands) && f.verdict != yes; i++ {
			f = f.or(w.evaluate(o, e.Operands[i], depth))
		}
	case zed.Intersection:
		f.verdict = yes
		for i := 0; i < len(e.Operands) && f.verdict != no; i++ {
			f = f.and(w.evaluate(o, e.Operands[i], depth))
		}
	case zed.Exclusion:
		f = w.evaluate(o, e.Operands[0], depth)
		if f.verdict != no {
			subtracted := w.evaluate(o, e.Operands[1], depth)
			subtracted.verdict = subtracted.verdict.not()
			f = f.and(subtracted)
		}
	case zed.AnyArrow:
		for i := 0; i < len(e.Targets) && f.verdict != yes; i++ {
			f = f.or(w.anyOf(o, e.Member.Subjects[i], e.Targets[i], depth))
		}
	case zed.AllArrow:
		f = w.allOf(o, e, depth)
	}
	return f
}

// allOf is a no where the relation is empty.
func (w *walker) allOf(o objectID, e *zed.Expression, depth int32) finding {
	f, first := finding{verdict: no, height: 1}, true
	for i, t := range e.Member.Subjects {
		for _, next := range w.view.index.follow(o, w.view.labels[t.Slot]) {
			s := w.checkTerms(t, o, next)
			if s.expired {
				continue
			}
			if far := w.step(next, s.verdict, e.Targets[i], depth); first {
				f, first = f.or(far), false
			} else {
				f = f.and(far)
			}
			if f.verdict == no {
				return f
			}
		}
	}
	return f
}
