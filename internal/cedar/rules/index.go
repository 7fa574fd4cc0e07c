package rules

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// IndexFrom is how many rules an action must have for the index to be quicker
// than trying each.
const IndexFrom = 8

// index is a tree that leads a question to the rules whose guards it passes.
type index struct {
	// rules have no further guard.
	rules    []*rule
	branches []*branch
}

// branch has the rules whose next guard makes one probe.
type branch struct {
	probe
	byValue      map[types.Value]*index
	all, forbids []*rule
}

// newIndex takes the rules in file order.
func newIndex(rules []*rule) *index {
	type place struct {
		*index
		probe
	}
	branches := map[place]*branch{}
	var add func(*index, *rule, []guard)
	add = func(at *index, r *rule, guards []guard) {
		if len(guards) == 0 {
			at.rules = append(at.rules, r)
			return
		}
		b := branches[place{at, guards[0].probe}]
		if b == nil {
			b = &branch{probe: guards[0].probe, byValue: map[types.Value]*index{}}
			branches[place{at, b.probe}], at.branches = b, append(at.branches, b)
		}
		b.all = append(b.all, r)
		if r.forbids {
			b.forbids = append(b.forbids, r)
		}
		for _, v := range guards[0].values {
			if b.byValue[v] == nil {
				b.byValue[v] = &index{}
			}
			add(b.byValue[v], r, guards[1:])
		}
	}
	root := &index{}
	for _, r := range rules {
		add(root, r, r.guards())
	}
	return root
}

// choose returns, in file order, at least the rules of the question's action
// that hold, and the forbids that fail. In a search, open is the variable that
// stands for any candidate. The result lasts until the next call.
func (q *question) choose(open string) []*rule {
	book, topic := q.policy.book, q.topic()
	if len(topic.rules) < IndexFrom {
		return topic.rules
	}
	// An explanation tells of the rules that do not hold, and checkOneEntity
	// looks at them too.
	byScopeAlone := book.byScopeAlone || q.explains || q.oneEntity && len(q.resource.properties) > 0
	w := walk{q, topic.action, open, byScopeAlone, q.chosen[:0]}
	w.visit(book.index)
	slices.SortFunc(w.found, func(a, b *rule) int { return a.number - b.number })
	q.chosen = slices.Compact(w.found)
	return q.chosen
}

// walk is one question's way through the index.
type walk struct {
	q            *question
	action       types.EntityUID
	open         string
	byScopeAlone bool
	found        []*rule
}

func (w *walk) visit(at *index) {
	if at == nil {
		return
	}
	w.found = append(w.found, at.rules...)
	for _, b := range at.branches {
		w.follow(b)
	}
}

func (w *walk) follow(b *branch) {
	p := w.q.resource
	if b.variable == principalVariable {
		p = w.q.subject
	}
	switch {
	case b.kind == actionProbe:
		w.visit(b.byValue[w.action])
	case b.kind == typeProbe:
		w.visit(b.byValue[types.String(p.uid.Type)])
	case b.variable == w.open:
		if b.kind == valueProbe { // A candidate may lack the attribute.
			w.found = append(w.found, b.forbids...)
		}
		for _, next := range b.byValue {
			w.visit(next)
		}
	case b.kind == entityProbe:
		w.visit(b.byValue[p.uid])
	case w.byScopeAlone:
		w.found = append(w.found, b.all...)
	case b.kind == ancestorProbe:
		w.followAncestors(b, p)
	default:
		w.followAttribute(b)
	}
}

// followAncestors leaves it to the rules to meet an error, as followAttribute does.
func (w *walk) followAncestors(b *branch, p *part) {
	if p.ancestry == nil {
		ancestry, err := w.q.entities.Ancestry(p.uid)
		if err != nil {
			w.found = append(w.found, b.all...)
			return
		}
		p.ancestry = ancestry
	}
	for _, uid := range p.ancestry {
		w.visit(b.byValue[uid])
	}
}

func (w *walk) followAttribute(b *branch) {
	v, err := w.q.read(b.variable, string(b.attribute))
	has := v != nil
	switch {
	case err != nil:
		w.found = append(w.found, b.all...)
	case b.kind == presenceProbe:
		w.visit(b.byValue[types.Boolean(has)])
	case !has: // Each of these rules fails, which matters only in a forbid.
		w.found = append(w.found, b.forbids...)
	case isKey(v):
		w.visit(b.byValue[v])
	}
}
