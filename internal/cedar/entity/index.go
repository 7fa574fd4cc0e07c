package entity

import (
	"hash/maphash"
	"math"
	"slices"

	"github.com/bits-and-blooms/bitset"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/value"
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

func rowOf(entry uint64) int { return int(uint32(entry)) }

func (x index) entries(key indexKey) index {
	start, _ := slices.BinarySearch(x, uint64(key)<<32)
	end, _ := slices.BinarySearch(x, uint64(key)<<32|math.MaxUint32)
	return x[start:end]
}

// lookUp streams the ids of a key's rows in t.
func (x index) lookUp(t *table, key indexKey) ids.Cursor {
	x = x.entries(key)
	if len(x) == 0 {
		return ids.Nothing
	}
	return ids.Indexed(len(x), func(i int) string { return t.id(rowOf(x[i])) })
}

// recordKey finds the rows whose attribute is a record.
const recordKey indexKey = 0

// keysOf yields the keys that find a value.
func keysOf(v types.Value, yield func(indexKey)) {
	yield(equalKey(v))
	for _, element := range value.Elements(v) {
		yield(elementKey(element))
	}
	if _, isRecord := v.(types.Record); isRecord {
		yield(recordKey)
	}
}

// attributeIndex finds rows by one attribute.
type attributeIndex struct {
	values index
	// present has the rows that have the attribute, and count of them do.
	present rowSet
	count   int
}

func (t *table) indexAttribute(name string) attributeIndex {
	x := attributeIndex{present: newRowSet(t)}
	for row := range t.rows {
		stored, ok := Entity{t, row}.Attribute(name)
		if !ok {
			continue
		}
		x.present.add(row)
		x.count++
		keysOf(stored.Cedar(), func(key indexKey) { x.values.add(key, row) })
	}
	slices.Sort(x.values)
	return x
}

// having streams the ids of the rows in t that have the attribute, or of those
// that lack it.
func (x attributeIndex) having(t *table, has bool) ids.Cursor {
	if t == nil || has && x.count == 0 || !has && x.count == len(t.rows) {
		return ids.Nothing
	}
	return x.present.ids(t, has)
}

// rowSet has some rows of a table. The zero value has none.
type rowSet struct{ bits *bitset.BitSet }

func newRowSet(t *table) rowSet { return rowSet{bitset.New(uint(len(t.rows)))} }

func (s rowSet) add(row int) { s.bits.Set(uint(row)) } //nolint:gosec // It is an index.

// ids streams those of the rows of t that are in the set, or that are not.
func (s rowSet) ids(t *table, in bool) ids.Cursor {
	if s.bits == nil {
		if in {
			return ids.Nothing
		}
		s = newRowSet(t)
	}
	next := s.bits.NextClear
	if in {
		next = s.bits.NextSet
	}
	row, idOf := 0, t.id
	return ids.Func(func(from string) string {
		found, ok := next(uint(ids.Gallop(row, len(t.rows), from, idOf))) //nolint:gosec // It is an index.
		if !ok {
			row = len(t.rows)
			return ""
		}
		row = int(found) //nolint:gosec // It is an index.
		return t.id(row)
	})
}

// indexParents finds rows by the equalKey of a parent.
func (t *table) indexParents() index {
	var x index
	for row := range t.rows {
		for _, parent := range (Entity{t, row}).parents() {
			x.add(equalKey(parent), row)
		}
	}
	slices.Sort(x)
	return x
}
