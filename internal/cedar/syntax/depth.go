package syntax

import "github.com/zentodo/zentodo/internal/base/report"

const (
	maxExpressionDepth = 500
	// maxJoins is higher, since programs write long lists as a || b || c.
	maxJoins = 100_000
)

// bracket is what checkDepth knows of the text in an open bracket.
type bracket struct {
	// outside is the depth at which it opened, and tallest the most that its
	// text has added to that.
	outside, tallest int
	// ifs are those of the current list element. operators are those of the
	// current term, and inner is the height of that term's tallest bracket.
	ifs, operators, inner int
}

// checkDepth reports the first place at which a rule's tree would be too deep.
// It reads tokens, because cedar-go recurses without a limit, and a Go program
// cannot recover from a full stack.
func checkDepth(s *report.Source) bool {
	// The braces of when and unless are no level of the expression.
	rule := bracket{outside: -1}
	open, joins, previous := []bracket{rule}, 0, byte(0)
	for t := range tokensOf(s.File.Text) {
		b := &open[len(open)-1]
		switch text := s.File.Text[t.start:t.end]; string(text) {
		case ";":
			open, joins = append(open[:0], rule), 0
		case "(", "[", "{":
			if previous == ']' { // a["b"]["c"]
				b.operators++
			}
			open = append(open, bracket{outside: b.outside + b.ifs + b.operators + 1})
		case ")", "]", "}":
			if len(open) > 1 {
				open = open[:len(open)-1]
				around := &open[len(open)-1]
				around.inner = max(around.inner, b.tallest+1)
			}
		case ".", "!", "-", "+", "*":
			b.operators++
		case "if":
			b.ifs++
		case ",":
			b.ifs, b.operators, b.inner = 0, 0, 0
		case "&&", "||", "when", "unless":
			joins++
			fallthrough
		case "then", "else":
			b.operators, b.inner = 0, 0
		}
		previous = s.File.Text[t.start]

		b = &open[len(open)-1]
		b.tallest = max(b.tallest, b.ifs+b.operators+b.inner)
		if b.outside+b.tallest > maxExpressionDepth {
			s.Mistake(t.start, "this expression is nested more than %d deep", maxExpressionDepth)
			return false
		}
		if joins > maxJoins {
			s.Mistake(t.start, "this rule joins more than %d conditions; put the values in a set and use contains", maxJoins)
			return false
		}
	}
	return true
}
