package graph

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// caveatCases has parameters, an expression, a context, and the answer: yes, no,
// error, or what is missing.
var caveatCases = [][4]string{
	{"n int", "n > 3", `{"n": 4, "other": 1}`, "yes"},
	{"n int", "n > 3", `{"n": 3}`, "no"},
	{"n int", "n == 400", `{"n": "4e2"}`, "yes"},
	{"n int", "n == 9007199254740993", `{"n": "9007199254740993"}`, "yes"},
	{"n int", "n == 9223372036854775807", `{"n": 1e30}`, "yes"},
	{"n int", "n > 3", `{"n": 4.5}`, "error"},
	{"n int", "n > 3", `{"n": "Inf"}`, "error"},
	{"n int", "n > 3", `{"n": null}`, "error"},
	{"n int", "n > 3", `{"n": true}`, "error"},
	{"n int", "6 / n > 3", `{"n": 0}`, "error"},
	{"n uint", "n > 3 && n == 4", `{"n": 4}`, "yes"},
	{"n uint", "n + 1 == 5", `{"n": 4}`, "error"},
	{"n uint", "n > 3", `{"n": -4}`, "error"},
	{"x double", "x > 0.25", `{"x": "0.5"}`, "yes"},
	{"b bool", "b", `{"b": "true"}`, "error"},
	{"s string", "s.startsWith('é') && s.matches('^.b+$')", `{"s": "ébb"}`, "yes"},
	{"s string", "!matches(s, '^[a-z]{1,1000}$')", `{"s": "abc"}`, "no"},
	{"s string, p string", "s.matches(p)", `{"s": "a", "p": "("}`, "error"},
	{"s string, p string", "s.matches(p)", `{"s": "a"}`, "p"},
	{"a any", "a.matches('1')", `{"a": 1}`, "error"},
	{"s string", "s == '1'", `{"s": 1}`, "error"},
	{"s string", `s == "}\"//" + '\'{\\' + r'\' + """a"b"""`, `{"s": "}\"//'{\\\\a\"b"}`, "yes"},
	{"b bytes", `b == b'h\'i'`, `{"b": "aCdp"}`, "yes"},
	{"b bytes", "size(b) > 0", `{"b": "!"}`, "error"},
	{"d duration", "d > duration('1h')", `{"d": "61m"}`, "yes"},
	{"d duration", "d > duration('1h')", `{"d": 3601}`, "error"},
	{"t timestamp", "t.getHours() == 22", `{"t": "2030-01-01T00:30:00+02:00"}`, "yes"},
	{"t timestamp", "t.getHours('-03:00') == 21", `{"t": "2030-01-01T00:30:00Z"}`, "yes"},
	{"t timestamp", "t.getHours() == 0", `{"t": "2030-01-01"}`, "error"},
	{"ip ipaddress", "ip.in_cidr('10.0.0.0/8')", `{"ip": "::ffff:10.1.2.3"}`, "yes"},
	{"ip ipaddress", "ip.in_cidr('10.0.0.0/8')", `{"ip": "2001:db8::1"}`, "no"},
	{"ip ipaddress", "ip.in_cidr('10.0.0.0')", `{"ip": "10.0.0.0"}`, "error"},
	{"ip ipaddress", "ip.in_cidr('10.0.0.0/8')", `{"ip": "ten"}`, "error"},
	{"ip ipaddress, all list<ipaddress>", "ip in all && ip != all[0]", `{"ip": "::1", "all": ["10.0.0.1", "0::1"]}`, "yes"},
	{"ip ipaddress, all list<string>", "all.exists(r, ip.in_cidr(r))", `{"ip": "10.1.2.3", "all": ["::/0", "10.0.0.0/8"]}`, "yes"},
	{"all list<ipaddress>", "all.all(ip, ip.in_cidr('10.0.0.0/8'))", `{"all": ["10.1.2.3", "11.1.2.3"]}`, "no"},
	{"l list<int>", "l.all(n, n > 1) && l.exists_one(n, n == 3)", `{"l": [2, "3"]}`, "yes"},
	{"l list<int>", "2 in l", `{"l": [2, "x"]}`, "error"},
	{"m map<list<string>>", "'b' in m.a", `{"m": {"a": ["b"]}}`, "yes"},
	{"m map<int>", "m.a == 1", `{"m": {}}`, "error"},
	{"m map<int>", "m.?a.orValue(7) == {'k': 7}.k && !has(m.a)", `{"m": {}}`, "yes"},
	{"a any", "a.n == 1 && type(a.n) == double && a.z == null", `{"a": {"n": 1, "z": null}}`, "yes"},
	{"a map<any>, b map<any>", "a.isSubtreeOf(b)", `{"a": {"x": {"y": 1}}, "b": {"x": {"y": 1, "z": 2}, "w": 3}}`, "yes"},
	{"a map<any>, b map<any>", "a.isSubtreeOf(b)", `{"a": {"x": {"y": 1}}, "b": {"x": {"y": 2}}}`, "no"},
	{"a map<any>, b map<any>", "a.isSubtreeOf(b)", `{"a": {"x": null}, "b": {}}`, "no"},
	{"a map<any>, b map<any>", "a.isSubtreeOf(b)", `{"a": {"x": {}}, "b": {"x": 1}}`, "no"},
	{"a map<int>, b map<any>", "a.isSubtreeOf(b)", `{"a": {"x": 1}, "b": {"x": 1}}`, "no"},
	{"a map<any>", "a.isSubtreeOf({'x': 'y'})", `{"a": {}}`, "error"},
	{"a bool, b bool", "a // either\n|| b", `{}`, "a b"},
	{"a bool, b bool", "a || b", `{"b": true}`, "yes"},
	{"a bool, b bool", "a && b", `{"b": true}`, "a"},
	{"a bool, b bool", "a && b", `{"b": false}`, "no"},
	{"a bool, b int, c int", "a ? b > 0 : c > 0", `{"a": false}`, "c"},
	{"a int, b int", "a < b", `{}`, "a b"},
	{"a int, b bool", "1 / a == 1 || b", `{"a": 0}`, "b"},
	{"m map<any>", "!has(m.a.b)", `{}`, "m"},
	{"m map<any>", "m.?a.orValue(1) == 1", `{}`, "m"},
	{"l list<int>, n int", "l.exists(i, i == n)", `{"l": [1]}`, "n"},
	{"l list<int>, n int", "l.all(i, i == n)", `{"l": []}`, "yes"},
	{"ip ipaddress", "!ip.in_cidr('10.0.0.0/8')", `{}`, "ip"},
}

