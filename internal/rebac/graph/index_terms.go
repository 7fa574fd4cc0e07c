package graph

import (
	"iter"
	"strings"
	"time"

	"github.com/tidwall/btree"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// termTable has the terms of the relationships of one kind, by their two
// objects. It lies beside the edges, so that plain ones pay nothing for it.
type termTable struct {
	byEnds     *btree.Map[uint64, *tuple.Terms] // nil for a kind that never had any
	generation uint64                           // in which byEnds was copied
}

func (l link) ends() uint64 { return uint64(l.from)<<32 | uint64(l.edge.to()) }

// linkBetween is the reverse of [link.ends], for the kind of that number.
func linkBetween(ends uint64, number int) link {
	return link{objectID(ends >> 32), newEdge(label(2*number), objectID(ends))}
}

// terms returns nil for a plain relationship. The link may lead either way.
func (x *index) terms(l link) *tuple.Terms {
	number := int(l.edge.label() / 2)
	if number >= len(x.termTables) || x.termTables[number].byEnds == nil {
		return nil
	}
	if l.edge.label()%2 == 1 {
		l = l.reversed()
	}
	terms, _ := x.termTables[number].byEnds.Get(l.ends())
	return terms
}

// stored turns a forward link back into names and terms.
func (x *index) stored(l link) tuple.Stored {
	s := tuple.Stored{Relationship: x.relationship(l)}
	if terms := x.terms(l); terms != nil {
		s.Terms = *terms
	}
	return s
}

// get returns a relationship with its terms, or nil.
func (x *index) get(r tuple.Relationship) *tuple.Stored {
	if l, present := x.linkOf(r); present {
		return new(x.stored(l))
	}
	return nil
}

func (x *index) ownTerms(l label) *btree.Map[uint64, *tuple.Terms] {
	x.termTables = append(x.termTables, make([]termTable, len(x.kinds)-len(x.termTables))...)
	switch t := &x.termTables[l/2]; {
	case t.byEnds == nil:
		*t = termTable{new(btree.Map[uint64, *tuple.Terms]), x.objects.generation}
	case t.generation != x.objects.generation:
		*t = termTable{t.byEnds.Copy(), x.objects.generation}
	}
	return x.termTables[l/2].byEnds
}

func (x *index) setTerms(l link, t tuple.Terms) {
	t.Caveat, t.Context = x.kinds[l.edge.label()/2].Caveat, strings.Clone(t.Context) // Not slices of a file.
	x.ownTerms(l.edge.label()).Set(l.ends(), &t)
}

func (x *index) dropTerms(l link) {
	if l.edge.label()%2 == 0 && x.terms(l) != nil {
		x.ownTerms(l.edge.label()).Delete(l.ends())
	}
}

// expired yields the forward links that have run out at a moment.
func (x *index) expired(now time.Time) iter.Seq[link] {
	return func(yield func(link) bool) {
		more := true
		for number, table := range x.termTables {
			if !more || table.byEnds == nil || !x.kinds[number].Expires {
				continue
			}
			table.byEnds.Scan(func(ends uint64, t *tuple.Terms) bool {
				more = !t.Expired(now) || yield(linkBetween(ends, number))
				return more
			})
		}
	}
}

// MayExpire reports whether any relationship has an expiry.
func (v *View) MayExpire() bool {
	for number := range v.index.termTables {
		if v.index.kinds[number].Expires && v.index.counts[number] > 0 {
			return true
		}
	}
	return false
}

// Misfit returns a relationship whose stored context its caveat no longer takes,
// and the reason. The reason is nil if there is none.
func (v *View) Misfit() (r tuple.Relationship, reason error) {
	x, now := v.index, v.now()
	for number, table := range x.termTables {
		k := x.kinds[number]
		if table.byEnds == nil || k.Caveat == "" || !v.policy.Allowed[k.Shape] {
			continue
		}
		fitting := "" // Neighbours often share their context.
		table.byEnds.Scan(func(ends uint64, t *tuple.Terms) bool {
			if t.Context != fitting && !t.Expired(now) {
				fitting, reason = t.Context, v.policy.Caveats[k.Caveat].CheckStored(t.Values())
				if reason != nil {
					r = x.relationship(linkBetween(ends, number))
				}
			}
			return reason == nil
		})
		if reason != nil {
			break
		}
	}
	return r, reason
}

// Clearable yields the relationships that had run out at a moment, but for
// those that relationships.txt names: a line that is not stored counts as
// revoked, and could not be given more time.
func (v *View) Clearable(then time.Time) iter.Seq[tuple.Relationship] {
	return func(yield func(tuple.Relationship) bool) {
		for l := range v.index.expired(then) {
			if r := v.index.relationship(l); v.policy.lines.Find(r) == "" && !yield(r) {
				return
			}
		}
	}
}
