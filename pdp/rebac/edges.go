package rebac

import "slices"

// objectID is the interned form of type:id.
type objectID uint32

// These stand for objects that no relationship mentions. A question may name
// two such, and must not take one for the other.
const (
	stranger objectID = iota
	otherStranger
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

// edges is a sorted set.
type edges []edge

func (list edges) has(e edge) bool {
	_, found := slices.BinarySearch(list, e)
	return found
}

func (list edges) labelled(l label) edges {
	start, _ := slices.BinarySearch(list, newEdge(l, 0))
	if list = list[start:]; len(list) == 0 || list[0].label() != l {
		return nil
	}
	end, _ := slices.BinarySearch(list, newEdge(l+1, 0))
	return list[:end]
}

// with adds sorted edges that the list lacks, moving each old one at most once.
func (list edges) with(added edges) edges {
	unmoved := len(list)
	list = append(list, added...)
	for i, e := range slices.Backward(added) {
		at, _ := slices.BinarySearch(list[:unmoved], e)
		copy(list[at+i+1:], list[at:unmoved])
		list[at+i], unmoved = e, at
	}
	return list
}

// without drops sorted edges that the list has, moving each other at most once.
func (list edges) without(dropped edges) edges {
	kept, _ := slices.BinarySearch(list, dropped[0])
	rest := list[kept:]
	for _, e := range dropped {
		at, _ := slices.BinarySearch(rest, e)
		kept += copy(list[kept:], rest[:at])
		rest = rest[at+1:]
	}
	list = list[:kept+copy(list[kept:], rest)]
	if len(list) < cap(list)/4 {
		return slices.Clone(list)
	}
	return list
}
