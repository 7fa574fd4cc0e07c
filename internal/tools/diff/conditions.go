package diff

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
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

// isOnResource reports whether a test checks a relation of the open resource.
func isOnResource(t *condition.Test) bool {
	return t.Operator == condition.Related && t.Right.IsEntity() && t.Right.Variable == resource
}

// anyTest reports whether either answer has a test that matches.
func (a answers) anyTest(matches func(*condition.Test) bool) (found bool) {
	condition.EachTest(&condition.All{Parts: []condition.Condition{a.old, a.next}}, func(t *condition.Test) { found = found || matches(t) })
	return found
}

// unnamedID is how a condition has the id of a subject that stands for all others.
var unnamedID = regexp.MustCompile(`(\w+::)*` + regexp.QuoteMeta(strconv.Quote(unnamed)))

func textOfCondition(c condition.Condition) string {
	return unnamedID.ReplaceAllStringFunc(condition.Text(c), func(found string) string {
		if found[0] == '"' {
			return principal + ".id"
		}
		return principal
	})
}

// settle decides the tests that an open entity fails by its type alone. One of a
// type without entities has no parent, and one of a type without facts has no
// stored relationship but by a wildcard.
func (c *comparison) settle(s *side, q access, subject string, open condition.Condition, over scope) condition.Condition {
	typeOf := map[string]string{principal: q.subjectType, resource: q.resourceType}
	isBare := func(o condition.Operand) bool {
		return o.IsEntity() && over == storedFacts && !c.hasFacts(typeOf[o.Variable])
	}
	isOrphan := func(o condition.Operand) bool {
		return o.IsEntity() && !c.hasEntities(typeOf[o.Variable]) && !slices.Contains(c.writable, typeOf[o.Variable])
	}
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
		if over == anyFacts && subject != "" && isOnResource(t) && value.UID(q.subjectType, subject).Equal(t.Left.Value) {
			// Without its id, a subject can be grouped with others.
			shared := *t
			shared.Left, t = condition.Operand{Variable: principal}, &shared
		}
		groups := []types.Value{t.Right.Value}
		if _, isSet := t.Right.Value.(types.Set); isSet {
			groups = value.Elements(t.Right.Value)
		}
		_, isLeftKnown := t.Left.Value.(types.EntityUID)
		switch {
		case t.Operator == condition.In && isOrphan(t.Left) && isOtherThan(t.Left, groups...),
			t.Operator == condition.Equal && t.Left.IsEntity() && isOtherThan(t.Left, t.Right.Value),
			t.Operator == condition.Related && isBare(t.Right) && (isLeftKnown || t.Left.IsEntity()),
			t.Operator == condition.Related && t.Left.IsEntity() && !s.mayRelate(typeOf[t.Left.Variable], t.Name, isBare(t.Left)) && (t.Right.IsEntity() || t.Right.Value != nil):
			return condition.Constant(!t.Result)
		}
		return t
	})
}

// mayRelate reports whether a subject of a type can have a relation or permission.
func (s *side) mayRelate(subjectType, name string, isBare bool) bool {
	hasWildcard, isSubject := s.wildcards[subjectType]
	if isBare || isSubject {
		return hasWildcard || !isBare
	}
	// A folder is no viewer, but one may ask whether it is a parent.
	return slices.ContainsFunc(s.graph.Policy().Shapes, func(shape tuple.Shape) bool {
		return shape.Relation == name && shape.SubjectType == subjectType && shape.SubjectRelation == ""
	})
}
