package caveat_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/zed"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
	"github.com/zentodo/zentodo/pdp/policyfile"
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
	p := load(t, caveatCaseSchema())
	for i, c := range caveatCases {
		result, err := p.Caveats[fmt.Sprint("c", i)].Evaluate(t.Context(), nil, decode(t, c[2]))
		if got := outcome(result.Holds, result.Missing, err != nil); got != c[3] {
			t.Errorf("%q: got %s and the error %v", c, got, err)
		}
	}
}

func TestSpiceDBAnswersTheCaveatsAlike(t *testing.T) {
	post := spicedbtest.StartPoster(t)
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
		if got := outcome(reply.Permissionship == "PERMISSIONSHIP_HAS_PERMISSION", missing, reply.Message != ""); got != c[3] {
			t.Errorf("%q: got %s from %+v", c, got, reply)
		}
	}
}

func outcome(holds bool, missing []string, failed bool) string {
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

func TestTheSpellingsThatSpiceDBMisreadsAreRefused(t *testing.T) {
	t.Parallel()
	post := spicedbtest.StartPoster(t)
	const doc, user = `{"objectType": "doc", "objectId": "1"}`, `{"object": {"objectType": "user", "objectId": "1"}}`
	// Parameters, an expression, a context for which it holds here, and the words of the refusal.
	for i, c := range [][4]string{
		{"ip ipaddress", "ip.in_cidr('2001:db8::/32')", `{"ip": "2001:db8::1%eth0"}`, "zone"},
		{"ip ipaddress, all list<ipaddress>", "ip in all", `{"ip": "fe80::1", "all": ["fe80::1%eth0"]}`, "zone"},
		{"ip ipaddress", "ip.in_cidr('::ffff:192.168.0.0/112')", `{"ip": "192.168.1.1"}`, "IPv6 form"},
		{"ip ipaddress", "['::ffff:c0a8:0/112'].exists(r, ip.in_cidr(r))", `{"ip": "192.168.1.1"}`, "IPv6 form"},
		{"ip ipaddress, r string", "ip.in_cidr(r)", `{"ip": "::ffff:192.168.1.1", "r": "::ffff:192.168.0.0/112"}`, "IPv6 form"},
		{"ip ipaddress, m map<int>", "m.exists(r, ip.in_cidr(r))", `{"ip": "192.168.1.1", "m": {"::ffff:192.168.0.0/112": 1}}`, "IPv6 form"},
		{"ip ipaddress, r string", "ip.in_cidr(r + '/112')", `{"ip": "192.168.1.1", "r": "::ffff:192.168.0.0"}`, "whole ranges"},
		{"ip ipaddress, a any", "ip.in_cidr(a[0] + a[1])", `{"ip": "192.168.1.1", "a": ["::ffff:192.168.0.0", "/112"]}`, "whole ranges"},
		{"a map<timestamp>, b map<timestamp>", "a.isSubtreeOf(b)", `{"a": {"t": "2030-01-01T12:00:00Z"}, "b": {"t": "2030-01-01T14:00:00+02:00"}}`, "offset"},
		{"t timestamp", "string(t) == '2030-01-01T12:00:00Z'", `{"t": "2030-01-01T14:00:00+02:00"}`, "offset"},
		{"t timestamp", "t == timestamp('2030-01-01T12:00:00Z')", `{"t": "2030-01-01T14:00:00+02:00"}`, ""},
		{"ip ipaddress, r string, n int", "ip.in_cidr(r) && n + 1 == 2", `{"ip": "::ffff:192.168.1.1", "r": "192.168.0.0/16", "n": 1}`, ""},
		{"s string, r string", "s + r != ''", `{"s": "fe80::1%eth0", "r": "::ffff:192.168.0.0/112"}`, ""},
	} {
		schema := fmt.Sprintf("caveat c%d(%s) { %s }\ndefinition user {}\ndefinition doc { relation banned: user | user with c%[1]d }", i, c[0], c[1])
		policy, asked := load(t, schema), decode(t, c[2])
		wantAccepted(t, post, schema)
		const write = `{"updates": [{"operation": "OPERATION_%s", "relationship": {"resource": %s, "relation": "banned", "subject": %s, "optionalCaveat": {"caveatName": "c%d"}}}]}`
		post("relationships/write", write, "TOUCH", doc, user, i)
		reply := post("permissions/check", `{"consistency": {"fullyConsistent": true}, "resource": %s, "permission": "banned", "subject": %s, "context": %s}`, doc, user, c[2])
		post("relationships/write", write, "DELETE", doc, user, i)
		if got, want := reply.Permissionship, map[bool]string{true: "PERMISSIONSHIP_HAS_PERMISSION", false: "PERMISSIONSHIP_NO_PERMISSION"}[c[3] == ""]; got != want {
			t.Errorf("%q: got %+v from SpiceDB, want %s", c, reply, want)
		}
		if got, err := policy.Caveats[fmt.Sprint("c", i)].Evaluate(t.Context(), nil, asked); !got.Holds {
			t.Errorf("%q: got %+v and the error %v here, want a yes", c, got, err)
		}
		refusal := policy.CheckForSpiceDB()
		if refusal == nil {
			refusal = policy.CheckQuestionForSpiceDB("doc", "banned", "user", "", asked)
		}
		if (refusal == nil) != (c[3] == "") || refusal != nil && !strings.Contains(refusal.Error(), c[3]) {
			t.Errorf("%q: got the refusal %v", c, refusal)
		}
	}
}

func load(t *testing.T, text string) *zed.Schema {
	t.Helper()
	var mistakes policyfile.Errors
	schema := zed.Read([]policyfile.File{{Path: "schema.zed", Text: []byte(text)}}, &mistakes)
	if err := mistakes.Err(); err != nil {
		t.Fatal(err)
	}
	return schema
}

func decode(t *testing.T, context string) (values map[string]any) {
	t.Helper()
	if err := json.Unmarshal([]byte(context), &values); err != nil {
		t.Fatal(err)
	}
	return values
}

func wantAccepted(t *testing.T, post spicedbtest.Poster, schema string) {
	t.Helper()
	text, err := load(t, schema).SpiceDB()
	if err != nil {
		t.Fatal(err)
	}
	if refusal := post.Refusal(text); refusal != "" {
		t.Errorf("SpiceDB refused with %s:\n%s", refusal, text)
	}
}
