package casbin

import (
	"slices"

	"github.com/casbin/govaluate"
)

// tokens is a matcher, or a part of one, with balanced parentheses.
type tokens []govaluate.ExpressionToken

// A call is one use of a function in a matcher.
type call struct {
	name string
	args []tokens
}

// split cuts t at each token outside parentheses that has the given kind and
// one of the spellings.
func (t tokens) split(kind govaluate.TokenKind, spellings ...any) []tokens {
	var parts []tokens
	start := 0
	for i := 0; i < len(t); i++ {
		if t[i].Kind == govaluate.CLAUSE {
			i = t.closing(i)
		} else if t[i].Kind == kind && slices.Contains(spellings, t[i].Value) {
			parts = append(parts, t[start:i])
			start = i + 1
		}
	}
	return append(parts, t[start:])
}

// closing returns the index of the parenthesis that closes the one at open, or
// len(t).
func (t tokens) closing(open int) int {
	depth := 0
	for i := open; i < len(t); i++ {
		switch t[i].Kind {
		case govaluate.CLAUSE:
			depth++
		case govaluate.CLAUSE_CLOSE:
			depth--
			if depth == 0 {
				return i
			}
		}
	}
	return len(t)
}

// bare returns t without the parentheses around it.
func (t tokens) bare() tokens {
	for len(t) > 2 && t[0].Kind == govaluate.CLAUSE && t.closing(0) == len(t)-1 {
		t = t[1 : len(t)-1]
	}
	return t
}

// terms returns the smallest parts that && and || join into t.
func (t tokens) terms() []tokens {
	t = t.bare()
	if len(t.split(govaluate.TERNARY, "?", ":", "??")) > 1 {
		return []tokens{t}
	}
	return t.leaves(tokens.terms, govaluate.LOGICALOP, "&&", "||")
}

// ingredients returns the smallest parts that make up t's value, through + and
// the branches of ?: and ??.
func (t tokens) ingredients() []tokens {
	t = t.bare()
	if len(t.split(govaluate.TERNARY, ":", "??")) > 1 {
		return t.leaves(tokens.ingredients, govaluate.TERNARY, ":", "??")
	}
	if parts := t.split(govaluate.TERNARY, "?"); len(parts) > 1 {
		return parts[len(parts)-1].ingredients()
	}
	return t.leaves(tokens.ingredients, govaluate.MODIFIER, "+")
}

// leaves splits t, and then each part with further.
func (t tokens) leaves(further func(tokens) []tokens, kind govaluate.TokenKind, spellings ...any) []tokens {
	parts := t.split(kind, spellings...)
	if len(parts) == 1 {
		return parts
	}
	var all []tokens
	for _, part := range parts {
		all = append(all, further(part)...)
	}
	return all
}

// conditions returns the parts of t that must all hold for t to hold.
func (t tokens) conditions() []tokens {
	t = t.bare()
	if t.bindsLooserThanAnd() {
		return []tokens{t}
	}
	return t.leaves(tokens.conditions, govaluate.LOGICALOP, "&&")
}

func (t tokens) bindsLooserThanAnd() bool {
	for i := 0; i < len(t); i++ {
		switch kind := t[i].Kind; {
		case kind == govaluate.CLAUSE:
			i = t.closing(i)
		case kind == govaluate.TERNARY, kind == govaluate.SEPARATOR, kind == govaluate.LOGICALOP && t[i].Value == "||":
			return true
		}
	}
	return false
}

// calls returns the calls in t, nested ones too, in the order of their names.
func (t tokens) calls() []call {
	var calls []call
	for i, token := range t {
		if token.Kind == govaluate.FUNCTION {
			c := call{name: functionName(token)}
			if end := t.closing(i + 1); end > i+2 {
				c.args = t[i+2:end].split(govaluate.SEPARATOR, ",")
			}
			calls = append(calls, c)
		}
	}
	return calls
}

// call returns the call that is all of t.
func (t tokens) call() (_ call, ok bool) {
	if len(t) == 0 || t[0].Kind != govaluate.FUNCTION || t.closing(1) != len(t)-1 {
		return call{}, false
	}
	return t.calls()[0], true
}

// comparisons returns, in both orders, the operands of each == and !=, and the
// left of each in with every element of its list.
func (t tokens) comparisons() [][2]tokens {
	var pairs [][2]tokens
	for i, token := range t {
		if token.Kind != govaluate.COMPARATOR || token.Value != "==" && token.Value != "!=" && token.Value != "in" {
			continue
		}
		left := t.operand(i, -1).bare()
		for _, right := range t.operand(i, +1).bare().split(govaluate.SEPARATOR, ",") {
			pairs = append(pairs, [2]tokens{left, right.bare()}, [2]tokens{right.bare(), left})
		}
	}
	return pairs
}

// operand returns the left (step -1) or right (step +1) side of a comparator.
func (t tokens) operand(comparator, step int) tokens {
	end := comparator + step
	for depth := 0; end >= 0 && end < len(t); end += step {
		switch t[end].Kind {
		case govaluate.CLAUSE:
			depth += step
		case govaluate.CLAUSE_CLOSE:
			depth -= step
		case govaluate.COMPARATOR, govaluate.LOGICALOP, govaluate.TERNARY, govaluate.SEPARATOR:
			if depth == 0 {
				depth = -1
			}
		}
		if depth < 0 {
			break
		}
	}
	return t[min(comparator, end)+1 : max(comparator, end)]
}

// variable returns the name of the variable that is all of t, or "".
func (t tokens) variable() string {
	if len(t) != 1 || t[0].Kind != govaluate.VARIABLE {
		return ""
	}
	return t[0].Value.(string)
}

// literal returns the text in quotes that is all of t.
func (t tokens) literal() (text string, ok bool) {
	if len(t) != 1 || t[0].Kind != govaluate.STRING {
		return "", false
	}
	return t[0].Value.(string), true
}

// reads reports whether t uses a variable, or a member of one, that satisfies
// wanted.
func (t tokens) reads(wanted func(variable string) bool) bool {
	return slices.ContainsFunc(t, func(token govaluate.ExpressionToken) bool {
		return token.Kind == govaluate.VARIABLE && wanted(token.Value.(string)) ||
			token.Kind == govaluate.ACCESSOR && wanted(token.Value.([]string)[0])
	})
}

// standIn takes a function's place while a matcher is examined. A token keeps
// only the function, so without arguments a stand-in tells its name. With them
// it gives a result of the right type.
func standIn(name string) govaluate.ExpressionFunction {
	return func(args ...any) (any, error) {
		if len(args) == 0 || builtins[name].givesText {
			return name, nil
		}
		return true, nil
	}
}

func functionName(token govaluate.ExpressionToken) string {
	name, _ := token.Value.(govaluate.ExpressionFunction)()
	return name.(string)
}
