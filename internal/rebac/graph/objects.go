package graph

import "slices"

const (
	pageSize      = 64
	directorySize = 128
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
	directories []*directory
	// generation marks the directories and pages that are this array's own.
	generation uint64
}

type directory struct {
	generation uint64
	pages      [directorySize]*page
}

type page struct {
	generation uint64
	objects    [pageSize]object
}

// next returns a copy that may be changed. The original no longer may.
func (a objects) next() objects { return objects{slices.Clone(a.directories), a.generation + 1} }

func (a *objects) at(o objectID) *object {
	return &a.directories[o/(pageSize*directorySize)].pages[o/pageSize%directorySize].objects[o%pageSize]
}

// own returns an object to change. It may be the one after the last.
func (a *objects) own(o objectID) *object {
	if int(o/(pageSize*directorySize)) == len(a.directories) {
		a.directories = append(a.directories, &directory{generation: a.generation})
	}
	s := &a.directories[o/(pageSize*directorySize)]
	if (*s).generation != a.generation {
		*s = &directory{a.generation, (*s).pages}
	}
	switch p := &(*s).pages[o/pageSize%directorySize]; {
	case *p == nil:
		*p = &page{generation: a.generation}
	case (*p).generation != a.generation:
		*p = &page{a.generation, (*p).objects}
	}
	return a.at(o)
}
