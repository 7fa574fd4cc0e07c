package filter

import (
	"errors"
	"fmt"
	"slices"
)

// MaxIDs is the length of the longest list in a filter.
const MaxIDs = 100_000

// Past these, a database may refuse the SQL.
const (
	maxLeaves = 10_000
	maxDepth  = 100
)

var (
	errTooManyIDs = fmt.Errorf("it would list more ids than the limit of %d", MaxIDs)
	errTooLarge   = errors.New("it would pass the limit of 10000 comparisons, nested 100 deep")
)

// Node is a condition on a row. Only leaves are negated, and none but present
// holds on a NULL either way, so SQL's third truth value is a plain no.
type Node struct {
	operator operator
	not      bool
	// column is compared with the other column, or else with the values.
	column, other *column
	values        []any

	parts []*Node
	// leaves and depth are those of the printed tree, in which no part is shared.
	leaves, depth int
	// refusal is why the node cannot be said. It is dropped with the node where
	// another part settles the whole.
	refusal error
}

type operator uint8

const (
	and operator = iota
	or
	refused
	present
	equal
	// among takes a list of values, or a column of lists.
	among
	less
	lessOrEqual
	greater
	greaterOrEqual
	// like has a pattern as its value.
	like
	overlaps
	superset
	subset
	// names holds where a string, or each in a list, can be the id of an entity
	// whose type is the value.
	names
	// printable holds where a string has no control character.
	printable
	// typed holds where a value is of the column type that is the value, and Cedar
	// can hold it. SQL needs it only for timestamps and decimals.
	typed
)

// Always and Never are the only nodes that do not depend on the row.
var (
	Always = &Node{operator: and}
	Never  = &Node{operator: or}
)

func constant(holds bool) *Node {
	if holds {
		return Always
	}
	return Never
}

func refuse(cause error) *Node { return &Node{operator: refused, refusal: cause} }

// leaf returns the simplest node for "column operator values" being result.
func leaf(c *column, op operator, result bool, values ...any) *Node {
	switch {
	case len(values) > MaxIDs+1: // A list of exceptions also has the wildcard.
		return refuse(errTooManyIDs)
	case op == present && c.isID():
		return constant(result)
	case op == among && len(values) == 1:
		op = equal
	case len(values) == 0 && (op == among || op == overlaps):
		if result {
			return Never
		}
		return leaf(c, present, true)
	}
	return &Node{operator: op, not: !result, column: c, values: values, leaves: 1}
}

func between(c *column, op operator, result bool, other *column) *Node {
	return &Node{operator: op, not: !result, column: c, other: other, leaves: 1}
}

// And returns the simplest node that holds where all the parts do.
func And(parts ...*Node) *Node { return join(and, parts) }

// Or returns the simplest node that holds where any of the parts does.
func Or(parts ...*Node) *Node { return join(or, parts) }

func join(op operator, given []*Node) *Node {
	settling := constant(op == or)
	if slices.Contains(given, settling) {
		return settling
	}
	parts := flatten(op, given)
	if len(parts) > 1 && op == or {
		parts = flatten(op, withoutRepeatedTests(parts))
		if slices.Contains(parts, settling) {
			return settling
		}
	}
	if len(parts) > 1 {
		parts = withListsMerged(parts, op == or)
	}
	if at := slices.IndexFunc(parts, func(n *Node) bool { return n.refusal != nil }); at >= 0 {
		return parts[at]
	}
	if len(parts) > 1 && op == and {
		parts = withoutImpliedPresence(withoutRepeatedTypes(parts))
	}
	switch len(parts) {
	case 0:
		return constant(op == and)
	case 1:
		return parts[0]
	}
	joined := &Node{operator: op, parts: parts}
	for _, part := range parts {
		joined.leaves, joined.depth = joined.leaves+part.leaves, max(joined.depth, part.depth+1)
	}
	if joined.leaves > maxLeaves || joined.depth > maxDepth {
		return refuse(errTooLarge)
	}
	return joined
}

func flatten(op operator, given []*Node) (parts []*Node) {
	for _, part := range given {
		if part.operator == op {
			parts = append(parts, part.parts...)
		} else {
			parts = append(parts, part)
		}
	}
	return parts
}

// withoutRepeatedTests turns "x OR (NOT x AND y)", which is what || reduces to,
// into "x OR (x's column is present AND y)".
func withoutRepeatedTests(parts []*Node) []*Node {
	first := parts[0]
	if first.column == nil || first.other != nil || first.operator > among {
		return parts
	}
	isOpposite := func(n *Node) bool {
		return n.column == first.column && n.other == nil && n.operator == first.operator && n.not != first.not && slices.Equal(n.values, first.values)
	}
	decided := Always
	if first.operator != present {
		decided = leaf(first.column, present, true)
	}
	for i, part := range parts {
		if isOpposite(part) {
			parts[i] = decided
		} else if at := slices.IndexFunc(part.parts, isOpposite); at >= 0 {
			parts[i] = And(slices.Replace(slices.Clone(part.parts), at, at+1, decided)...)
		}
	}
	return parts
}

// withListsMerged makes one list of a column's values that are allowed, or that are not.
func withListsMerged(parts []*Node, allowed bool) []*Node {
	type list struct {
		at     int
		values []any
	}
	lists, merged := map[*column]list{}, parts[:0]
	for _, part := range parts {
		if part.operator != equal && part.operator != among || part.other != nil || part.not == allowed {
			merged = append(merged, part)
		} else if l, seen := lists[part.column]; seen {
			lists[part.column] = list{l.at, append(l.values, part.values...)}
		} else {
			lists[part.column], merged = list{len(merged), slices.Clip(part.values)}, append(merged, part)
		}
	}
	for c, l := range lists {
		if len(l.values) > len(merged[l.at].values) {
			merged[l.at] = leaf(c, among, allowed, sorted(l.values)...)
		}
	}
	return merged
}

func withoutRepeatedTypes(parts []*Node) []*Node {
	seen := map[*column]bool{}
	return slices.DeleteFunc(parts, func(n *Node) bool {
		if n.operator != typed {
			return false
		}
		isRepeat := seen[n.column]
		seen[n.column] = true
		return isRepeat
	})
}

func withoutImpliedPresence(parts []*Node) []*Node {
	for i, part := range parts {
		alternatives := []*Node{part}
		if part.operator == or { // A record is present where any of its columns is.
			alternatives = part.parts
		}
		parts[i] = Always
		isImplied := slices.ContainsFunc(alternatives, func(test *Node) bool {
			return test.operator == present && !test.not && slices.ContainsFunc(parts, func(n *Node) bool { return n.needs(test.column) })
		})
		if !isImplied {
			parts[i] = part
		}
	}
	return slices.DeleteFunc(parts, func(n *Node) bool { return n == Always })
}

// needs reports whether the node holds only where a column is present.
func (n *Node) needs(c *column) bool {
	switch n.operator {
	case and:
		return slices.ContainsFunc(n.parts, func(part *Node) bool { return part.needs(c) })
	case or:
		return !slices.ContainsFunc(n.parts, func(part *Node) bool { return !part.needs(c) })
	case present:
		return n.column == c && !n.not
	default:
		return n.column == c || n.other == c
	}
}
