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
// spelling.
func (t tokens) split(kind govaluate.TokenKind, spelling string) []tokens {
	var parts []tokens
	start := 0
	for i := 0; i < len(t); i++ {
		if t[i].Kind == govaluate.CLAUSE {
			i = t.closing(i)
		} else if t[i].Kind == kind && t[i].Value == spelling {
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
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return len(t)
}

// conditions returns the parts of t that must all hold for t to hold.
func (t tokens) conditions() []tokens {
	if len(t) > 2 && t[0].Kind == govaluate.CLAUSE && t.closing(0) == len(t)-1 {
		return t[1 : len(t)-1].conditions()
	}
	parts := t.split(govaluate.LOGICALOP, "&&")
	if len(parts) == 1 || t.bindsLooserThanAnd() {
		return []tokens{t}
	}
	var all []tokens
	for _, part := range parts {
		all = append(all, part.conditions()...)
	}
	return all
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

// comparisons returns, in both orders, the tokens on the two sides of each ==
// and !=, and the left of each in with every element of its list.
func (t tokens) comparisons() [][2]tokens {
	var pairs [][2]tokens
	for i := 1; i+1 < len(t); i++ {
		var rights []tokens
		switch {
		case t[i].Kind != govaluate.COMPARATOR:
		case t[i].Value == "==" || t[i].Value == "!=":
			rights = []tokens{t[i+1 : i+2]}
		case t[i].Value == "in" && t[i+1].Kind == govaluate.CLAUSE:
			rights = t[i+2:t.closing(i+1)].split(govaluate.SEPARATOR, ",")
		}
		for _, right := range rights {
			pairs = append(pairs, [2]tokens{t[i-1 : i], right}, [2]tokens{right, t[i-1 : i]})
		}
	}
	return pairs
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
