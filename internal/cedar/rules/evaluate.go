package rules

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/zentodo/zentodo/internal/cedar/expr"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

const (
	principalVariable = "principal"
	actionVariable    = "action"
	resourceVariable  = "resource"
	contextVariable   = "context"

	// actionAttribute is where the context has the action's properties.
	actionAttribute = "action"
)

// slotUID names the slot of one attribute of a variable; see compile. Its type
// is empty, which that of no entity in a file or a valid request is.
func slotUID(variable, attribute string) types.EntityUID {
	return value.UID("", variable+"."+attribute)
}

// slotVariable returns the variable that n is a slot of, or "".
func slotVariable(n expression) string {
	literal, _ := n.(ast.NodeValue)
	if uid, _ := literal.Value.(types.EntityUID); uid.Type == "" {
		variable, _, _ := strings.Cut(string(uid.ID), ".")
		return variable
	}
	return ""
}

func (p *Policy) evaluator() expr.Compiler[*question] {
	return expr.Compiler[*question]{Input: p.input, Apply: (*question).apply}
}

// evaluate returns the value of a part of the current rule.
func (q *question) evaluate(n expression) (types.Value, error) {
	if variable, isVariable := n.(ast.NodeTypeVariable); isVariable {
		return q.variable(variable.Name), nil
	}
	v, err := q.policy.evaluator().Value(n)(q)
	if err != nil {
		return nil, err
	}
	return v, nil
}

// input compiles the variables, the slots and [isOneOfFunction].
func (p *Policy) input(n expression) expr.Func[*question] {
	switch n := n.(type) {
	case ast.NodeTypeVariable:
		return func(q *question) (types.Value, error) { return q.variable(n.Name), nil }
	case ast.NodeTypeExtensionCall:
		if n.Name == isOneOfFunction {
			object := p.evaluator().Value(n.Args[0])
			return func(q *question) (types.Value, error) {
				v, err := object(q)
				return isOneOf(v, n), err
			}
		}
	case ast.NodeTypeHas:
		if variable := slotVariable(n.Arg); variable != "" {
			return func(q *question) (types.Value, error) {
				v, err := q.read(variable, string(n.Value))
				return types.Boolean(v != nil), err
			}
		}
	case ast.NodeTypeAccess:
		if variable := slotVariable(n.Arg); variable == relationVariable {
			r := p.relationAt(n)
			return func(q *question) (types.Value, error) { return q.related(r) }
		} else if variable != "" {
			absent := failRule(absence{variable, n.Value})
			return func(q *question) (types.Value, error) {
				v, err := q.read(variable, string(n.Value))
				if v == nil && err == nil {
					return nil, absent
				}
				return v, err
			}
		}
	}
	return nil
}

// absence fails a rule that reads an attribute which is not there.
type absence struct {
	variable  string
	attribute types.String
}

func (a absence) Error() string {
	return fmt.Sprintf("the %s does not have the attribute `%s`", a.variable, a.attribute)
}

func (q *question) variable(name types.String) types.Value {
	switch name {
	case principalVariable:
		return q.subject.entity()
	case resourceVariable:
		return q.resource.entity()
	case actionVariable:
		return q.actionUID()
	}
	return q.contextRecord
}

// read returns the value of a slot, or nil where the attribute is missing. A
// value that does not fit its declared type fails the rule, even in a `has`.
func (q *question) read(variable, name string) (types.Value, error) {
	var a *attribute
	var err error
	switch {
	case variable == principalVariable:
		a, err = q.attribute(q.subject, name)
	case variable == resourceVariable:
		a, err = q.attribute(q.resource, name)
	case name == actionAttribute:
		a, err = q.action.all(q, actionAttribute)
	default:
		a, err = q.context.attribute(q, name)
	}
	if err != nil {
		return nil, err
	}
	return a.value, failRule(a.misfit)
}

// apply has cedar-go evaluate one operator.
func (q *question) apply(n expression) (types.Value, error) {
	entities := entityGetter{question: q}
	v, err := eval.Eval(n, eval.Env{Entities: &entities})
	if entities.err != nil {
		return nil, entities.err
	}
	switch n.(type) {
	case ast.NodeTypeIn, ast.NodeTypeIsIn: // These read no attribute, so no misfit bears on them.
		return v, failRule(err)
	}
	return v, failRule(cmp.Or(entities.misfit, err))
}