// caveatCaseSchema has the caveat c0 and the relation rel0 for the first case, and so on.
func caveatCaseSchema() string {
	var caveats, relations strings.Builder
	for i, c := range caveatCases {
		fmt.Fprintf(&caveats, "caveat c%d(%s) { %s }\n", i, c[0], c[1])
		fmt.Fprintf(&relations, "relation rel%d: user with c%[1]d\n", i)
	}
	return caveats.String() + "definition user {} definition doc {" + relations.String() + "}"
}

func TestCaveatsAnswerAsWritten(t *testing.T) {
	p := must(load(caveatCaseSchema(), ""))
	for i, c := range caveatCases {
		var asked map[string]any
		if err := json.Unmarshal([]byte(c[2]), &asked); err != nil {
			t.Fatal(err)
		}
		result, err := p.Caveats[fmt.Sprint("c", i)].Evaluate(t.Context(), nil, asked)
		if got := spellOutcome(result.Holds, result.Missing, err != nil); got != c[3] {
			t.Errorf("%q: got %s and the error %v", c, got, err)
		}
	}
}

func TestSpiceDBAnswersTheCaveatsAlike(t *testing.T) {
	post := startSpiceDB(t)
	wantAccepted(t, post, caveatCaseSchema())
	const doc, user = `{"objectType": "doc", "objectId": "1"}`, `{"object": {"objectType": "user", "objectId": "1"}}`
	for i, c := range caveatCases {
		if reply := post("relationships/write", `{"updates": [{"operation": "OPERATION_TOUCH", "relationship":
			{"resource": %s, "relation": "rel%d", "subject": %s, "optionalCaveat": {"caveatName": "c%[2]d"}}}]}`, doc, i, user); reply.Message != "" {
			t.Fatal(reply.Message)
		}
		reply := post("permissions/check", `{"consistency": {"fullyConsistent": true},
			"resource": %s, "permission": "rel%d", "subject": %s, "context": %s}`, doc, i, user, c[2])
		missing := slices.Compact(slices.Sorted(slices.Values(reply.PartialCaveatInfo.MissingRequiredContext)))
		if got := spellOutcome(reply.Permissionship == "PERMISSIONSHIP_HAS_PERMISSION", missing, reply.Message != ""); got != c[3] {
			t.Errorf("%q: got %s from %+v", c, got, reply)
		}
	}
}

func spellOutcome(holds bool, missing []string, failed bool) string {
	switch {
	case failed:
		return "error"
	case holds:
		return "yes"
	case len(missing) > 0:
		return strings.Join(missing, " ")
	}
	return "no"
}

func TestEachMistakeInACaveatHasItsPlace(t *testing.T) {
	check := func(marked string, words ...string) {
		t.Helper()
		wantMistakes(t, marked, func(text string) error { _, err := load(text, ""); return err }, words...)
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

func TestMeaningFollowsCaveatsAndExpiry(t *testing.T) {
	const schema = `use expiration
		caveat c(n int) { n > 1 }
		caveat other(n int) { n > 5 }
		definition d { relation r: d with c  relation s: d with other  permission p = r }`
	meaning := func(text string) string { return must(load(text, "")).Meaning("d", "p") }
	for edit, changes := range map[[2]string]bool{
		{"n > 1", "n > 2"}: true, {"c(n int)", "c(n uint)"}: true, {"with c", "with other"}: true, {"with c", ""}: true,
		{"with c", "with c and expiration"}: true, {"n > 5", "n > 6"}: false,
	} {
		if got := meaning(strings.Replace(schema, edit[0], edit[1], 1)) != meaning(schema); got != changes {
			t.Errorf("%q: got a change: %v, want %v", edit, got, changes)
		}
	}
}
