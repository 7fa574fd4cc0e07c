package tuple

import (
	"fmt"
	"iter"
	"slices"
)

// Change is one transaction. Its parts take effect in their order here.
type Change struct {
	// Delete comes from a filter, as by [FromFilter].
	Delete *Selection
	// Remove takes relationships whatever their terms.
	Remove []Relationship
	// Add replaces the terms of those that are there.
	Add []Stored
	// AddLines is Add for a load of relationships.txt, which may have millions.
	AddLines Lines
}

// Empty reports whether the change asks for nothing.
func (c Change) Empty() bool { return c.Delete == nil && len(c.Remove)+c.AddedCount() == 0 }

// AddedCount counts what [Change.Added] yields.
func (c Change) AddedCount() int { return len(c.Add) + c.AddLines.Len() }

// Added yields the relationships of Add and of AddLines.
func (c Change) Added() iter.Seq[Stored] {
	return func(yield func(Stored) bool) {
		for _, s := range c.Add {
			if !yield(s) {
				return
			}
		}
		c.AddLines.All()(yield)
	}
}

// Named yields the relationships that the change removes, then those that it adds.
func (c Change) Named() iter.Seq[Relationship] {
	return func(yield func(Relationship) bool) {
		for _, r := range c.Remove {
			if !yield(r) {
				return
			}
		}
		c.Added()(func(s Stored) bool { return yield(s.Relationship) })
	}
}

// HasTerms reports whether the change adds a relationship with terms.
func (c Change) HasTerms() bool {
	return slices.ContainsFunc(c.Add, func(s Stored) bool { return !s.Plain() }) || slices.ContainsFunc(c.AddLines.text, HasTerms)
}

// ChangeText is a [Change] as a store's log and notes keep it, so its JSON never changes.
type ChangeText struct {
	Delete *Relationship `json:"delete,omitempty"` // a filter
	Remove []string      `json:"remove,omitempty"`
	Add    []string      `json:"add,omitempty"`
}

// Text is the reverse of [ChangeText.Parse].
func (c Change) Text() (t ChangeText) {
	if c.Delete != nil {
		t.Delete = new(c.Delete.filter())
	}
	for _, r := range c.Remove {
		t.Remove = append(t.Remove, r.String())
	}
	for _, s := range c.Add {
		t.Add = append(t.Add, s.String())
	}
	t.Add = append(t.Add, c.AddLines.text...)
	return t
}

// Parse refuses the whole change if one line is bad: to skip it might skip a revocation.
func (t ChangeText) Parse() (c Change, err error) {
	if t.Delete != nil {
		c.Delete = new(FromFilter(*t.Delete))
	}
	if c.Remove, err = ParseEach(t.Remove, ParseRelationship); err != nil {
		return Change{}, err
	}
	if c.Add, err = ParseEach(t.Add, ParseStored); err != nil {
		return Change{}, err
	}
	return c, nil
}

// ParseEach parses all lines, or names the first that is bad.
func ParseEach[T any](lines []string, parse func(string) (T, error)) ([]T, error) {
	all := slices.Grow([]T(nil), len(lines))
	for _, line := range lines {
		parsed, err := parse(line)
		if err != nil {
			return nil, errBadLine(line, err)
		}
		all = append(all, parsed)
	}
	return all, nil
}

func errBadLine(line string, cause error) error {
	return fmt.Errorf("%.200q is not a relationship: %w", line, cause)
}
