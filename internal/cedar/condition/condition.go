// Package condition is what is left of the rules once all but some parts of a
// question are known. A search plans a condition into look-ups.
//
// A condition is true or false for each candidate, and never fails: where a
// Cedar expression fails, neither the condition for its being true holds, nor
// that for its being false.
package condition

import (
	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// Condition is a [Constant], an [*All], an [*Any], a [*Guard] or a [*Test].
// Parts may be shared, so none is ever changed.
type Condition interface{ isCondition() }

type (
	// Constant is the same for all candidates.
	Constant bool
	// All holds where each of its parts does.
	All struct{ Parts []Condition }
	// Any holds where one of its parts does.
	Any struct{ Parts []Condition }
	// Guard holds where its part does. It says that the earlier operands of &&
	// or || let Cedar get to the next one, which rules out only the candidates
	// on which they fail. So a plan may leave it out.
	Guard struct{ Part Condition }
)

// The two constants.
const (
	Always Constant = true
	Never  Constant = false
)

// Test holds where Cedar evaluates "Left Operator Right" to Result, without failing.
type Test struct {
	Operator    Operator
	Left, Right Operand
	Result      bool
	// Name is the relation or permission of [Related].
	Name string
	// Pattern is that of [Like].
	Pattern types.Pattern
	// Rule is where the test is written.
	Rule authzen.Rule
}

// Operator is one of Cedar's.
type Operator uint8

// The operators. Has, Like and IsEmpty have only a left operand, and Other has none.
const (
	Other Operator = iota
	Equal
	Less
	LessOrEqual
	Has
	Like
	IsEmpty
	Contains
	ContainsAll
	ContainsAny
	In
	// Related is "Left in Right.Name", which may ask the relationships.
	Related
	// DecimalLess and DecimalLessOrEqual are only in a filter's conditions.
	DecimalLess
	DecimalLessOrEqual
)

// Operand is a known value, an open entity, one of its attributes, or, as the
// zero value, something else that depends on the candidate.
type Operand struct {
	Value types.Value
	// Variable is "principal" or "resource", or with an attribute "context".
	Variable  string
	Attribute *string
	// Members are read within the attribute, one inside the last, and AsDatetime
	// puts datetime(…) around it all. Only a filter's conditions have them.
	Members    []string
	AsDatetime bool
	// Detail is there in conditions that are to be compared or printed.
	Detail *Detail
}

// IsEntity reports whether the operand is an open entity itself.
func (o Operand) IsEntity() bool { return o.Variable != "" && o.Attribute == nil }

func (Constant) isCondition() {}
func (*All) isCondition()     {}
func (*Any) isCondition()     {}
func (*Guard) isCondition()   {}
func (*Test) isCondition()    {}

// AllOf returns the simplest condition that holds where all the parts do.
func AllOf(parts ...Condition) Condition {
	return join(parts, Never, func(parts []Condition) Condition { return &All{parts} })
}

// AnyOf returns the simplest condition that holds where any of the parts does.
func AnyOf(parts ...Condition) Condition {
	return join(parts, Always, func(parts []Condition) Condition { return &Any{parts} })
}

// Guarding returns a [Guard], or the constant that it would guard with.
func Guarding(part Condition) Condition {
	if _, isConstant := part.(Constant); isConstant {
		return part
	}
	return &Guard{part}
}

func join(parts []Condition, settling Constant, several func([]Condition) Condition) Condition {
	var open []Condition
	for _, part := range parts {
		if part == settling {
			return settling
		} else if part != !settling {
			open = append(open, part)
		}
	}
	switch len(open) {
	case 0:
		return !settling
	case 1:
		return open[0]
	}
	return several(open)
}
