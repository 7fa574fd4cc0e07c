package expr

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// MapOperands returns n with f applied to each operand, and whether it knows n.
func MapOperands(n Node, f func(Node) Node) (Node, bool) {
	one := func(u ast.UnaryNode) ast.UnaryNode { return ast.UnaryNode{Arg: f(u.Arg)} }
	two := func(b ast.BinaryNode) ast.BinaryNode { return ast.BinaryNode{Left: f(b.Left), Right: f(b.Right)} }
	all := func(operands []Node) []Node {
		mapped := make([]Node, len(operands))
		for i, operand := range operands {
			mapped[i] = f(operand)
		}
		return mapped
	}
	switch n := n.(type) {
	case ast.NodeTypeAnd:
		return ast.NodeTypeAnd{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeOr:
		return ast.NodeTypeOr{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeEquals:
		return ast.NodeTypeEquals{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeNotEquals:
		return ast.NodeTypeNotEquals{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeLessThan:
		return ast.NodeTypeLessThan{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeLessThanOrEqual:
		return ast.NodeTypeLessThanOrEqual{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeGreaterThan:
		return ast.NodeTypeGreaterThan{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeGreaterThanOrEqual:
		return ast.NodeTypeGreaterThanOrEqual{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeAdd:
		return ast.NodeTypeAdd{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeSub:
		return ast.NodeTypeSub{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeMult:
		return ast.NodeTypeMult{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeIn:
		return ast.NodeTypeIn{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeContains:
		return ast.NodeTypeContains{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeContainsAll:
		return ast.NodeTypeContainsAll{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeContainsAny:
		return ast.NodeTypeContainsAny{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeHasTag:
		return ast.NodeTypeHasTag{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeGetTag:
		return ast.NodeTypeGetTag{BinaryNode: two(n.BinaryNode)}, true
	case ast.NodeTypeNot:
		return ast.NodeTypeNot{UnaryNode: one(n.UnaryNode)}, true
	case ast.NodeTypeNegate:
		return ast.NodeTypeNegate{UnaryNode: one(n.UnaryNode)}, true
	case ast.NodeTypeIsEmpty:
		return ast.NodeTypeIsEmpty{UnaryNode: one(n.UnaryNode)}, true
	case ast.NodeTypeIfThenElse:
		return ast.NodeTypeIfThenElse{If: f(n.If), Then: f(n.Then), Else: f(n.Else)}, true
	case ast.NodeTypeAccess:
		n.Arg = f(n.Arg)
		return n, true
	case ast.NodeTypeHas:
		n.Arg = f(n.Arg)
		return n, true
	case ast.NodeTypeLike:
		return ast.NodeTypeLike{Arg: f(n.Arg), Value: n.Value}, true
	case ast.NodeTypeIs:
		return ast.NodeTypeIs{Left: f(n.Left), EntityType: n.EntityType}, true
	case ast.NodeTypeIsIn:
		n.Left, n.Entity = f(n.Left), f(n.Entity)
		return n, true
	case ast.NodeTypeExtensionCall:
		return ast.NodeTypeExtensionCall{Name: n.Name, Args: all(n.Args)}, true
	case ast.NodeTypeSet:
		return ast.NodeTypeSet{Elements: all(n.Elements)}, true
	case ast.NodeTypeRecord:
		n.Elements = slices.Clone(n.Elements)
		for i := range n.Elements {
			n.Elements[i].Value = f(n.Elements[i].Value)
		}
		return n, true
	}
	return ast.NodeValue{Value: types.False}, false
}
