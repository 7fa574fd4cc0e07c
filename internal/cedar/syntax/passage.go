package syntax

import (
	"slices"
	"strings"
)

// Passage is a piece of a file as its author wrote it, and the line and byte it starts at.
// The parts of a passage count their bytes from its start.
type Passage struct {
	Text        string
	Line, Start int
}

// StartsWith reports whether the passage's first token is that word.
func (p Passage) StartsWith(word string) bool {
	size, _ := firstToken([]byte(p.Text[:min(len(p.Text), len(word)+1)]))
	return p.Text[:size] == word
}

// Split cuts the passage at each separator that is in no bracket.
func (p Passage) Split(separator string) (parts []Passage) {
	s, tokens := p.tokens()
	for _, part := range s.split(tokens, separator) {
		parts = append(parts, s.passage(part))
	}
	return parts
}

// Rest returns what follows the first token, which must not be the only one.
func (p Passage) Rest() Passage {
	s, tokens := p.tokens()
	return s.passage(tokens[1:])
}

// Inside returns what is in the parentheses or braces around the whole passage, if there are any.
func (p Passage) Inside() (_ Passage, enclosed bool) {
	s, tokens := p.tokens()
	if first := s.word(tokens[0]); first != "(" && first != "{" || len(tokens) <= 2 || len(s.outermost(tokens)) != 2 {
		return Passage{}, false
	}
	return s.passage(tokens[1 : len(tokens)-1]), true
}

func (p Passage) tokens() (*splitter, []token) {
	return &splitter{text: p.Text, line: p.Line}, slices.Collect(tokensOf([]byte(p.Text)))
}

// OneLine puts code on one line, without its comments.
func OneLine(text string) string {
	var line strings.Builder
	end := 0
	for t := range tokensOf([]byte(text)) {
		if t.start > end {
			line.WriteByte(' ')
		}
		line.WriteString(text[t.start:t.end])
		end = t.end
	}
	return line.String()
}
