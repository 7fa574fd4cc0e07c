package graph

import "slices"

const (
	pageSize  = 64
	shelfSize = 128
)

type object struct {
	id    string
	edges edges
	// objectType is a place in index.types. In an object that has been
	// released, nextFree is the one released before it.
	objectType uint32
	nextFree   objectID
}

// objects is an array by objectID that copies a page before it first changes
// it. A walk reads it at every step, where a B-tree would take ten times as long.
type objects struct {
	shelves []*shelf
	// edition marks the shelves and pages that are this array's own.
	edition uint64
}

type shelf struct {
	edition uint64
	pages   [shelfSize]*page
}

type page struct {
	edition uint64
	objects [pageSize]object
}

// next returns a copy that may be changed. The original no longer may.
func (a objects) next() objects { return objects{slices.Clone(a.shelves), a.edition + 1} }

func (a *objects) at(o objectID) *object {
	return &a.shelves[o/(pageSize*shelfSize)].pages[o/pageSize%shelfSize].objects[o%pageSize]
}

// own returns an object to change. It may be the one after the last.
func (a *objects) own(o objectID) *object {
	if int(o/(pageSize*shelfSize)) == len(a.shelves) {
		a.shelves = append(a.shelves, &shelf{edition: a.edition})
	}
	s := &a.shelves[o/(pageSize*shelfSize)]
	if (*s).edition != a.edition {
		*s = &shelf{a.edition, (*s).pages}
	}
	switch p := &(*s).pages[o/pageSize%shelfSize]; {
	case *p == nil:
		*p = &page{edition: a.edition}
	case (*p).edition != a.edition:
		*p = &page{a.edition, (*p).objects}
	}
	return a.at(o)
}
