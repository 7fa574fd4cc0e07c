package zed

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/caveat"
)

// Meaning spells a relation or permission with all that it depends on. Where two
// schemas give the same text, the same relationships give the same answers.
func (s *Schema) Meaning(objectType, name string) string {
	spelled, caveats := map[*Member]string{}, map[*caveat.Caveat]bool{}
	var visit func(*Member) string
	var spell func(*Expression) string
	visit = func(m *Member) string {
		if m == nil {
			return ""
		}
		name := m.Owner.Name + "#" + m.Name
		if _, seen := spelled[m]; seen {
			return name
		}
		spelled[m] = ""
		var parts []string
		for _, t := range m.Subjects {
			part := fmt.Sprint(t.Definition.Name, " ", t.Wildcard, " ", visit(t.Set), " ", t.Expires)
			if t.Caveat != nil {
				part += " " + t.Caveat.Name
				caveats[t.Caveat] = true
			}
			parts = append(parts, part)
		}
		slices.Sort(parts)
		if m.Rule != nil {
			parts = append(parts, spell(m.Rule))
		}
		spelled[m] = fmt.Sprintf("%s%q", name, parts)
		return name
	}
	spell = func(e *Expression) string {
		var parts []string
		for _, operand := range e.Operands {
			parts = append(parts, spell(operand))
		}
		for _, target := range e.Targets {
			parts = append(parts, visit(target))
		}
		if e.Op != Exclusion {
			slices.Sort(parts)
		}
		return fmt.Sprint(e.Op, visit(e.Member), parts)
	}
	if d := s.Definitions[objectType]; d != nil {
		visit(d.ByName[name])
	}
	lines := slices.Collect(maps.Values(spelled))
	for c := range caveats {
		lines = append(lines, fmt.Sprintf("%s%q", c.Signature(), c.Expression))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// SubjectTypes returns the types that relations or `self` take as plain subjects, each
// with whether one takes its wildcard. It leaves out the likes of a document's parent,
// which only arrows follow.
func (s *Schema) SubjectTypes() map[string]bool {
	followed, named := map[*Member]bool{}, map[*Member]bool{}
	var visit func(*Expression)
	visit = func(e *Expression) {
		if e.Op == Reference {
			named[e.Member] = true
		} else {
			followed[e.Member] = true
		}
		for _, target := range e.Targets {
			named[target] = true
		}
		for _, operand := range e.Operands {
			visit(operand)
		}
	}
	for _, m := range s.ByNumber {
		if m.Rule != nil {
			visit(m.Rule)
		}
		for _, t := range m.Subjects {
			named[t.Set] = true
		}
	}
	wildcards := map[string]bool{}
	for _, m := range s.ByNumber {
		if _, listed := wildcards[m.Owner.Name]; !listed && m.UsesSelf() {
			wildcards[m.Owner.Name] = false
		}
		for _, t := range m.Subjects {
			if t.Set == nil && (named[m] || !followed[m]) {
				wildcards[t.Definition.Name] = wildcards[t.Definition.Name] || t.Wildcard
			}
		}
	}
	return wildcards
}

// FollowsAll reports whether some permission follows a relation with all(). One
// relationship of it then bears on the subjects that the others lead to.
func (s *Schema) FollowsAll(objectType, relation string) bool {
	follows := func(e *Expression) bool { return e.Op == AllArrow && e.Member.Name == relation }
	if d := s.Definitions[objectType]; d != nil {
		for _, m := range d.ByName {
			if m.Rule.contains(follows) {
				return true
			}
		}
	}
	return false
}

// UsesSelf reports whether the member is a permission that names `self`.
func (m *Member) UsesSelf() bool {
	return m.Rule.contains(func(e *Expression) bool { return e.Op == Itself })
}

// contains reports whether the rule, which a relation lacks, has a part that matches.
func (e *Expression) contains(matches func(*Expression) bool) bool {
	return e != nil && (matches(e) || slices.ContainsFunc(e.Operands, func(operand *Expression) bool { return operand.contains(matches) }))
}

// CaveatedAll reports an `.all` over a relation that takes caveats.
func (e *Expression) CaveatedAll() bool {
	return e.Op == AllArrow && slices.ContainsFunc(e.Member.Subjects, func(t *SubjectType) bool { return t.Caveat != nil })
}
