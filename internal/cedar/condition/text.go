package condition

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// maxText bounds a text, which repeats the parts that a condition shares.
const maxText = 1 << 14

// Text returns a condition for people to read: "always", "never", or the likes
// of `ownerID == "bob" && context.amount < 500`. A bare name is an attribute of
// the resource, and a test that fails is false. A very long text is cut short,
// so only [Compare] can say that two conditions are the same.
func Text(c Condition) string {
	if plain := withoutGuards(c, map[Condition]Condition{}); plain != c && Compare(c, plain) == Same {
		c = plain
	}
	var text strings.Builder
	write(&text, c, false)
	if text.Len() > maxText {
		return strings.ToValidUTF8(text.String()[:maxText], "") + "…"
	}
	return text.String()
}

func withoutGuards(c Condition, done map[Condition]Condition) Condition {
	if plain, ok := done[c]; ok {
		return plain
	} else if _, isGuard := c.(*Guard); isGuard {
		return Always
	}
	plain, parts := c, slices.Clone(PartsOf(c))
	for i, part := range parts {
		parts[i] = withoutGuards(part, done)
	}
	if _, isAll := c.(*All); !slices.Equal(parts, PartsOf(c)) {
		if isAll {
			plain = AllOf(parts...)
		} else {
			plain = AnyOf(parts...)
		}
	}
	done[c] = plain
	return plain
}

func write(text *strings.Builder, c Condition, nested bool) {
	if text.Len() > maxText {
		return
	}
	var parts []Condition
	separator := " || "
	switch c := c.(type) {
	case Constant:
		if c {
			text.WriteString("always")
		} else {
			text.WriteString("never")
		}
		return
	case *Test:
		text.WriteString(c.text())
		return
	case *Any:
		parts = flatten[*Any](c, nil, map[Condition]bool{})
	default:
		parts, separator = withoutImplied(flatten[*All](c, nil, map[Condition]bool{})), " && "
	}
	if len(parts) > 1 && nested {
		text.WriteByte('(')
		defer text.WriteByte(')')
	}
	for i, part := range parts {
		if i > 0 {
			text.WriteString(separator)
		}
		write(text, part, nested || len(parts) > 1)
	}
}

// flatten appends the parts of nested conditions of one kind, each once.
func flatten[Kind Condition](c Condition, parts []Condition, seen map[Condition]bool) []Condition {
	if seen[c] {
		return parts
	}
	seen[c] = true
	_, isKind := c.(Kind)
	if _, isGuard := c.(*Guard); !isKind && !isGuard {
		return append(parts, c)
	}
	for _, part := range PartsOf(c) {
		parts = flatten[Kind](part, parts, seen)
	}
	return parts
}

// withoutImplied leaves "has" out of a conjunction that also reads the attribute.
func withoutImplied(parts []Condition) []Condition {
	read := map[string]bool{}
	for _, part := range parts {
		if t, ok := part.(*Test); ok && t.Operator != Has {
			read[t.Left.key()], read[t.Right.key()] = true, true
		}
	}
	return slices.DeleteFunc(parts, func(part Condition) bool {
		t, ok := part.(*Test)
		return ok && t.Operator == Has && t.Result && read[t.Left.key()]
	})
}

var (
	// signs has those for a true result and a false one, and then the same with the sides swapped.
	signs = map[Operator][4]string{
		Equal:       {"==", "!=", "==", "!="},
		Less:        {"<", ">=", ">", "<="},
		LessOrEqual: {"<=", ">", ">=", "<"},
	}
	methods = map[Operator]string{IsEmpty: "isEmpty", Contains: "contains", ContainsAll: "containsAll", ContainsAny: "containsAny"}

	identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	path       = regexp.MustCompile(`^[\w.]*$`)
)

func (t *Test) text() string {
	left, right := t.Left.text(), t.Right.text()
	if sign, ok := signs[t.Operator]; ok {
		at := 0
		if !t.Result {
			at++
		}
		if t.Left.Value != nil {
			left, right, at = right, left, at+2
		}
		return left + " " + sign[at] + " " + right
	}
	var text string
	switch t.Operator {
	case Has:
		text = *t.Left.Attribute
		if !identifier.MatchString(text) {
			text = ValueText(types.String(text))
		}
		text = t.Left.Variable + " has " + text
	case Like:
		text = fmt.Sprintf("%s like %s", left, t.Pattern.MarshalCedar())
	case In:
		text = left + " in " + right
	case Related:
		text = left + " in " + right + "." + t.Name
	case Other:
		text = t.Left.detail().Text
		if t.Result && strings.HasPrefix(text, "if ") {
			return left
		}
	default:
		text = fmt.Sprintf("%s.%s(%s)", left, methods[t.Operator], right)
	}
	if !t.Result {
		return "!(" + text + ")"
	}
	return text
}

func (o Operand) text() string {
	switch {
	case o.Value != nil:
		return ValueText(o.Value)
	case o.IsEntity():
		return o.Variable
	case o.Attribute == nil && path.MatchString(o.detail().Text):
		return o.detail().Text
	case o.Attribute == nil:
		return "(" + o.detail().Text + ")"
	case !identifier.MatchString(*o.Attribute):
		return o.Variable + "[" + ValueText(types.String(*o.Attribute)) + "]"
	case o.Variable == "resource" && !slices.Contains([]string{"principal", "resource", "context", "true", "false"}, *o.Attribute):
		return *o.Attribute
	}
	return o.Variable + "." + *o.Attribute
}

// key is equal only for equal operands.
func (o Operand) key() string {
	if declared := o.detail().Type; declared != "" {
		return o.text() + "\x00" + declared
	}
	return o.text()
}

// ValueText returns a value as Cedar writes it, with sets and records in order.
func ValueText(v types.Value) string {
	var members []string
	switch v := v.(type) {
	case types.Set:
		for member := range v.All() {
			members = append(members, ValueText(member))
		}
		slices.Sort(members)
		return "[" + strings.Join(members, ", ") + "]"
	case types.Record:
		for name, member := range v.All() {
			members = append(members, ValueText(name)+": "+ValueText(member))
		}
		slices.Sort(members)
		return "{" + strings.Join(members, ", ") + "}"
	}
	return string(v.MarshalCedar())
}
