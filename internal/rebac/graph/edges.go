package graph

import "slices"

// objectID is the interned form of type:id.
type objectID uint32

// These stand for objects that no relationship mentions. A question may name
// two such, and must not take one for the other.
const (
	unknownObject objectID = iota
	otherUnknownObject
)

// label says what an edge means. An even label leads from a resource to a
// subject, and the next one leads back. No edge has the label 0.
type label uint32

func (l label) reversed() label { return l ^ 1 }

// edge is a label and the object at its far end, ordered by label first.
type edge uint64

func newEdge(l label, to objectID) edge { return edge(l)<<32 | edge(to) }

func (e edge) label() label { return label(e >> 32) }
func (e edge) to() objectID { return objectID(e) }

// edges is a sorted set, which never changes.
type edges []edge

// place returns how many edges are before e.
func (list edges) place(e edge) int {
	before, _ := slices.BinarySearch(list, e)
	return before
}

func (list edges) has(e edge) bool {
	_, found := slices.BinarySearch(list, e)
	return found
}

func (list edges) labelled(l label) edges {
	list = list[list.place(newEdge(l, 0)):]
	if len(list) == 0 || list[0].label() != l {
		return nil
	}
	return list[:list.place(newEdge(l+1, 0))]
}

// naming finds the edge with a label that names a subject, or a wildcard for it.
func (list edges) naming(l label, wildcard bool, subject objectID) (edge, bool) {
	if !wildcard {
		return newEdge(l, subject), list.has(newEdge(l, subject))
	}
	if wildcards := list.labelled(l); len(wildcards) > 0 {
		return wildcards[0], true
	}
	return 0, false
}

// with returns a new list that also has the sorted edges, which this one lacks.
func (list edges) with(added edges) edges {
	merged := make(edges, 0, len(list)+len(added))
	for _, e := range added {
		at := list.place(e)
		merged, list = append(append(merged, list[:at]...), e), list[at:]
	}
	return append(merged, list...)
}

// without returns a new list that lacks the sorted edges, which this one has.
func (list edges) without(dropped edges) edges {
	kept := make(edges, 0, len(list)-len(dropped))
	for _, e := range dropped {
		at := list.place(e)
		kept, list = append(kept, list[:at]...), list[at+1:]
	}
	return append(kept, list...)
}
