package syntax

import (
	"bytes"
	"regexp"
)

var (
	closedString = regexp.MustCompile(`(?s)^"(?:[^"\\]|\\.)*"$`)
	// afterString matches the start of what may follow a string.
	afterString = regexp.MustCompile(`^(?:\s*(?:[)\]},.:]|&&|\|\||[=!]=|//)|\s+(?:in|is|has|like|then|else)\b)`)
	// ruleText matches a line that starts a rule or a clause or ends a rule, and what
	// leads up to a string.
	ruleText = regexp.MustCompile(`(?m)^\s*(?:@\w+\(|(?:permit|forbid)\s*\(|(?:when|unless)\s*\{)|[)}];\s*$|(?:[=!]=|::|\blike|[(\[])\s*"\z`)
)

// unclosedQuote returns the offset of the first string that seems to lack its
// closing quote, or -1. A string may span lines, so such a one runs on to the
// next quote, and the parser stumbles only there. It is a guess, for a file that
// does not parse.
func unclosedQuote(text []byte) int {
	for t := range tokensOf(text) {
		word := text[t.start:t.end]
		if word[0] != '"' {
			continue
		}
		spansLines := bytes.Contains(word, []byte("\n"))
		if !closedString.Match(word) || spansLines && (ruleText.Match(word) || !afterString.Match(text[t.end:])) {
			return t.start
		}
	}
	return -1
}
