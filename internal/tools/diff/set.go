package diff

import (
	"iter"
	"math/bits"
)

// set has a bit for each member of a [population]. The empty set is nil, and no
// set is changed once it is shared.
type set []uint64

// with adds a place to a set that is being built.
func (s set) with(size, place int) set {
	if s == nil {
		s = make(set, (size+63)/64)
	}
	s[place/64] |= 1 << (place % 64)
	return s
}

func (s set) and(other set) set { return s.masked(other, 0) }

func (s set) minus(other set) set {
	if other == nil {
		return s
	}
	return s.masked(other, ^uint64(0))
}

// masked allocates only for a result that is neither empty nor all of s.
func (s set) masked(mask set, flip uint64) set {
	if mask == nil {
		return nil
	}
	var kept, dropped uint64
	for i := 0; i < len(s) && (kept == 0 || dropped == 0); i++ {
		kept, dropped = kept|s[i]&(mask[i]^flip), dropped|s[i]&^(mask[i]^flip)
	}
	if kept == 0 {
		return nil
	} else if dropped == 0 {
		return s
	}
	result := make(set, len(s))
	for i := range s {
		result[i] = s[i] & (mask[i] ^ flip)
	}
	return result
}

func (s set) or(other set) set {
	if s == nil {
		return other
	} else if other == nil {
		return s
	}
	result := make(set, len(s))
	for i := range s {
		result[i] = s[i] | other[i]
	}
	return result
}

func (s set) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

func (s set) places() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(i*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}
