package cedar

import (
	"math"
	"math/bits"
	"slices"
)

// noRow is past the last row of any table.
const noRow = math.MaxInt32

// cursor streams a set of rows in order.
type cursor interface {
	// seek returns the set's first row that is not before from, or noRow.
	// From one call to the next, from never goes down.
	seek(from int) int
}

// rowRange is the rows from start up to, and without, end.
type rowRange struct{ start, end int }

var (
	everything cursor = rowRange{0, noRow}
	nothing    cursor = rowRange{}
)

func everythingIf(condition bool) cursor {
	if condition {
		return everything
	}
	return nothing
}

func (r rowRange) seek(from int) int {
	if row := max(from, r.start); row < r.end {
		return row
	}
	return noRow
}

// postings is the rows of one key of an index.
type postings struct{ rest index }

func (p *postings) seek(from int) int {
	if len(p.rest) == 0 {
		return noRow
	}
	target := p.rest[0]&^math.MaxUint32 | uint64(from)
	// Most seeks go to the next entry, so look close by first.
	reach := 2
	for reach < len(p.rest) && p.rest[reach-1] < target {
		reach *= 2
	}
	skip, _ := slices.BinarySearch(p.rest[:min(reach, len(p.rest))], target)
	if p.rest = p.rest[skip:]; len(p.rest) == 0 {
		return noRow
	}
	return int(uint32(p.rest[0]))
}

// bitCursor is the rows whose bit is set, or those whose bit is clear.
type bitCursor struct {
	words []uint64
	set   bool
}

func (c *bitCursor) seek(from int) int {
	for ; from/64 < len(c.words); from = from/64*64 + 64 {
		word := c.words[from/64]
		if !c.set {
			word = ^word
		}
		if word >>= from % 64; word != 0 {
			return from + bits.TrailingZeros64(word)
		}
	}
	return noRow
}

// intersection is the rows that are in all of its cursors.
type intersection []cursor

func allOf(cursors ...cursor) cursor {
	if slices.Contains(cursors, nothing) {
		return nothing
	}
	cursors = slices.DeleteFunc(cursors, func(c cursor) bool { return c == everything })
	switch len(cursors) {
	case 0:
		return everything
	case 1:
		return cursors[0]
	}
	return new(intersection(cursors))
}

func (x *intersection) seek(from int) int {
	for i, agreed := 0, 0; agreed < len(*x) && from != noRow; i = (i + 1) % len(*x) {
		if row := (*x)[i].seek(from); row == from {
			agreed++
		} else {
			from, agreed = row, 1
		}
	}
	return from
}

// union is the rows that are in any of its cursors, as a heap by next row.
type union []unionMember

type unionMember struct {
	cursor
	next int
}

func anyOf(cursors ...cursor) cursor {
	if slices.Contains(cursors, everything) {
		return everything
	}
	cursors = slices.DeleteFunc(cursors, func(c cursor) bool { return c == nothing })
	switch len(cursors) {
	case 0:
		return nothing
	case 1:
		return cursors[0]
	}
	members := make(union, len(cursors))
	for i, c := range cursors {
		members[i] = unionMember{c, -1}
	}
	return &members
}

func (u *union) seek(from int) int {
	heap := *u
	for heap[0].next < from {
		heap[0].next = heap[0].seek(from)
		for parent, child := 0, 1; child < len(heap); parent, child = child, 2*child+1 {
			if child+1 < len(heap) && heap[child+1].next < heap[child].next {
				child++
			}
			if heap[parent].next <= heap[child].next {
				break
			}
			heap[parent], heap[child] = heap[child], heap[parent]
		}
	}
	return heap[0].next
}
