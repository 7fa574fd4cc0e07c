package zed

import (
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
)

// Change is a relation or permission that may give other answers under another
// schema, whatever the relationships are.
type Change struct {
	Type, Name string
	// MayGain and MayLose err towards true, and at least one is.
	MayGain, MayLose bool
	// Before and After have the definition, and those of its parts that were edited.
	Before, After string
}

// key names a member in both schemas, or without an owner a caveat.
type key struct{ owner, name string }

func (k key) String() string { return k.owner + "#" + k.name }

// direction is the ways in which answers may move.
type direction struct{ gains, loses bool }

func (d direction) or(other direction) direction {
	return direction{d.gains || other.gains, d.loses || other.loses}
}

// dependency is a part of a member, with the ways in which its gain moves that member.
type dependency struct {
	key
	direction
}

// Changes compares two schemas by meaning. The result is sorted.
func Changes(old, next *Schema) (changes []Change) {
	edited, uses := map[key]direction{}, map[key][]dependency{}
	for _, m := range slices.Concat(old.ByNumber, next.ByNumber) {
		k := key{m.Owner.Name, m.Name}
		uses[k] = next.member(k).uses()
		if d := compareMembers(old.member(k), next.member(k)); d != (direction{}) {
			edited[k] = d
		}
	}
	for name, is := range next.Caveats {
		if was := old.Caveats[name]; was != nil && !caveat.Same(was, is) {
			edited[key{name: name}] = direction{true, true}
		}
	}
	moved := spread(edited, uses)
	for _, k := range slices.SortedFunc(maps.Keys(moved), compareKeys) {
		if k.owner != "" {
			causes := editedParts(k, edited, uses)
			changes = append(changes, Change{k.owner, k.name, moved[k].gains, moved[k].loses, old.describe(k, causes), next.describe(k, causes)})
		}
	}
	return changes
}

func compareKeys(a, b key) int { return strings.Compare(a.String(), b.String()) }

// spread carries each edit to all that depends on it.
func spread(edited map[key]direction, uses map[key][]dependency) map[key]direction {
	moved := maps.Clone(edited)
	for again := len(moved) > 0; again; {
		again = false
		for k, parts := range uses {
			d := moved[k]
			for _, part := range parts {
				if moved[part.key].gains {
					d = d.or(part.direction)
				}
				if moved[part.key].loses {
					d = d.or(direction{part.loses, part.gains})
				}
			}
			if d != moved[k] {
				moved[k], again = d, true
			}
		}
	}
	return moved
}

func editedParts(of key, edited map[key]direction, uses map[key][]dependency) (found []key) {
	seen := map[key]bool{of: true}
	for pending := []key{of}; len(pending) > 0; pending = pending[1:] {
		for _, part := range uses[pending[0]] {
			if seen[part.key] {
				continue
			}
			seen[part.key], pending = true, append(pending, part.key)
			if _, ok := edited[part.key]; ok {
				found = append(found, part.key)
			}
		}
	}
	return found
}

func (s *Schema) member(k key) *Member {
	if d := s.Definitions[k.owner]; d != nil {
		return d.ByName[k.name]
	}
	return nil
}

func (m *Member) uses() (parts []dependency) {
	if m == nil {
		return nil
	}
	for _, t := range m.Subjects {
		if t.Set != nil {
			parts = append(parts, dependency{key{t.Definition.Name, t.Set.Name}, direction{gains: true}})
		}
		if t.Caveat != nil {
			parts = append(parts, dependency{key{name: t.Caveat.Name}, direction{gains: true}})
		}
	}
	var walk func(*Expression, direction)
	walk = func(e *Expression, d direction) {
		for i, operand := range e.Operands {
			if e.Op == Exclusion && i == 1 {
				d = direction{d.loses, d.gains}
			}
			walk(operand, d)
		}
		if e.Op == AllArrow {
			d = direction{true, true}
		}
		if e.Member != nil {
			parts = append(parts, dependency{key{m.Owner.Name, e.Member.Name}, d})
		}
		for i := range e.Targets {
			parts = append(parts, dependency{key{e.Member.Subjects[i].Definition.Name, e.targetName.text}, d})
		}
	}
	if m.Rule != nil {
		walk(m.Rule, direction{gains: true})
	}
	return parts
}

