package syntax

import (
	"bytes"
	"iter"
	"unicode/utf8"
)

// token is a range of bytes in a file.
type token struct{ start, end int }

// tokensOf splits rules into tokens, well enough to place a mistake. It must
// end strings and comments where cedar-go does in the text that forParser
// gives it, or checkDepth would miss code.
func tokensOf(text []byte) iter.Seq[token] {
	return func(yield func(token) bool) {
		for at := 0; at < len(text); {
			size, isCode := firstToken(text[at:])
			if isCode && !yield(token{at, at + size}) {
				return
			}
			at += size
		}
	}
}

func firstToken(text []byte) (size int, isCode bool) {
	switch string(text[:min(2, len(text))]) {
	case "//":
		_, rest, _ := bytes.Cut(text, []byte("\n"))
		return len(text) - len(rest), false
	case "/*":
		_, rest, closed := bytes.Cut(text[2:], []byte("*/"))
		return len(text) - len(rest), !closed
	case "::", "&&", "||", "<=", ">=", "==", "!=":
		return 2, true
	}
	switch text[0] {
	case ' ', '\t', '\n', '\r':
		return 1, false
	case '"':
		for size = 1; size < len(text) && text[size] != '"'; size++ {
			if text[size] == '\\' {
				size++
			}
		}
		return min(size+1, len(text)), true
	case '?':
		return len(text) - len(bytes.TrimLeftFunc(text[1:], isWordChar)), true
	}
	_, size = utf8.DecodeRune(text)
	return max(size, len(text)-len(bytes.TrimLeftFunc(text, isWordChar))), true
}

func isWordChar(char rune) bool {
	return char == '_' || 'a' <= char && char <= 'z' || 'A' <= char && char <= 'Z' || '0' <= char && char <= '9'
}
