package syntax

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	cedargo "github.com/cedar-policy/cedar-go"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Parse returns a file's rules, or none if it reports a mistake. Those that are
// templates have their slots listed under their index.
func Parse(file policyfile.File, mistakes *policyfile.Errors) (_ cedargo.PolicyList, slots map[int][]string) {
	var found policyfile.Errors
	policies, slots := parse(file, &found)
	if len(found) == 0 {
		return policies, slots
	}
	if RefuseJSONPolicy(file, mistakes) {
		return nil, nil
	}
	if offset := unclosedQuote(file.Text); offset >= 0 {
		// From there on, code was read as strings and strings as code.
		quote := file.At(offset)
		found = slices.DeleteFunc(found, func(mistake policyfile.Error) bool { return mistake.Position.Line >= quote.Line })
		found.Add(quote, "literal not terminated: a closing quote is missing on this line")
	}
	*mistakes = append(*mistakes, found...)
	return nil, nil
}

func parse(file policyfile.File, mistakes *policyfile.Errors) (_ cedargo.PolicyList, slots map[int][]string) {
	source := &report.Source{File: file, Mistakes: mistakes}
	file.Text, slots = forParser(source)
	if source.Count > 0 || !checkDepth(source) {
		return nil, nil
	}
	policies, err := cedargo.NewPolicyListFromBytes(file.Path, file.Text)
	if err != nil {
		reportSyntax(file, err, mistakes)
		return nil, nil
	}
	return policies, slots
}

var (
	// cedar-go gives its errors as text alone.
	parserError  = regexp.MustCompile(`(?s)^parse error at <input>:(\d+):(\d+) "(?:\\.|[^"\\])*": (.*)`)
	scannerError = regexp.MustCompile(`(?s)^<input>:(\d+):(\d+): (.*)`)
	wrongToken   = regexp.MustCompile(`(?s)^(exact )?got .* want (.*)`)
)

// reportSyntax reports a mistake for each broken rule. cedar-go stops at its
// first, so each rule is parsed alone.
func reportSyntax(file policyfile.File, firstErr error, mistakes *policyfile.Errors) {
	s := report.Source{File: file, Mistakes: mistakes}
	var statement []token
	check := func() {
		if len(statement) > 0 && !s.Full() {
			checkStatement(&s, statement)
		}
		statement = nil
	}
	for t := range tokensOf(file.Text) {
		statement = append(statement, t)
		if file.Text[t.start] == ';' {
			check()
		}
	}
	check()
	if s.Count == 0 {
		s.Mistake(0, "%v", firstErr)
	}
}

func checkStatement(s *report.Source, tokens []token) {
	start := tokens[0].start
	text := s.File.Text[start:tokens[len(tokens)-1].end]
	_, err := cedargo.NewPolicyListFromBytes("", text)
	if err == nil {
		return
	}
	message := strings.TrimPrefix(err.Error(), "parser error: ")
	if match := scannerError.FindStringSubmatch(message); match != nil {
		s.Mistake(start+offsetOf(text, match[1], match[2]), "%s", match[3])
		return
	}
	match := parserError.FindStringSubmatch(message)
	if match == nil {
		s.Mistake(start, "in this rule: %s", message)
		return
	}

	// The parser says where it stopped, which is mostly one token past the mistake.
	stopped, cause := start+offsetOf(text, match[1], match[2]), match[3]
	wrong := wrongToken.FindStringSubmatch(cause)
	if wrong != nil && wrong[1] == "" {
		stopped++
	}
	at := tokens[0]
	for _, t := range tokens {
		if t.start < stopped {
			at = t
		}
	}
	switch found := s.File.Text[at.start:at.end]; {
	case wrong != nil && strings.Contains(cause, "got  want"):
		s.Mistake(at.end, "expected %q, but the rule ends here", wrong[2])
	case wrong != nil:
		s.Mistake(at.start, "expected %q, but found %.40q", wrong[2], found)
	case strings.HasPrefix(cause, "unexpected effect"):
		s.Mistake(at.start, "expected permit or forbid, but found %.40q", found)
	default:
		s.Mistake(at.start, "%s, at %.40q", strings.NewReplacer("invalid primary", "expected a value", "expected ident", "expected a name").Replace(cause), found)
	}
}

// offsetOf returns the byte offset of a line and column, which count from 1.
func offsetOf(text []byte, lineText, columnText string) int {
	line, _ := strconv.Atoi(lineText)
	column, _ := strconv.Atoi(columnText)
	rest := text
	for range line - 1 {
		_, rest, _ = bytes.Cut(rest, []byte("\n"))
	}
	for range column - 1 {
		_, size := utf8.DecodeRune(rest)
		rest = rest[size:]
	}
	return len(text) - len(rest)
}
