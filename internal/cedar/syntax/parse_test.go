package syntax

import (
	"strings"
	"testing"

	cedargo "github.com/cedar-policy/cedar-go"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestOnlyABackslashKeepsAStarFromBeingAWildcard(t *testing.T) {
	for condition, want := range map[string]cedargo.Decision{
		`"abc" like "a\u{2a}"`:           cedargo.Allow,
		`"abc" like "\x2Ab\u{00_002A_}"`: cedargo.Allow,
		"\"a\nbc\" like \"a\n\\x2a\"":    cedargo.Allow,
		`"abc" like "a\*"`:               cedargo.Deny,
		`"a*" like "a\*"`:                cedargo.Allow,
		`"a\\x2a" like "a\\x2a"`:         cedargo.Allow,
		`"a\\b" like "a\\x2a"`:           cedargo.Deny,
		`"abc" like "a\u{2a0}"`:          cedargo.Deny,
		`"a\u{2a}" like "a\*"`:           cedargo.Allow,
	} {
		var mistakes policyfile.Errors
		before := "permit (principal, action, resource) when { " + condition + " }; "
		rules, _ := Parse(policyfile.File{Text: []byte(before + "permit (principal, action, resource);")}, &mistakes)
		if len(rules) != 2 {
			t.Fatalf("%s: %v", condition, mistakes)
		}
		if got, _ := cedargo.Authorize(cedargo.PolicyMap{"": rules[0]}, nil, cedargo.Request{}); got != want {
			t.Errorf("%s: got %v, want %v", condition, got, want)
		}
		if got, want := rules[1].Position().Column, len(before)-strings.LastIndex(before, "\n"); got != want {
			t.Errorf("%s: the next rule is in column %d, want %d", condition, got, want)
		}
	}
}

func TestAMissingQuoteIsReportedOnItsLine(t *testing.T) {
	const text = `@id("first")
permit (principal, action == Action::"read", resource)
when { resource.note == "two
lines" && resource.name like "*.pdf" }
unless {
  resource.kind == "draft" ||
  resource.url == "https://example.com/?a" ||
  resource.suffix == ".exe"
};

// Who's "banned"?
@id("second")
forbid (principal in Group::"banned", action, resource)
when { resource.name == "" };
`
	for _, closed := range []string{`"first"`, `"read"`, `"*.pdf"`, `"draft"`, `/?a"`, `".exe"`, `"second"`, `::"banned"`, `""`} {
		file := policyfile.File{Text: []byte(strings.Replace(text, closed, closed[:len(closed)-1], 1))}
		var got policyfile.Errors
		Parse(file, &got)
		before, _, _ := strings.Cut(text, closed)
		want := 1 + strings.Count(before, "\n")
		if len(got) != 1 || got[0].Position.Line != want || !strings.Contains(got[0].Message, "closing quote") {
			t.Errorf("without the end of %s: got %v, want a missing quote on line %d", closed, got, want)
		}
	}
	var got policyfile.Errors
	Parse(policyfile.File{Text: []byte(strings.Replace(text, "unless", "unles", 1))}, &got)
	if len(got) != 1 || strings.Contains(got[0].Message, "quote") {
		t.Errorf("got %v, want no blame on a string that is meant to span lines", got)
	}
}
