package zed

import (
	"fmt"
	"slices"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// CheckForSpiceDB refuses what SpiceDB accepts and then answers wrongly. Its error
// is a [policyfile.Errors].
func (s *Schema) CheckForSpiceDB() error {
	var refusals policyfile.Errors
	for _, d := range s.caveatDefinitions {
		if err := d.compiled.CheckForSpiceDB(); err != nil {
			refusals.Add(d.name.at, "%v", err)
		}
	}
	for _, m := range s.ByNumber {
		if other := m.mistakenFor(); other != nil {
			refusals.Add(m.At, "SpiceDB's cache would mix up the answers of `%[1]s#%[2]s` and `%[1]s#%[3]s`; "+
				"give all that `%[2]s` subtracts a permission of its own, and subtract that", m.Owner.Name, m.Name, other.Name)
		}
		for _, t := range m.Subjects {
			if term := m.ignoredTerm(t.Definition, nil); term != "" {
				refusals.Add(m.At, "SpiceDB would ignore the %[1]s of a `%[2]s` in `%[3]s#%[4]s`, because that also takes a set of `%[2]s`; "+
					"move the sets to a relation of their own, and join the two in a permission", term, t.Definition.Name, m.Owner.Name, m.Name)
				break
			}
		}
	}
	return refusals.Err()
}

// CheckQuestionForSpiceDB refuses a question that SpiceDB may answer wrongly under a
// schema that [Schema.CheckForSpiceDB] accepts. Its names must be the schema's.
func (s *Schema) CheckQuestionForSpiceDB(resourceType, permission, subjectType, subjectRelation string, context map[string]any) error {
	asked, subject := s.Definitions[resourceType].ByName[permission], s.Definitions[subjectType]
	for _, d := range s.caveatDefinitions {
		takesIt := func(m *Member) bool {
			return slices.ContainsFunc(m.Subjects, func(t *SubjectType) bool { return t.Caveat == d.compiled })
		}
		if err := d.compiled.CheckValuesForSpiceDB(context); err != nil && slices.ContainsFunc(asked.dependencies(), takesIt) {
			return err
		}
	}
	if subjectRelation == "" {
		return nil
	}
	for _, m := range asked.dependencies() {
		if slices.ContainsFunc(m.Subjects, func(t *SubjectType) bool { return t.Wildcard && t.Definition == subject }) {
			return fmt.Errorf("SpiceDB would take the set `%[1]s#%[2]s` for one of `%[1]s:*` in `%[3]s#%[4]s`; ask about the set's members",
				subjectType, subjectRelation, m.Owner.Name, m.Name)
		} else if term := m.ignoredTerm(subject, subject.ByName[subjectRelation]); term != "" {
			return fmt.Errorf("SpiceDB would ignore the %s of the set `%s#%s` in `%s#%s`; ask about the set's members",
				term, subjectType, subjectRelation, m.Owner.Name, m.Name)
		}
	}
	return nil
}

// ignoredTerm returns "caveat" or "expiry" if SpiceDB's check does not read that of a
// relation's subjects of one type and set, which is nil for plain subjects.
//
// It skips a term where the alternatives that lack it are as many as those that
// match the subject. But it counts the first among all alternatives of the type, so
// each other one without the term hides a matching one that has it.
func (m *Member) ignoredTerm(subject *Definition, set *Member) string {
	isIgnored := func(hasTerm func(*SubjectType) bool) bool {
		var matchingWith, othersWithout int
		for _, t := range m.Subjects {
			switch matches := t.Wildcard || t.Set == set; {
			case t.Definition != subject:
			case matches && hasTerm(t):
				matchingWith++
			case !matches && !hasTerm(t):
				othersWithout++
			}
		}
		return matchingWith > 0 && matchingWith == othersWithout
	}
	switch {
	case isIgnored(func(t *SubjectType) bool { return t.Caveat != nil }):
		return "caveat"
	case isIgnored(func(t *SubjectType) bool { return t.Expires }):
		return "expiry"
	}
	return ""
}

// dependencies returns a member, and all that a check of it may read.
func (m *Member) dependencies() (all []*Member) {
	seen := map[*Member]bool{nil: true}
	var visit func(*Member)
	var walk func(*Expression)
	visit = func(m *Member) {
		if seen[m] {
			return
		}
		seen[m], all = true, append(all, m)
		for _, t := range m.Subjects {
			visit(t.Set)
		}
		if m.Rule != nil {
			walk(m.Rule)
		}
	}
	walk = func(e *Expression) {
		visit(e.Member)
		for _, target := range e.Targets {
			visit(target)
		}
		for _, operand := range e.Operands {
			walk(operand)
		}
	}
	visit(m)
	return all
}
