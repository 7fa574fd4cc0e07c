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
	switch {
	case len(a) > 2 || len(b) > 2 || strings.ContainsAny(a+b, "0123456789"):
		return false
	case len(a) == 2 && len(b) == 2:
		return longest >= 3 && a[0] == b[1] && a[1] == b[0]
	case len(a) == 1 && len(b) == 1:
		return longest >= 5
	}
	return len(a)+len(b) == 1 && longest >= 4
}
