package diff

import (
	"iter"

	"github.com/bits-and-blooms/bitset"
)

// set has some members of a [population], by their places. The empty set is nil,
// and no set is changed once it is shared.
type set = *placeSet

type placeSet struct{ bits *bitset.BitSet }

// with adds a place to a set that is being built.
func (s *placeSet) with(size, place int) set {
	if s == nil {
		s = &placeSet{bitset.New(uint(size))} //nolint:gosec // It is a length.
	}
	s.bits.Set(uint(place)) //nolint:gosec // It is an index.
	return s
}

func (s *placeSet) and(other set) set {
	if s == nil || other == nil {
		return nil
	}
	return s.subset(s.bits.IntersectionCardinality(other.bits), s.bits.Intersection, other)
}

func (s *placeSet) minus(other set) set {
	if s == nil || other == nil {
		return s
	}
	return s.subset(s.bits.DifferenceCardinality(other.bits), s.bits.Difference, other)
}

// subset allocates only for a result that is neither empty nor all of s.
func (s *placeSet) subset(count uint, combine func(*bitset.BitSet) *bitset.BitSet, other set) set {
	switch count {
	case 0:
		return nil
	case s.bits.Count():
		return s
	}
	return &placeSet{combine(other.bits)}
}

func (s *placeSet) or(other set) set {
	switch {
	case s == nil:
		return other
	case other == nil:
		return s
	}
	return &placeSet{s.bits.Union(other.bits)}
}

// include is or for a set that is being built.
func (s *placeSet) include(other set) set {
	switch {
	case other == nil:
	case s == nil:
		return &placeSet{other.bits.Clone()}
	default:
		s.bits.InPlaceUnion(other.bits)
	}
	return s
}

func (s *placeSet) count() int {
	if s == nil {
		return 0
	}
	return int(s.bits.Count()) //nolint:gosec // It is at most a length.
}

func (s *placeSet) words() []uint64 {
	if s == nil {
		return nil
	}
	return s.bits.Words()
}

func (s *placeSet) places() iter.Seq[int] {
	return func(yield func(int) bool) {
		if s != nil {
			s.bits.EachSet()(func(place uint) bool { return yield(int(place)) }) //nolint:gosec // It is an index.
		}
	}
}
