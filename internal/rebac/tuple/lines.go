package tuple

import (
	"iter"
	"slices"
	"strings"
)

// Lines are some lines of relationships.txt, sorted, distinct and spelled as by
// [Stored.String]. They stay text, which takes a fraction of the memory of parsed
// relationships. Only this package makes them, so each is known to parse.
type Lines struct{ text []string }

// parseLines checks the sorted lines that a store has recorded.
func parseLines(sorted []string) (Lines, error) {
	for _, line := range sorted {
		if _, err := ParseStored(line); err != nil {
			return Lines{}, errBadLine(line, err)
		}
	}
	return Lines{sorted}, nil
}

// LinesBuilder collects the lines of a file.
type LinesBuilder struct {
	text    []string
	scratch []byte
}

// Grow makes room for that many more lines.
func (b *LinesBuilder) Grow(count int) { b.text = slices.Grow(b.text, count) }

// Add takes a line and what it parsed as. It shares the line's memory, unless
// the spelling has to change.
func (b *LinesBuilder) Add(line string, parsed Stored) {
	b.scratch = parsed.AppendTo(b.scratch[:0])
	if string(b.scratch) != line {
		line = string(b.scratch)
	}
	b.text = append(b.text, line)
}

// Lines ends the use of the builder.
func (b *LinesBuilder) Lines() Lines {
	slices.Sort(b.text)
	return Lines{slices.Compact(b.text)}
}

// Text returns the lines, which the caller must not change.
func (l Lines) Text() []string { return l.text }

// Equal reports whether both have the same lines.
func (l Lines) Equal(other Lines) bool { return slices.Equal(l.text, other.text) }

// Len counts the lines.
func (l Lines) Len() int { return len(l.text) }

// All yields the relationships, in the order of their lines.
func (l Lines) All() iter.Seq[Stored] {
	return func(yield func(Stored) bool) {
		for _, line := range l.text {
			s, err := ParseStored(line)
			if err != nil {
				panic(errBadLine(line, err)) // Somebody has changed the file's memory.
			}
			if !yield(s) {
				return
			}
		}
	}
}

// Find returns the line that has r, with whatever terms, or "".
func (l Lines) Find(r Relationship) string {
	plain := r.String()
	if _, found := slices.BinarySearch(l.text, plain); found {
		return plain
	}
	at, _ := slices.BinarySearch(l.text, plain+"[")
	if at < len(l.text) && strings.HasPrefix(l.text[at], plain+"[") {
		return l.text[at]
	}
	return ""
}

// Part returns one of count nearly equal parts.
func (l Lines) Part(number, count int) Lines {
	return Lines{l.text[number*len(l.text)/count : (number+1)*len(l.text)/count]}
}

// WithTerms returns the lines that have a caveat or an expiry.
func (l Lines) WithTerms() (some Lines) {
	for _, line := range l.text {
		if HasTerms(line) {
			some.text = append(some.text, line)
		}
	}
	return some
}

// Without returns the lines that are not among some other sorted ones.
func (l Lines) Without(sorted []string) Lines { return Lines{difference(l.text, sorted)} }

// Lacking returns those of a store's recorded lines that l does not have.
func (l Lines) Lacking(sorted []string) (Lines, error) { return parseLines(difference(sorted, l.text)) }

// difference returns the lines of a that are not in b. Both are sorted.
func difference(a, b []string) (only []string) {
	if len(b) == 0 {
		return a
	}
	for _, line := range a {
		for len(b) > 0 && b[0] < line {
			b = b[1:]
		}
		if len(b) == 0 || b[0] != line {
			only = append(only, line)
		}
	}
	return only
}

// HasTerms reports whether a line in its stored spelling has a caveat or an expiry.
func HasTerms(line string) bool {
	if !strings.HasSuffix(line, "]") {
		return false
	}
	s, _ := ParseStored(line) // An id without quotes can end in ] too.
	return !s.Plain()
}
