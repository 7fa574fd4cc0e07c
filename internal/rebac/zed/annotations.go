package zed

import (
	"slices"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// maxAnnotationSteps bounds the check, which walks the schema once for each annotation.
const maxAnnotationSteps = 20_000_000

// checkAnnotations refuses `permission view: user = …` where the rule leads to
// subjects of another type. As in SpiceDB, it goes through both sides of & and
// -, and does not count `self`.
func (s *Schema) checkAnnotations(mistakes *policyfile.Errors) {
	reachedFrom := make([]*Member, len(s.ByNumber))
	steps := 0
	for _, start := range s.ByNumber {
		var pending []*Member
		reach := func(m *Member) {
			steps++
			if m != nil && reachedFrom[m.Number] != start {
				reachedFrom[m.Number], pending = start, append(pending, m)
			}
		}
		if start.annotation != nil {
			reach(start)
		}
		for len(pending) > 0 {
			m := pending[0]
			pending = pending[1:]
			m.Rule.eachAsked(reach)
			for _, subject := range m.Subjects {
				reach(subject.Set)
				steps += len(start.annotation)
				if subject.Set == nil && !slices.Contains(start.annotation, subject.Definition.Name) {
					mistakes.Add(start.At, "`%s` leads to subjects of type %s, which its annotation lacks", start.Name, subject.typeName)
					pending = nil
					break
				}
			}
			if steps > maxAnnotationSteps {
				mistakes.Add(start.At, "the schema is too large for `use typechecking`, which may take %d steps", maxAnnotationSteps)
				return
			}
		}
	}
}

// eachAsked visits the members whose subjects a rule combines, and nil for those that types lack.
func (e *Expression) eachAsked(visit func(*Member)) {
	if e == nil {
		return
	}
	if e.Op == Reference {
		visit(e.Member)
	}
	for _, target := range e.Targets {
		visit(target)
	}
	for _, operand := range e.Operands {
		operand.eachAsked(visit)
	}
}
