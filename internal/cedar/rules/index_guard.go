package rules

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// maxGuards bounds the depth of the index.
const maxGuards = 12

// guard is a test without which a rule is false: its probe must give one of
// the values.
type guard struct {
	probe
	values []types.Value
}

// probe is something that the index finds out about a question.
type probe struct {
	kind     probeKind
	variable string
	// attribute is that of a presenceProbe or valueProbe.
	attribute types.String
}

type probeKind int

const (
	actionProbe   probeKind = iota // action == A
	typeProbe                      // principal is T
	entityProbe                    // principal == E
	ancestorProbe                  // principal in E
	presenceProbe                  // principal has a
	valueProbe                     // principal.a == 1
)

// guards returns the scope's tests, and then the leading conditions in the
// order of their evaluation. Nothing before a guard can fail but another guard.
func (r *rule) guards() []guard {
	var guards []guard
	if r.actions != nil {
		g := guard{probe: probe{kind: actionProbe}}
		for action := range r.actions {
			g.values = append(g.values, action)
		}
		guards = append(guards, g)
	}
	guards = r.resource.appendGuard(r.principal.appendGuard(guards, principalVariable), resourceVariable)
	if r.reads.wholeContext { // A bad context fails it before any condition.
		return guards
	}
	for pending := []expression{r.condition}; len(pending) > 0 && len(guards) < maxGuards; {
		n := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if both, ok := n.(ast.NodeTypeAnd); ok {
			pending = append(pending, both.Right, both.Left)
		} else if g, ok := guardOf(n); ok {
			guards = append(guards, g)
		} else if constantKey(n) != types.True {
			break
		}
	}
	return guards
}

func (s scope) appendGuard(guards []guard, variable string) []guard {
	switch {
	case s.id != nil:
		return append(guards, guard{probe{kind: entityProbe, variable: variable}, []types.Value{types.NewEntityUID(s.entityType, *s.id)}})
	case s.entityType != "":
		return append(guards, guard{probe{kind: typeProbe, variable: variable}, []types.Value{types.String(s.entityType)}})
	}
	return guards
}

func guardOf(n expression) (guard, bool) {
	switch n := n.(type) {
	case ast.NodeTypeIn:
		variable, _ := n.Left.(ast.NodeTypeVariable)
		group, ok := constantKey(n.Right).(types.EntityUID)
		return guard{probe{kind: ancestorProbe, variable: string(variable.Name)}, []types.Value{group}},
			ok && (variable.Name == principalVariable || variable.Name == resourceVariable)
	case ast.NodeTypeHas:
		return attributeGuard(presenceProbe, n.Arg, n.Value, types.True)
	case ast.NodeTypeEquals:
		if constantKey(n.Right) == nil {
			n.Left, n.Right = n.Right, n.Left
		}
		access, _ := n.Left.(ast.NodeTypeAccess)
		return attributeGuard(valueProbe, access.Arg, access.Value, constantKey(n.Right))
	}
	return guard{}, false
}

func attributeGuard(kind probeKind, holder expression, attribute types.String, wanted types.Value) (guard, bool) {
	variable := slotVariable(holder)
	return guard{probe{kind, variable, attribute}, []types.Value{wanted}}, variable != "" && variable != relationVariable && wanted != nil
}

// constantKey returns n's value if it is a constant that can be a key, or else nil.
func constantKey(n expression) types.Value {
	if literal, _ := n.(ast.NodeValue); isKey(literal.Value) {
		return literal.Value
	}
	return nil
}

// isKey reports whether Go's == and Cedar's agree on a value.
func isKey(v types.Value) bool {
	switch v.(type) {
	case types.String, types.Long, types.Boolean, types.EntityUID:
		return true
	}
	return false
}
