package diff

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

const principal, resource = "principal", "resource"

// fold works out a condition from its tests upwards, and a shared part once.
func fold[T any](c condition.Condition, combine func(c condition.Condition, parts []T) T) T {
	done := map[condition.Condition]T{}
	var visit func(condition.Condition) T
	visit = func(c condition.Condition) T {
		result, ok := done[c]
		if !ok {
			var parts []T
			for _, part := range condition.PartsOf(c) {
				parts = append(parts, visit(part))
			}
			result = combine(c, parts)
			done[c] = result
		}
		return result
	}
	return visit(c)
}

// rejoin returns c with other parts.
func rejoin(c condition.Condition, parts ...condition.Condition) condition.Condition {
	switch c.(type) {
	case *condition.All:
		return condition.AllOf(parts...)
	case *condition.Any:
		return condition.AnyOf(parts...)
	case *condition.Guard:
		return condition.Guarding(parts[0])
	}
	return c
}

type digest [sha256.Size]byte

// digestOf is equal only for conditions that are.
func digestOf(c condition.Condition) digest {
	return fold(c, func(c condition.Condition, parts []digest) digest {
		var text []byte
		switch c := c.(type) {
		case *condition.Test:
			text = fmt.Append([]byte(keyOf(c)), c.Result)
		case condition.Constant:
			text = fmt.Append(nil, c)
		default:
			text = fmt.Appendf(nil, "%T", c)
		}
		for _, part := range parts {
			text = append(text, part[:]...)
		}
		return sha256.Sum256(text)
	})
}

// keyOf identifies a test, whichever result it wants.
func keyOf(t *condition.Test) string {
	key := fmt.Appendf(nil, "%d %q %s", t.Operator, t.Name, t.Pattern.MarshalCedar())
	for _, o := range []condition.Operand{t.Left, t.Right} {
		key = append(append(key, 0), o.Variable...)
		if o.Value != nil {
			key = append(key, condition.ValueText(o.Value)...)
		}
		if o.Attribute != nil {
			key = fmt.Appendf(key, "%q", *o.Attribute)
		}
		if o.Detail != nil {
			key = fmt.Appendf(key, " %q %q", o.Detail.Text, o.Detail.Type)
		}
	}
	return string(key)
}

// isOpaque reports whether an operand is an expression that has only a text.
func isOpaque(o condition.Operand) bool { return o.Value == nil && o.Variable == "" && o.Detail != nil }

func readsResource(c condition.Condition) (reads bool) {
	condition.EachTest(c, func(t *condition.Test) {
		for _, o := range []condition.Operand{t.Left, t.Right} {
			reads = reads || o.Variable == resource || isOpaque(o) && strings.Contains(o.Detail.Text, resource)
		}
	})
	return reads
}

// settle decides the tests that an open entity fails by its type alone. One of
// a type without facts has no parent, and no relationship but by a wildcard.
func (c *comparison) settle(s *side, q access, open condition.Condition) condition.Condition {
	typeOf := map[string]string{principal: q.subjectType, resource: q.resourceType}
	isBare := func(o condition.Operand) bool { return o.IsEntity() && c.population(typeOf[o.Variable]) == nil }
	isOtherThan := func(o condition.Operand, known ...types.Value) bool {
		return !slices.ContainsFunc(known, func(v types.Value) bool {
			uid, isEntity := v.(types.EntityUID)
			return !isEntity || string(uid.Type) == typeOf[o.Variable]
		})
	}
	return fold(open, func(part condition.Condition, parts []condition.Condition) condition.Condition {
		t, isTest := part.(*condition.Test)
		if !isTest {
			return rejoin(part, parts...)
		}
		groups := []types.Value{t.Right.Value}
		if _, isSet := t.Right.Value.(types.Set); isSet {
			groups = value.Elements(t.Right.Value)
		}
		_, isLeftKnown := t.Left.Value.(types.EntityUID)
		switch {
		case t.Operator == condition.In && isBare(t.Left) && isOtherThan(t.Left, groups...),
			t.Operator == condition.Equal && t.Left.IsEntity() && isOtherThan(t.Left, t.Right.Value),
			t.Operator == condition.Related && isBare(t.Right) && (isLeftKnown || t.Left.IsEntity()),
			t.Operator == condition.Related && t.Left.IsEntity() && !s.mayRelate(typeOf[t.Left.Variable], isBare(t.Left)) && (t.Right.IsEntity() || t.Right.Value != nil):
			return condition.Constant(!t.Result)
		}
		return t
	})
}

// mayRelate reports whether a subject of a type can have any relation.
func (s *side) mayRelate(subjectType string, isBare bool) bool {
	return s.wildcards[subjectType] || !isBare && s.graph.HasType(subjectType)
}
