package zed

import (
	"strings"
	"testing"
)

func TestEachMistakeInACaveatHasItsPlace(t *testing.T) {
	check := func(marked string, words ...string) {
		t.Helper()
		wantMistakes(t, marked, func(text string) error { _, err := load(text); return err }, words...)
	}
	check("caveat c(n int) { /* é */ n > 1 && 'é' == ^m &&\n  ^k }\ndefinition d { relation r: d with c }", "'m'", "'k'")
	check("caveat c(n int) { n ^> '1' }", "no matching overload")
	check("caveat c(n int) { ^n + 1 }", "true or false")
	check("caveat c(n any) { ^n }", "true or false")
	check("caveat c(n int, m int) { ^n > 1 }", "`m` is never used")
	check("caveat c(n int, ^n int) { n > 1 }", "twice")
	check("caveat c(^) { true }", "a parameter's name")
	check("caveat c(n ^integer) { n > 1 }\ndefinition d { relation r: d with c }", "no type is named `integer`")
	check("caveat c(n ^map<string, int>) { n.a > 1 }", "`map<string>`")
	check("caveat c(n "+strings.Repeat("list<", 64)+"^list<int", "deeper than 64")
	check("caveat c(n int) { ^}", "an expression")
	check("caveat ^c(n string) { n == '}\n", "never closed")
	check("caveat c(n int) { ^n > 1"+strings.Repeat(" && true", 13_000)+" }", "at most 100000 bytes")
	check("definition c {}\ncaveat ^c(n bool) { n }", "already defined")
	check("definition d { relation r: d with ^c }", "no caveat is named `c`")
	check("caveat c(n bool) { n } definition d { relation r: d | d with c | ^d with c }", "`d with c` is listed twice")
	check("caveat c(n bool) { n } definition d { relation r: d with ^expiration\nrelation s: d with c and ^expiration }", "`use expiration`", "`use expiration`")
	check("use expiration caveat c(n bool) { n } definition d { relation r: d with expiration ^and c }", "comes first")
}

func TestChangesFollowCaveatsAndExpiry(t *testing.T) {
	const schema = `use expiration
		caveat c(n int) { n > 1 }
		caveat other(n int) { n > 5 }
		definition d { relation r: d with c  relation s: d with other  permission p = r }`
	for edit, changes := range map[[2]string]bool{
		{"n > 1", "n > 2"}: true, {"c(n int)", "c(n uint)"}: true, {"with c", "with other"}: true, {"with c", ""}: true,
		{"with c", "with c and expiration"}: true, {"n > 5", "n > 6"}: false, {"n > 1", "(n>1) // why\n"}: false,
	} {
		found := Changes(must(load(schema)), must(load(strings.Replace(schema, edit[0], edit[1], 1))))
		if got := len(found) > 0 && found[0].Name == "p"; got != changes {
			t.Errorf("%q: got a change: %v, want %v", edit, got, changes)
		}
	}
}
