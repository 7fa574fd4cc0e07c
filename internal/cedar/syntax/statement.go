package syntax

import (
	"slices"
	"strings"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
)

// Statement is the text of one rule.
type Statement struct {
	Passage
	// Scope has the principal's and the resource's "in", and clauses the
	// conditions of each when and unless.
	Scope   []Passage
	Clauses [][]Passage
}

// Statements returns a function that cuts a file that has parsed into its rules,
// when it is first called.
func Statements(text []byte) func() []Statement {
	return sync.OnceValue(func() (statements []Statement) {
		s := splitter{text: string(text), line: 1}
		var tokens []token
		for t := range tokensOf(text) {
			tokens = append(tokens, t)
			if text[t.start] == ';' {
				statements, tokens = append(statements, s.statement(tokens)), tokens[:0]
			}
		}
		return statements
	})
}

// Filled returns a template's text with entities in its slots.
func (st Statement) Filled(entities map[string]types.EntityUID) Statement {
	var filled []byte
	var copied int
	for word := range tokensOf([]byte(st.Text)) {
		if uid, isSlot := entities[st.Text[word.start:word.end]]; isSlot {
			filled, copied = append(append(filled, st.Text[copied:word.start]...), uid.MarshalCedar()...), word.end
		}
	}
	filled = append(filled, st.Text[copied:]...)
	s := splitter{text: string(filled), line: st.Line}
	return s.statement(slices.Collect(tokensOf(filled)))
}

// splitter cuts the rules of a file that has parsed into their conditions.
type splitter struct {
	text string
	// line is that of the offset counted, which only moves on.
	line, counted int
}

func (s *splitter) word(t token) string { return s.text[t.start:t.end] }

func (s *splitter) passage(tokens []token) Passage {
	start := tokens[0].start
	s.line, s.counted = s.line+strings.Count(s.text[s.counted:start], "\n"), start
	return Passage{s.text[start:tokens[len(tokens)-1].end], s.line, start}
}

func (s *splitter) statement(tokens []token) Statement {
	st := Statement{Passage: s.passage(tokens)}
	outer := s.outermost(tokens)
	for i := 1; i < len(outer)-1; i++ {
		keyword, opening := outer[i-1], s.word(tokens[outer[i]])
		if opening != "(" && opening != "{" || keyword > 0 && s.word(tokens[keyword-1]) == "@" {
			continue
		}
		end := outer[i+1]
		switch inside := tokens[outer[i]+1 : end]; {
		case opening == "(":
			for _, part := range s.split(inside, ",") {
				if slices.ContainsFunc(part, func(t token) bool { return s.word(t) == "in" }) && s.word(part[0]) != "action" {
					st.Scope = append(st.Scope, s.passage(part))
				}
			}
		case s.word(tokens[keyword]) == "unless":
			st.Clauses = append(st.Clauses, []Passage{s.passage(tokens[keyword : end+1])})
		default:
			st.Clauses = append(st.Clauses, s.operands(inside))
		}
	}
	return st
}

// operands returns those of an expression's &&, or else the whole of it.
func (s *splitter) operands(tokens []token) (operands []Passage) {
	if s.word(tokens[0]) == "if" || len(s.split(tokens, "||")) > 1 {
		return []Passage{s.passage(tokens)}
	}
	for _, operand := range s.split(tokens, "&&") {
		operands = append(operands, s.passage(operand))
	}
	return operands
}

// split cuts at each separator that is in no bracket.
func (s *splitter) split(tokens []token, separator string) (parts [][]token) {
	start := 0
	for _, at := range s.outermost(tokens) {
		if s.word(tokens[at]) == separator {
			parts, start = append(parts, tokens[start:at]), at+1
		}
	}
	return append(parts, tokens[start:])
}

// outermost returns the indexes of the tokens that no bracket encloses.
func (s *splitter) outermost(tokens []token) (indexes []int) {
	depth := 0
	for i, t := range tokens {
		char := s.text[t.start]
		if char == ')' || char == ']' || char == '}' {
			depth--
		}
		if depth == 0 {
			indexes = append(indexes, i)
		}
		if char == '(' || char == '[' || char == '{' {
			depth++
		}
	}
	return indexes
}
