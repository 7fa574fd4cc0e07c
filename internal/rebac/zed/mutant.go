package zed

import (
	"slices"
	"strings"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Mutant is a schema without one permission, or without one operand of one.
type Mutant struct {
	At         policyfile.Position
	Kind, Text string
	// Schema makes it. Its members have the numbers of the original's.
	Schema func() *Schema
}

// Mutants returns all that the schema has.
func (s *Schema) Mutants() (mutants []*Mutant) {
	add := func(at policyfile.Position, kind, text string, old *Expression, replacement Expression) {
		mutants = append(mutants, &Mutant{at, kind, text, func() *Schema { return s.replacing(old, &replacement) }})
	}
	for _, m := range s.ByNumber {
		var walk func(e *Expression)
		walk = func(e *Expression) {
			for i, operand := range e.Operands {
				without := Expression{Op: e.Op, Operands: slices.Delete(slices.Clone(e.Operands), i, i+1)}
				if e.Op == Exclusion {
					without.Op = Union
				}
				// To lose what is subtracted from is to lose the whole.
				if first := operand.firstName(); first.text != "" && (e.Op != Exclusion || i > 0) {
					add(first.at, "operand of "+m.Owner.Name+"#"+m.Name, operand.spell(), e, without)
				}
				walk(operand)
			}
		}
		if m.Rule != nil && m.Rule.firstName().text != "" {
			add(m.At, "permission", m.Name+" = "+m.Rule.spell(), m.Rule, Expression{Op: Union})
			walk(m.Rule)
		}
	}
	return mutants
}

// replacing returns the schema with another expression in the place of one. Members
// point to each other, so all are copied; caveats and shapes are shared.
func (s *Schema) replacing(old, replacement *Expression) *Schema {
	next := *s
	next.Definitions, next.ByNumber = map[string]*Definition{}, nil
	for name, d := range s.Definitions {
		next.Definitions[name] = &Definition{Name: name, At: d.At, ByName: map[string]*Member{}}
	}
	members := map[*Member]*Member{}
	for _, m := range s.ByNumber {
		copied, owner := new(*m), next.Definitions[m.Owner.Name]
		members[m], copied.Owner, owner.ByName[m.Name] = copied, owner, copied
		owner.members, next.ByNumber = append(owner.members, copied), append(next.ByNumber, copied)
	}
	var copyExpression func(*Expression) *Expression
	copyExpression = func(e *Expression) *Expression {
		if e == old {
			e = replacement
		}
		copied := new(*e)
		copied.Member, copied.Operands, copied.Targets = members[e.Member], nil, nil
		for _, operand := range e.Operands {
			copied.Operands = append(copied.Operands, copyExpression(operand))
		}
		for _, target := range e.Targets {
			copied.Targets = append(copied.Targets, members[target])
		}
		return copied
	}
	for _, m := range next.ByNumber {
		if m.Rule != nil {
			m.Rule = copyExpression(m.Rule)
		}
		m.Subjects = slices.Clone(m.Subjects)
		for i, subject := range m.Subjects {
			m.Subjects[i] = new(*subject)
			m.Subjects[i].Definition, m.Subjects[i].Set = next.Definitions[subject.Definition.Name], members[subject.Set]
		}
	}
	return &next
}

// firstName has no text for nil, which is nothing to lose.
func (e *Expression) firstName() token {
	for _, operand := range e.Operands {
		if name := operand.firstName(); name.text != "" {
			return name
		}
	}
	return e.name
}

func (e *Expression) spell() string {
	for _, binary := range binaryOperators {
		if binary.op != e.Op || len(e.Operands) == 0 {
			continue
		}
		operands := make([]string, len(e.Operands))
		for i, operand := range e.Operands {
			operands[i] = operand.spell()
			if len(operand.Operands) > 0 {
				operands[i] = "(" + operands[i] + ")"
			}
		}
		return strings.Join(operands, " "+binary.text+" ")
	}
	switch e.Op {
	case Reference, Itself:
		return e.name.text
	case AnyArrow:
		return e.name.text + "->" + e.targetName.text
	case AllArrow:
		return e.name.text + ".all(" + e.targetName.text + ")"
	default:
		return "nil"
	}
}
