package syntax

import (
	"fmt"
	"slices"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestTextIsCutIntoTokens(t *testing.T) {
	for text, want := range map[string][]string{
		" \t\r\n":              nil,
		`App::user::"a b"`:     {"App", "::", "user", "::", `"a b"`},
		"a<=1&&!b||c!=-2>d_3":  {"a", "<=", "1", "&&", "!", "b", "||", "c", "!=", "-", "2", ">", "d_3"},
		`"\";//" "\\" x`:       {`"\";//"`, `"\\"`, "x"},
		"\"a\nb\";":            {"\"a\nb\"", ";"},
		"a // \" ;\nb // last": {"a", "b"},
		"a/* \" \n */b/*/ */c": {"a", "b", "c"},
		"==?principal,?":       {"==", "?principal", ",", "?"},
		"“a”\xff":              {"“", "a", "”", "\xff"},
		"a /* open":            {"a", "/* open"},
		`a "open\`:             {"a", `"open\`},
	} {
		var got []string
		for token := range tokensOf([]byte(text)) {
			got = append(got, text[token.start:token.end])
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestOneLineDropsCommentsButKeepsStrings(t *testing.T) {
	if got, want := OneLine("a.b  == // why\n\t\"x  // y\""), `a.b == "x  // y"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAPassageIsSplitOnlyOutsideBracketsAndStrings(t *testing.T) {
	got := Passage{Text: "(a || b) ||\n\"||\" || [c || d]", Line: 3}.Split("||")
	if want := []Passage{{"(a || b)", 3, 0}, {`"||"`, 4, 12}, {"[c || d]", 4, 20}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSlotsAndLongStringsLeaveLaterRulesInPlace(t *testing.T) {
	const text = "permit (principal, action, resource in ?resource) when { \"a\né\" == \"\" }; forbid (principal, action, resource);"
	var mistakes policyfile.Errors
	rules, slots := Parse(policyfile.File{Text: []byte(text)}, &mistakes)
	if len(rules) != 2 {
		t.Fatalf("got %d rules and %v, want 2", len(rules), mistakes)
	}
	at := rules[1].Position()
	if got, want := fmt.Sprint(slots, at.Line, at.Column), "map[0:[?resource]] 2 13"; got != want {
		t.Errorf("got the slots, line and column %s, want %s", got, want)
	}
}
