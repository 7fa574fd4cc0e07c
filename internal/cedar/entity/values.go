package entity

import (
	"iter"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// Values is a list with the same index as an attribute has. It is for values
// that are worked out from entities, such as each one's project.level.
type Values struct {
	list  []types.Value
	index index
}

// IndexValues takes nil for a place without a value.
func IndexValues(list []types.Value) *Values {
	x := &Values{list: list}
	for place, v := range list {
		if v != nil {
			keysOf(v, func(key indexKey) { x.index.add(key, place) })
		}
	}
	slices.Sort(x.index)
	return x
}

// At returns the value at a place, or nil.
func (x *Values) At(place int) types.Value { return x.list[place] }

// Equal yields exactly the places whose value is v.
func (x *Values) Equal(v types.Value) iter.Seq[int] { return x.places(equalKey(v), v.Equal) }

// Containing yields exactly the places whose value is a set that contains v.
func (x *Values) Containing(v types.Value) iter.Seq[int] {
	return x.places(elementKey(v), func(found types.Value) bool {
		set, isSet := found.(types.Set)
		return isSet && set.Contains(v)
	})
}

// places confirms each entry, since a key is only a hash.
func (x *Values) places(key indexKey, matches func(types.Value) bool) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, entry := range x.index.entries(key) {
			if place := rowOf(entry); matches(x.list[place]) && !yield(place) {
				return
			}
		}
	}
}
