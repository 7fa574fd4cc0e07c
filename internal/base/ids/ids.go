// Package ids streams sets of ids in byte order, and joins such streams. A
// search goes through its candidates this way, so that a page costs what it
// holds and not what all pages hold.
package ids

import "slices"

// Cursor streams a set of ids, none of which is empty.
type Cursor interface {
	// Seek returns the set's first id that is not before from, or "". From one
	// call to the next, from never goes down.
	Seek(from string) string
}

// Func is a cursor that needs no memory of its place.
type Func func(from string) string

// Seek calls f.
func (f Func) Seek(from string) string { return f(from) }

// After returns the least string that is greater than id.
func After(id string) string { return id + "\x00" }

// Page returns the first limit ids after a given one that are allowed.
func Page(candidates Cursor, after string, limit int, allowed func(id string) (bool, error)) ([]string, error) {
	found := make([]string, 0, max(0, min(limit, 128)))
	for len(found) < limit {
		after = candidates.Seek(After(after))
		if after == "" {
			break
		}
		if yes, err := allowed(after); err != nil {
			return nil, err
		} else if yes {
			found = append(found, after)
		}
	}
	return found, nil
}

type constant bool

func (c constant) Seek(from string) string {
	if c {
		return max(from, "\x00")
	}
	return ""
}

// Everything has every id. It cannot be listed, only joined with a set that can.
var Everything Cursor = constant(true)

// Nothing has no id.
var Nothing Cursor = constant(false)

// EverythingIf returns [Everything] or [Nothing].
func EverythingIf(condition bool) Cursor { return constant(condition) }

// Of streams sorted ids.
func Of(sorted ...string) Cursor {
	if len(sorted) == 0 {
		return Nothing
	}
	return Indexed(len(sorted), func(i int) string { return sorted[i] })
}

// Indexed streams count ids, of which at returns each in order.
func Indexed(count int, at func(int) string) Cursor { return &indexed{count: count, at: at} }

type indexed struct {
	next, count int
	at          func(int) string
}

func (x *indexed) Seek(from string) string {
	x.next = Gallop(x.next, x.count, from, x.at)
	if x.next == x.count {
		return ""
	}
	return x.at(x.next)
}

// Gallop returns the first place from start on whose id is not before from, or
// count. Most seeks go to the next id, so it looks close by first.
func Gallop(start, count int, from string, at func(int) string) int {
	end := start
	for step := 1; end < count && at(end) < from; step *= 2 {
		start, end = end+1, end+step
	}
	for end = min(end, count); start < end; {
		if middle := (start + end) / 2; at(middle) < from {
			start = middle + 1
		} else {
			end = middle
		}
	}
	return start
}

// AllOf streams the ids that are in all of the cursors.
func AllOf(cursors ...Cursor) Cursor {
	return join(cursors, false, func(cursors []Cursor) Cursor { return intersection(cursors) })
}

// AnyOf streams the ids that are in any of the cursors.
func AnyOf(cursors ...Cursor) Cursor {
	return join(cursors, true, func(cursors []Cursor) Cursor {
		members := make(union, len(cursors))
		for i, c := range cursors {
			members[i].Cursor = c
		}
		return members
	})
}

// join leaves out the constants, one of which may settle the whole.
func join(cursors []Cursor, settling constant, several func([]Cursor) Cursor) Cursor {
	if slices.ContainsFunc(cursors, func(c Cursor) bool { return is(c, settling) }) {
		return settling
	}
	cursors = slices.DeleteFunc(cursors, func(c Cursor) bool { return is(c, !settling) })
	switch len(cursors) {
	case 0:
		return !settling
	case 1:
		return cursors[0]
	}
	return several(cursors)
}

func is(c Cursor, wanted constant) bool {
	value, isConstant := c.(constant)
	return isConstant && value == wanted
}

// IsEverything reports whether c is [Everything].
func IsEverything(c Cursor) bool { return is(c, true) }

type intersection []Cursor

func (x intersection) Seek(from string) string {
	for i, agreed := 0, 0; agreed < len(x); i = (i + 1) % len(x) {
		switch id := x[i].Seek(from); id {
		case "":
			return ""
		case from:
			agreed++
		default:
			from, agreed = id, 1
		}
	}
	return from
}

// union is a heap by next id. A member that has not been asked yet has "".
type union []member

type member struct {
	Cursor
	next  string
	ended bool
}

func (m *member) before(other *member) bool {
	return !m.ended && (other.ended || m.next < other.next)
}

func (heap union) Seek(from string) string {
	for !heap[0].ended && (heap[0].next < from || heap[0].next == "") {
		heap[0].next = heap[0].Seek(from)
		heap[0].ended = heap[0].next == ""
		for parent, child := 0, 1; child < len(heap); parent, child = child, 2*child+1 {
			if child+1 < len(heap) && heap[child+1].before(&heap[child]) {
				child++
			}
			if !heap[child].before(&heap[parent]) {
				break
			}
			heap[parent], heap[child] = heap[child], heap[parent]
		}
	}
	return heap[0].next
}
