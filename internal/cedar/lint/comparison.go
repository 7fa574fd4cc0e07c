package lint

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// receivers has what each method of Cedar's extensions is called on.
var receivers = map[types.Path]kinds{
	"isIpv4": address, "isIpv6": address, "isLoopback": address, "isMulticast": address, "isInRange": address,
	"lessThan": decimal, "lessThanOrEqual": decimal, "greaterThan": decimal, "greaterThanOrEqual": decimal,
	"offset": instant, "durationSince": instant, "toDate": instant, "toTime": instant,
	"toDays": duration, "toHours": duration, "toMinutes": duration, "toSeconds": duration, "toMilliseconds": duration,
}

// checkKinds finds an operator whose operands can never suit it.
func (r *rule) checkKinds(n ast.IsNode) {
	switch n := n.(type) {
	case ast.NodeTypeEquals:
		r.checkEqual(n.BinaryNode)
	case ast.NodeTypeNotEquals:
		r.checkEqual(n.BinaryNode)
	case ast.NodeTypeLessThan:
		r.checkOrder("<", n.BinaryNode)
	case ast.NodeTypeLessThanOrEqual:
		r.checkOrder("<=", n.BinaryNode)
	case ast.NodeTypeGreaterThan:
		r.checkOrder(">", n.BinaryNode)
	case ast.NodeTypeGreaterThanOrEqual:
		r.checkOrder(">=", n.BinaryNode)
	case ast.NodeTypeContains:
		if r.needs("contains", n.Left, set) {
			r.checkElements(n.Left, n.Right, r.shapeOf(n.Right).kinds)
		}
	case ast.NodeTypeContainsAny:
		r.checkSets("containsAny", n.BinaryNode)
	case ast.NodeTypeContainsAll:
		r.checkSets("containsAll", n.BinaryNode)
	case ast.NodeTypeIsEmpty:
		r.needs("isEmpty", n.Arg, set)
	case ast.NodeTypeLike:
		r.needs("like", n.Arg, text)
	case ast.NodeTypeIs:
		r.needs("is", n.Left, reference)
	case ast.NodeTypeNot:
		r.needs("!", n.Arg, boolean)
	case ast.NodeTypeAccess:
		r.needs("."+string(n.Value), n.Arg, record|reference)
	case ast.NodeTypeIn:
		r.checkIn(n.BinaryNode)
	case ast.NodeTypeExtensionCall:
		if wanted := receivers[n.Name]; wanted != 0 && len(n.Args) > 0 {
			r.needs(string(n.Name), n.Args[0], wanted)
		}
	}
}

func (r *rule) checkEqual(n ast.BinaryNode) {
	if left, right := r.shapeOf(n.Left).kinds, r.shapeOf(n.Right).kinds; left&right == 0 {
		r.warn(exprText(n.Left), "%s is %s and %s is %s, so they are never equal; %s", exprText(n.Left), left, exprText(n.Right), right, advice(left, right))
	}
}

func (r *rule) checkOrder(operator string, n ast.BinaryNode) {
	const ordered = whole | instant | duration
	if r.needs(operator, n.Left, ordered) {
		r.needs(operator, n.Right, ordered&r.shapeOf(n.Left).kinds)
	}
}

func (r *rule) checkSets(method string, n ast.BinaryNode) {
	if r.needs(method, n.Left, set) && r.needs(method, n.Right, set) {
		r.checkElements(n.Left, n.Right, r.shapeOf(n.Right).inner)
	}
}

func (r *rule) checkElements(holder, sought ast.IsNode, wanted kinds) {
	if held := r.shapeOf(holder).inner; held != 0 && wanted != 0 && held&wanted == 0 {
		r.warn(exprText(holder), "%s never holds %s, so %s is never found in it; %s", exprText(holder), wanted, exprText(sought), advice(held, wanted))
	}
}

func (r *rule) checkIn(n ast.BinaryNode) {
	if r.shapeOf(n.Left).kinds&reference == 0 {
		r.warn(exprText(n.Left), `"in" needs an entity, and %s is %s, so it always fails; for a value in a set, write set.contains(value)`, exprText(n.Left), r.shapeOf(n.Left).kinds)
		return
	}
	if access, ok := n.Right.(ast.NodeTypeAccess); ok {
		if _, missed := r.missedRelation(access); missed || r.hasMember(r.entityType(access.Arg), string(access.Value)) {
			return
		}
	}
	if group := r.shapeOf(n.Right); group.kinds&reference == 0 && r.needs("in", n.Right, reference|set) {
		r.checkElements(n.Right, n.Left, reference)
	}
}

// needs reports whether an operand may be of a wanted kind, and warns if not.
func (r *rule) needs(operator string, operand ast.IsNode, wanted kinds) bool {
	found := r.shapeOf(operand).kinds
	if found&wanted == 0 {
		r.warn(exprText(operand), "%q needs %s, and %s is %s, so it always fails; %s", operator, wanted, exprText(operand), found, advice(found, wanted))
	}
	return found&wanted != 0
}

func advice(found, wanted kinds) string {
	switch both := found | wanted; {
	case found == text && wanted == set:
		return `for a whole string write ==, and for a part of one like "*part*"`
	case both&reference != 0 && both&text != 0:
		return "compare ids, as with principal.id, or declare the attribute as an entity in a schema"
	case both&whole != 0 && both&text == 0 && both&decimal != 0:
		return "declare the attribute as a decimal in a schema, and compare it with methods such as lessThan"
	case both&extensions != 0 && both&text != 0:
		return "convert the string, as with ip(…) or datetime(…), or declare its type in a schema"
	}
	return "write the value as the data has it, or change the data"
}

// exprText writes a simple expression as a rule has it.
func exprText(n ast.IsNode) string {
	switch n := n.(type) {
	case ast.NodeValue:
		return string(n.Value.MarshalCedar())
	case ast.NodeTypeVariable:
		return string(n.Name)
	case ast.NodeTypeAccess:
		return exprText(n.Arg) + "." + string(n.Value)
	case ast.NodeTypeSet:
		return "[…]"
	case ast.NodeTypeExtensionCall:
		return string(n.Name) + "(…)"
	}
	return "(…)"
}
