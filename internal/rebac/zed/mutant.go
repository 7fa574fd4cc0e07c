package zed

import (
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/mutation"
)

// Mutants returns the schema without each permission, and without each operand of one.
func (s *Schema) Mutants() (mutants []*mutation.Mutant) {
	for _, m := range s.ByNumber {
		add := func(part mutation.Part, e *Expression, without Expression) {
			part.Number = len(mutants)
			mutants = append(mutants, &mutation.Mutant{
				Part: part,
				Apply: func() (func(), error) {
					was := *e
					*e = without
					return func() { *e = was }, nil
				},
				Concerns: func(string, string) bool { return true }, // Any rule may ask the relationships.
			})
		}
		var walk func(e *Expression)
		walk = func(e *Expression) {
			for i, operand := range e.Operands {
				without := Expression{Op: e.Op, Operands: slices.Delete(slices.Clone(e.Operands), i, i+1)}
				if e.Op == Exclusion {
					without.Op = Union
				}
				// To lose what is subtracted from is to lose the whole.
				if first := operand.firstName(); first.text != "" && (e.Op != Exclusion || i > 0) {
					add(mutation.Part{At: first.at, Kind: "operand of " + m.Owner.Name + "#" + m.Name, Text: operand.spell()}, e, without)
				}
				walk(operand)
			}
		}
		if m.Rule != nil && m.Rule.firstName().text != "" {
			add(mutation.Part{At: m.At, Kind: "permission", Text: m.Name + " = " + m.Rule.spell()}, m.Rule, Expression{Op: Union})
			walk(m.Rule)
		}
	}
	return mutants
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
			if operands[i] = operand.spell(); len(operand.Operands) > 0 {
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