// compareMembers takes the parts of both to mean the same. Either may be nil.
func compareMembers(was, is *Member) direction {
	switch {
	case was == nil || is == nil:
		return direction{is != nil, was != nil}
	case was.Rule != nil && is.Rule != nil:
		return direction{!is.Rule.implies(was.Rule), !was.Rule.implies(is.Rule)}
	case was.Rule != nil || is.Rule != nil:
		return direction{true, true}
	}
	hasMore := func(a, b []string) bool {
		return slices.ContainsFunc(a, func(subject string) bool { return !slices.Contains(b, subject) })
	}
	return direction{hasMore(is.subjectTexts(), was.subjectTexts()), hasMore(was.subjectTexts(), is.subjectTexts())}
}

// implies reports whether other is sure to hold wherever e does. It goes by form
// alone, so it is right also where a caveat leaves a part undecided.
func (e *Expression) implies(other *Expression) bool {
	type pair struct{ a, b *Expression }
	known := map[pair]bool{}
	var implies func(a, b *Expression) bool
	decide := func(a, b *Expression) bool {
		impliesB := func(part *Expression) bool { return implies(part, b) }
		followsA := func(part *Expression) bool { return implies(a, part) }
		switch {
		case a.Op == Union:
			return !slices.ContainsFunc(a.Operands, func(part *Expression) bool { return !impliesB(part) })
		case b.Op == Intersection:
			return !slices.ContainsFunc(b.Operands, func(part *Expression) bool { return !followsA(part) })
		case b.Op == Union && slices.ContainsFunc(b.Operands, followsA):
			return true
		case a.Op == Intersection:
			return slices.ContainsFunc(a.Operands, impliesB)
		case a.Op == Exclusion:
			return impliesB(a.Operands[0]) || b.Op == Exclusion && implies(a.Operands[0], b.Operands[0]) && implies(b.Operands[1], a.Operands[1])
		}
		return a.Op == b.Op && a.name.text == b.name.text && a.targetName.text == b.targetName.text
	}
	implies = func(a, b *Expression) bool {
		result, ok := known[pair{a, b}]
		if !ok {
			result = decide(a, b)
			known[pair{a, b}] = result
		}
		return result
	}
	return implies(e, other)
}

// describe writes a member's definition, and then those of some of its parts.
func (s *Schema) describe(k key, parts []key) string {
	var texts []string
	for _, part := range parts {
		if c := s.Caveats[part.name]; part.owner == "" {
			texts = append(texts, c.Signature()+" { "+c.Expression+" }")
		} else {
			texts = append(texts, part.String()+" is "+s.member(part).text())
		}
	}
	if m := s.member(k); m == nil || texts == nil {
		return m.text()
	}
	return s.member(k).text() + ", where " + strings.Join(texts, " and ")
}

func (m *Member) text() string {
	switch {
	case m == nil:
		return "not defined"
	case m.Rule != nil:
		return m.Rule.text()
	}
	return strings.Join(m.subjectTexts(), " | ")
}

func (m *Member) subjectTexts() (texts []string) {
	for _, t := range m.Subjects {
		texts = append(texts, t.shape(m).Subject())
	}
	return texts
}

func (e *Expression) text() string {
	switch {
	case e.Op == AnyArrow:
		return e.name.text + "->" + e.targetName.text
	case e.Op == AllArrow:
		return e.name.text + ".all(" + e.targetName.text + ")"
	case e.Op == Reference || e.Op == Itself:
		return e.name.text
	case len(e.Operands) == 0:
		return "nil"
	}
	texts := make([]string, len(e.Operands))
	for i, operand := range e.Operands {
		texts[i] = operand.text()
		if len(operand.Operands) > 0 {
			texts[i] = "(" + texts[i] + ")"
		}
	}
	return strings.Join(texts, map[operator]string{Union: " + ", Intersection: " & ", Exclusion: " - "}[e.Op])
}
