package condition

import (
	"fmt"
	"slices"
)

// Change is how one condition differs from another.
type Change string

// The changes.
const (
	// Same says that both hold for just the same questions.
	Same Change = "same"
	// Gained says that the second holds wherever the first does, and is not known to be the same.
	Gained Change = "gained"
	// Lost is the reverse of Gained.
	Lost Change = "lost"
	// Changed says that none of the others is certain.
	Changed Change = "changed"
)

// Compare says how two conditions differ, given the same entities and
// relationships. Its effort is bounded, and past that the answer is [Changed].
func Compare(before, after Condition) Change {
	if before == after {
		return Same
	}
	s := shapes{map[Condition]int{}, map[string]int{}}
	if s.of(before) == s.of(after) {
		return Same
	}
	e := newEncoder(before, after)
	was, is := e.of(before), e.of(after)
	both := e.and(was, is)
	switch {
	case e.exhausted():
		return Changed
	case was == is:
		return Same
	case both == was:
		return Gained
	case both == is:
		return Lost
	}
	return Changed
}

// shapes gives one number to conditions that differ only in the order of their
// parts. That is quick at any size, so rules that did not change always compare.
type shapes struct {
	byCondition map[Condition]int
	byKey       map[string]int
}

func (s shapes) of(c Condition) int {
	if shape, ok := s.byCondition[c]; ok {
		return shape
	}
	var key string
	switch c := c.(type) {
	case Constant:
		key = fmt.Sprint(c)
	case *Test:
		key = c.key(c.Result)
	default:
		var parts []int
		for _, part := range PartsOf(c) {
			parts = append(parts, s.of(part))
		}
		slices.Sort(parts)
		key = fmt.Sprintf("%T%v", c, slices.Compact(parts))
	}
	if s.byKey[key] == 0 {
		s.byKey[key] = len(s.byKey) + 1
	}
	s.byCondition[c] = s.byKey[key]
	return s.byKey[key]
}

func (t *Test) key(result bool) string {
	return fmt.Sprintf("%d %t %q %q %q %s", t.Operator, result, t.Left.key(), t.Right.key(), t.Name, t.Pattern.MarshalCedar())
}
