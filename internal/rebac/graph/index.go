package graph

import (
	"cmp"
	"hash/maphash"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tidwall/btree"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// index holds each relationship as two edges, one at each of its objects. It
// knows no schema: a walk follows only the labels that its schema allows, so
// orphaned relationships lie here unseen.
//
// Only an index fresh from [newIndex] or [index.next] is changed, before any
// reader has it.
type index struct {
	objects objects
	unused  objectID // the first that has never been given out
	free    objectID // the last that was released
	types   []objectType
	counts  []int // by label/2
	// stamps has, by label/2, the stamp of the index that last linked or unlinked one.
	stamps []uint64
	stamp  uint64
	// termTables is by label/2 too, and may be shorter.
	termTables []termTable
	*vocabulary
	// hints has, by hash, the objects that were last looked for in any generation.
	// A hint is checked before it is used, and saves a search of the tree,
	// without which a check in a large graph takes about 30% longer.
	hints *[hintCount]atomic.Uint32
}

const hintCount = 1 << 18

// lastStamp gives each index a number of its own, above those that it came from.
// A generation would not do: a trial and the write after it have the same one.
var lastStamp atomic.Uint64

var hintSeed = maphash.MakeSeed()

type objectType struct {
	ids        *btree.Map[string, objectID]
	generation uint64 // in which ids was copied
}

// vocabulary numbers the types and the shapes, which seldom change.
type vocabulary struct {
	typeNumbers map[string]uint32
	labels      map[tuple.Shape]label
	variants    map[tuple.Shape][]label // by the shape without terms
	kinds       []kind                  // by label/2
	generation  uint64
}

// kind is a shape with the numbers of its two types.
type kind struct {
	tuple.Shape
	resources, subjects uint32
	// rivals are the labels that differ from this one in their terms alone.
	rivals []label
}

// link is an edge with the object that holds it.
type link struct {
	from objectID
	edge edge
}

// batchLinks bounds the memory that a large change needs on its way in.
const batchLinks = 1 << 17

func newIndex() *index {
	x := &index{
		unused: otherUnknownObject + 1, types: []objectType{{ids: new(btree.Map[string, objectID])}}, counts: []int{0}, stamps: []uint64{0},
		vocabulary: &vocabulary{typeNumbers: map[string]uint32{}, labels: map[tuple.Shape]label{}, variants: map[tuple.Shape][]label{}, kinds: []kind{{}}},
		hints:      new([hintCount]atomic.Uint32),
	}
	x.objects.own(unknownObject)
	return x
}

// next returns a copy to change. No two copies of one index may be in the
// making at once.
func (x *index) next() *index {
	next := *x
	next.objects, next.types, next.counts = x.objects.next(), slices.Clone(x.types), slices.Clone(x.counts)
	next.termTables, next.stamps, next.stamp = slices.Clone(x.termTables), slices.Clone(x.stamps), lastStamp.Add(1)
	return &next
}

func (x *index) object(o objectID) *object { return x.objects.at(o) }

// ids is empty for a type that no relationship mentions.
func (x *index) ids(objectType string) *btree.Map[string, objectID] {
	return x.types[x.typeNumbers[objectType]].ids
}

// find returns unknownObject for an object that no relationship mentions.
func (x *index) find(objectType, id string) objectID { return x.findIn(x.typeNumbers[objectType], id) }

func (x *index) hint(objectType uint32, id string) *atomic.Uint32 {
	return &x.hints[(maphash.String(hintSeed, id)+uint64(objectType))%hintCount]
}

func (x *index) findIn(objectType uint32, id string) objectID {
	hint := x.hint(objectType, id)
	o := objectID(hint.Load())
	if o < x.unused && x.object(o).objectType == objectType && x.object(o).id == id && id != "" {
		return o
	}
	o, found := x.types[objectType].ids.Get(id)
	if found {
		hint.Store(uint32(o))
	}
	return o
}

func (x *index) follow(from objectID, l label) edges { return x.object(from).edges.labelled(l) }

// relationship turns a forward link back into names.
func (x *index) relationship(l link) tuple.Relationship {
	s := x.kinds[l.edge.label()/2].Shape
	return tuple.Relationship{ResourceType: s.ResourceType, ResourceID: x.object(l.from).id, Relation: s.Relation, SubjectType: s.SubjectType, SubjectID: x.object(l.edge.to()).id, SubjectRelation: s.SubjectRelation}
}

func (x *index) internShape(s tuple.Shape) label {
	if l, known := x.labels[s]; known {
		return l
	}
	if x.generation != x.objects.generation {
		x.vocabulary = &vocabulary{maps.Clone(x.typeNumbers), maps.Clone(x.labels), maps.Clone(x.variants), slices.Clone(x.kinds), x.objects.generation}
	}
	// The names may be slices of a large file, which they must not keep alive.
	for _, name := range []*string{&s.ResourceType, &s.Relation, &s.SubjectType, &s.SubjectRelation, &s.Caveat} {
		*name = strings.Clone(*name)
	}
	x.labels[s] = label(2 * len(x.kinds))
	// Earlier generations share these lists, so none is appended to in place.
	rivals := x.variants[s.WithoutTerms()]
	for _, rival := range rivals {
		x.kinds[rival/2].rivals = append(slices.Clip(x.kinds[rival/2].rivals), x.labels[s])
	}
	x.variants[s.WithoutTerms()] = append(slices.Clip(rivals), x.labels[s])
	x.kinds, x.counts = append(x.kinds, kind{s, x.internType(s.ResourceType), x.internType(s.SubjectType), rivals}), append(x.counts, 0)
	x.stamps = append(x.stamps, 0)
	return x.labels[s]
}

func (x *index) internType(name string) uint32 {
	if x.typeNumbers[name] == 0 {
		x.typeNumbers[name] = uint32(len(x.types))
		x.types = append(x.types, objectType{new(btree.Map[string, objectID]), x.objects.generation})
	}
	return x.typeNumbers[name]
}

func (x *index) ownIDs(number uint32) *btree.Map[string, objectID] {
	if t := x.types[number]; t.generation != x.objects.generation {
		x.types[number] = objectType{t.ids.Copy(), x.objects.generation}
	}
	return x.types[number].ids
}

func (x *index) internObject(objectType uint32, id string) objectID {
	o := x.findIn(objectType, id)
	if o != unknownObject {
		return o
	}
	o = x.free
	if o != unknownObject {
		x.free = x.object(o).nextFree
	} else {
		o, x.unused = x.unused, x.unused+1
	}
	id = strings.Clone(id)
	*x.objects.own(o) = object{id: id, objectType: objectType}
	x.ownIDs(objectType).Set(id, o)
	x.hint(objectType, id).Store(uint32(o)) // The next relationship is often about it too.
	return o
}

func (x *index) apply(change tuple.Change) {
	var links []link
	if change.Delete != nil {
		for l := range x.selected(*change.Delete, tuple.Relationship{}) {
			links = appendBothWays(links, l.from, l.edge)
		}
	}
	for _, r := range change.Remove {
		if l, present := x.linkOf(r); present {
			links = appendBothWays(links, l.from, l.edge)
		}
	}
	x.unlink(links)
	x.add(change.Added())
}

// add takes no relationship twice with different terms.
func (x *index) add(relationships iter.Seq[tuple.Stored]) {
	var links, replaced []link
	for r := range relationships {
		l := x.internShape(r.Shape())
		k := &x.kinds[l/2]
		resource, subject := x.internObject(k.resources, r.ResourceID), x.internObject(k.subjects, r.SubjectID)
		if !x.object(resource).edges.has(newEdge(l, subject)) {
			links = appendBothWays(links, resource, newEdge(l, subject))
		}
		if !r.Plain() {
			x.setTerms(link{resource, newEdge(l, subject)}, r.Terms)
		}
		for _, rival := range k.rivals {
			if e := newEdge(rival, subject); x.object(resource).edges.has(e) {
				replaced = appendBothWays(replaced, resource, e)
			}
		}
		if len(links) >= batchLinks {
			x.link(links)
			links = links[:0]
		}
	}
	x.link(links)
	x.unlink(replaced)
}

func appendBothWays(links []link, resource objectID, e edge) []link {
	return append(links, link{resource, e}, link{resource, e}.reversed())
}

func (l link) reversed() link { return link{l.edge.to(), newEdge(l.edge.label().reversed(), l.from)} }

// linkOf finds a relationship, whatever its terms.
func (x *index) linkOf(r tuple.Relationship) (_ link, present bool) {
	resource, subject := x.find(r.ResourceType, r.ResourceID), x.find(r.SubjectType, r.SubjectID)
	for _, l := range x.variants[r.Shape()] {
		if e := newEdge(l, subject); x.object(resource).edges.has(e) {
			return link{resource, e}, true
		}
	}
	return link{}, false
}

func (x *index) has(r tuple.Relationship) bool {
	_, present := x.linkOf(r)
	return present
}

func (x *index) link(links []link) {
	for from, added := range byObject(links) {
		o := x.objects.own(from)
		o.edges = o.edges.with(added)
		x.count(added, +1)
	}
}

// unlink also releases the objects that nothing mentions any more.
func (x *index) unlink(links []link) {
	for _, l := range links {
		x.dropTerms(l)
	}
	for from, dropped := range byObject(links) {
		o := x.objects.own(from)
		x.count(dropped, -1)
		o.edges = o.edges.without(dropped)
		if len(o.edges) == 0 {
			x.ownIDs(o.objectType).Delete(o.id)
			*o, x.free = object{nextFree: x.free}, from
		}
	}
}

func (x *index) count(list edges, step int) {
	for _, e := range list {
		if l := e.label(); l%2 == 0 {
			x.counts[l/2] += step
			x.stamps[l/2] = x.stamp
		}
	}
}

// byObject yields each object's links together, sorted and distinct, so that
// a change rewrites even the longest list only once.
func byObject(links []link) iter.Seq2[objectID, edges] {
	slices.SortFunc(links, func(a, b link) int {
		if a.from != b.from {
			return cmp.Compare(a.from, b.from)
		}
		return cmp.Compare(a.edge, b.edge)
	})
	links = slices.Compact(links)
	return func(yield func(objectID, edges) bool) {
		var run edges
		for i, l := range links {
			run = append(run, l.edge)
			if i+1 < len(links) && links[i+1].from == l.from {
				continue
			}
			if !yield(l.from, run) {
				return
			}
			run = run[:0]
		}
	}
}
