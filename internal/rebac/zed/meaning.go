package zed

import "slices"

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
