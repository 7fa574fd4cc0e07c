package cedar

import (
	"hash/maphash"
	"math"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// index finds rows by key. It is a sorted list of key<<32 | row, so the rows
// of a key lie together and in id order. A key is a hash: a look-up may give
// rows too many, and never gives one too few.
type index []uint64

type indexKey uint32

var keySeed = maphash.MakeSeed()

// equalKey finds the rows whose attribute is v.
func equalKey(v types.Value) indexKey {
	switch v := v.(type) {
	case types.String:
		return indexKey(maphash.String(keySeed, string(v)))
	case types.Set:
		// Equal sets may list their elements in different orders.
		sum := indexKey(1)
		for element := range v.All() {
			sum += equalKey(element) * 3
		}
		return sum
	case types.Record:
		sum := indexKey(2)
		for name, member := range v.All() {
			sum += equalKey(name) ^ equalKey(member)
		}
		return sum
	case types.Long:
		return indexKey(maphash.Comparable(keySeed, v))
	case types.EntityUID:
		return indexKey(maphash.Comparable(keySeed, v))
	}
	return indexKey(maphash.String(keySeed, v.String()))
}

// elementKey finds the rows whose attribute is a set that contains v.
func elementKey(v types.Value) indexKey { return ^equalKey(v) }

func (x *index) add(key indexKey, row int) { *x = append(*x, uint64(key)<<32|uint64(row)) }

func (x index) lookUp(key indexKey) cursor {
	start, _ := slices.BinarySearch(x, uint64(key)<<32)
	end, _ := slices.BinarySearch(x, uint64(key)<<32|math.MaxUint32)
	if start == end {
		return nothing
	}
	return &postings{x[start:end]}
}

// attributeIndex finds rows by one attribute.
type attributeIndex struct {
	values index
	// present has a bit for each row that has the attribute, and count of them do.
	present []uint64
	count   int
}

func (t *table) indexAttribute(name string) attributeIndex {
	x := attributeIndex{present: make([]uint64, len(t.rows)/64+1)}
	for row := range t.rows {
		stored, ok := entity{t, row}.attribute(name)
		if !ok {
			continue
		}
		x.present[row/64] |= 1 << (row % 64)
		x.count++
		value := stored.cedar()
		x.values.add(equalKey(value), row)
		for _, element := range elements(value) {
			x.values.add(elementKey(element), row)
		}
	}
	slices.Sort(x.values)
	return x
}

// indexParents finds rows by the equalKey of a parent.
func (t *table) indexParents() index {
	var x index
	for row := range t.rows {
		for _, parent := range (entity{t, row}).parents() {
			x.add(equalKey(parent), row)
		}
	}
	slices.Sort(x)
	return x
}
