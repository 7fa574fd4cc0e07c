package filter

import (
	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// ucastNames has each operator's name, and that of its negation.
var ucastNames = [...][2]string{
	and:            {"and"},
	or:             {"or"},
	equal:          {"eq", "ne"},
	among:          {"in", "nin"},
	less:           {"lt"},
	lessOrEqual:    {"lte"},
	greater:        {"gt"},
	greaterOrEqual: {"gte"},
	like:           {"like", "notLike"},
	overlaps:       {"any", "none"},
	superset:       {"all", "notAll"},
	subset:         {"only", "notOnly"},
	names:          {"idOf"},
	printable:      {"printable"},
	typed:          {"type"},
}

func (n *Node) ucast() map[string]any {
	switch {
	case n.column == nil:
		parts := make([]any, len(n.parts))
		for i, part := range n.parts {
			parts[i] = part.ucast()
		}
		return compound(n.operator, parts...)
	case n.operator == present:
		return field(n.column, "exists", !n.not)
	case !n.not:
		return field(n.column, ucastNames[n.operator][0], n.ucastValue())
	}
	negated := field(n.column, ucastNames[n.operator][1], n.ucastValue())
	if n.operator > among || n.column.isID() {
		return negated
	}
	// Interpreters differ on whether ne and nin hold of a field that is absent.
	return compound(and, field(n.column, "exists", true), negated)
}

func (n *Node) ucastValue() any {
	switch {
	case n.other != nil:
		return map[string]any{"field": n.other.attribute}
	case n.operator == like:
		return n.pattern().like()
	case n.operator == printable:
		return true
	case n.takesList():
		list := make([]any, len(n.values))
		for i, cell := range n.values {
			list[i] = asJSON(cell)
		}
		return list
	}
	return asJSON(n.values[0])
}

func asJSON(cell any) any {
	switch cell := cell.(type) {
	case types.Decimal:
		return authzen.Number(cell.String())
	case types.Datetime:
		return cell.String()
	}
	return cell
}

func (n *Node) takesList() bool {
	return n.operator == among || n.operator == overlaps || n.operator == superset || n.operator == subset
}

func compound(op operator, parts ...any) map[string]any {
	return map[string]any{"type": "compound", "operator": ucastNames[op][0], "value": parts}
}

func field(c *column, op string, value any) map[string]any {
	return map[string]any{"type": "field", "field": c.attribute, "operator": op, "value": value}
}
