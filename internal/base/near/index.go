package near

import (
	"slices"
	"strings"
	"unicode"
)

// maxAlike bounds the names under one key, so that no look-up is slow.
const maxAlike = 32

// Index narrows many names to the few that are worth giving to [Miss].
type Index map[string][]string

// Add makes a name known.
func (x Index) Add(name string) {
	for _, key := range keys(name) {
		if len(x[key]) < maxAlike {
			x[key] = append(x[key], name)
		}
	}
}

// Around returns the other names that a name may miss.
func (x Index) Around(name string) (around []string) {
	for _, key := range keys(name) {
		for _, other := range x[key] {
			if other != name {
				around = append(around, other)
			}
		}
	}
	return around
}

// keys has one in common for any two names that miss each other.
func keys(name string) []string {
	folded := fold(name)
	all := []string{folded}
	for _, plural := range []string{"es", "ies"} {
		if stem, ok := strings.CutSuffix(folded, plural); ok {
			all = append(all, stem)
		}
	}
	for i := range len(folded) {
		if !unicode.IsDigit(rune(folded[i])) {
			all = append(all, folded[:i]+folded[i+1:])
		}
	}
	return all
}

// Same reports whether two names differ at most by case, separators or namespace.
func Same(a, b string) bool { return fold(a) == fold(b) }

// Swapped reports whether two long names differ only in the order of two
// neighbouring letters, which unlike other typos hardly ever makes another word.
func Swapped(a, b string) bool {
	a, b = fold(a), fold(b)
	return len(a) > len("trial") && isTypo(a, b) && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}
