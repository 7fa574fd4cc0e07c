package rules

import (
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/condition"
)

// column returns the operand for the likes of resource.project.region and
// datetime(resource.due), which a table may hold.
func (p *reducer) column(n expression) (_ condition.Operand, ok bool) {
	if !p.forFilter {
		return condition.Operand{}, false
	}
	switch n := n.(type) {
	case ast.NodeTypeAccess:
		if p.isOpenSlot(n.Arg) {
			return p.openOperand(variableOf(n.Arg), new(string(n.Value))), true
		}
		if o, ok := p.column(n.Arg); ok && !o.AsDatetime {
			o.Members = append(o.Members, string(n.Value))
			return o, true
		}
	case ast.NodeTypeExtensionCall:
		if n.Name != "datetime" || len(n.Args) != 1 {
			break
		}
		if o, ok := p.column(n.Args[0]); ok && !o.AsDatetime {
			o.AsDatetime = true
			return o, true
		}
	}
	return condition.Operand{}, false
}

// compareDecimals reports false for any other call.
func (p *reducer) compareDecimals(call ast.NodeTypeExtensionCall) (_ truth, ok bool) {
	if !p.forFilter || len(call.Args) != 2 {
		return failure, false
	}
	left, right := call.Args[0], call.Args[1]
	switch call.Name {
	case "lessThan":
		return p.compare(condition.DecimalLess, left, right), true
	case "lessThanOrEqual":
		return p.compare(condition.DecimalLessOrEqual, left, right), true
	case "greaterThan":
		return p.compare(condition.DecimalLess, right, left), true
	case "greaterThanOrEqual":
		return p.compare(condition.DecimalLessOrEqual, right, left), true
	}
	return failure, false
}
