package zed

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// token is a word, a string with its quotes, or a piece of punctuation. The
// last of a file has no text.
type token struct {
	text   string
	at     policyfile.Position
	offset int
}

func (t token) isWord() bool {
	char, _ := utf8.DecodeRuneInString(t.text)
	return isWordChar(char)
}

func (t token) isString() bool { return t.text != "" && isQuote(rune(t.text[0])) }

func (t token) end() int { return t.offset + len(t.text) }

func (t token) String() string {
	if t.text == "" {
		return "the end of the file"
	}
	if char, _ := utf8.DecodeRuneInString(t.text); !unicode.IsPrint(char) {
		return fmt.Sprintf("the invisible character %U", char)
	}
	return fmt.Sprintf("`%.200s`", t.text)
}

func isWordChar(char rune) bool {
	return char == '_' || unicode.IsLetter(char) || unicode.IsDigit(char)
}

func isQuote(char rune) bool { return char == '"' || char == '\'' }

// tokenize splits a schema file, dropping spaces and comments.
func tokenize(file policyfile.File, mistakes *policyfile.Errors) []token {
	var tokens []token
	at := policyfile.Position{File: file.Path, Line: 1, Column: 1}
	for rest := file.Text; len(rest) > 0; {
		char, size := utf8.DecodeRune(rest)
		keep, offset := false, len(file.Text)-len(rest)
		switch {
		case unicode.IsSpace(char):
		case bytes.HasPrefix(rest, []byte("//")):
			comment, _, _ := bytes.Cut(rest, []byte("\n"))
			size = len(comment)
		case bytes.HasPrefix(rest, []byte("/*")):
			_, after, closed := bytes.Cut(rest[2:], []byte("*/"))
			size = len(rest) - len(after)
			if !closed {
				mistakes.Add(at, "this comment is never closed")
			}
		case bytes.HasPrefix(rest, []byte("->")):
			size, keep = 2, true
		case bytes.HasPrefix(rest, []byte("...")):
			size, keep = 3, true
		case isWordChar(char):
			size, keep = len(rest)-len(bytes.TrimLeftFunc(rest, isWordChar)), true
		case isQuote(char):
			size, keep = stringSize(rest, len(tokens) > 0 && tokens[len(tokens)-1].makesRaw(offset)), true
		default:
			keep = true
		}
		text := string(rest[:size])
		if keep {
			tokens = append(tokens, token{text, at, offset})
		}
		for _, char := range text {
			at.Column++
			if char == '\n' {
				at.Line, at.Column = at.Line+1, 1
			}
		}
		rest = rest[size:]
	}
	return append(tokens, token{at: at})
}

// makesRaw reports whether t is the r of r"…", in which a backslash is plain text.
func (t token) makesRaw(stringOffset int) bool {
	return t.end() == stringOffset && slices.Contains([]string{"r", "br", "rb"}, strings.ToLower(t.text))
}

// stringSize measures a string as CEL does, so that a brace or // in it is no
// punctuation. One that is never closed runs as far as it may.
func stringSize(text []byte, raw bool) int {
	quote := text[:1]
	if triple := bytes.Repeat(quote, 3); bytes.HasPrefix(text, triple) {
		quote = triple
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case bytes.HasPrefix(text[i:], quote):
			return i + len(quote)
		case text[i] == '\n' && len(quote) == 1:
			return i
		case text[i] == '\\' && !raw:
			i++
		}
	}
	return len(text)
}
