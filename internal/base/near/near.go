// Package near finds the name that a misspelt one was meant to be.
package near

import (
	"slices"
	"strings"
)

// Miss returns the known name that name misses only by case, a plural, a
// namespace, its separators or a typo. A name that is known misses none.
func Miss(name string, known []string) (meant string, ok bool) {
	if slices.Contains(known, name) {
		return "", false
	}
	folded := fold(name)
	for _, fits := range []func(a, b string) bool{func(a, b string) bool { return a == b }, areOneWord, isTypo} {
		for _, candidate := range known {
			if (!ok || candidate < meant) && fits(folded, fold(candidate)) {
				meant, ok = candidate, true
			}
		}
		if ok {
			break
		}
	}
	return meant, ok
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

func fold(name string) string {
	if at := strings.LastIndex(name, "::"); at >= 0 {
		name = name[at+len("::"):]
	}
	return separators.Replace(strings.ToLower(name))
}

func areOneWord(a, b string) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	return len(a) > 1 && (b == a+"s" || b == a+"es" || strings.HasSuffix(a, "y") && b == a[:len(a)-1]+"ies")
}

// isTypo is false for names that differ in a digit, and for short ones that
// differ in a letter: team1 and team2, or "read" and "lead", are each two names.
func isTypo(a, b string) bool {
	longest := max(len(a), len(b))
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	if len(a) > 2 || len(b) > 2 || strings.ContainsAny(a+b, "0123456789") || Distance([]byte(a), []byte(b)) != 1 {
		return false
	}
	switch {
	case len(a) != len(b): // A letter was added or dropped.
		return longest >= 4
	case len(a) == 1: // One was changed.
		return longest >= 5
	}
	return longest >= 3 // Two were swapped.
}

// Distance counts the items to add, drop, change or swap with a neighbour to
// make one list of the other.
func Distance[T comparable](a, b []T) int {
	// costs[i][j] is the distance of a[:i] from b[:j].
	costs := make([][]int, len(a)+1)
	for i := range costs {
		costs[i] = make([]int, len(b)+1)
		for j := range costs[i] {
			switch {
			case i == 0 || j == 0:
				costs[i][j] = i + j
			case a[i-1] == b[j-1]:
				costs[i][j] = costs[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				costs[i][j] = 1 + min(costs[i-2][j-2], costs[i-1][j], costs[i][j-1])
			default:
				costs[i][j] = 1 + min(costs[i-1][j-1], costs[i-1][j], costs[i][j-1])
			}
		}
	}
	return costs[len(a)][len(b)]
}
