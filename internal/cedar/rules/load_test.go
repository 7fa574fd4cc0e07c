package rules_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestLoadNamesEachMistakeAndItsPlace(t *testing.T) {
	const scope = "permit (principal, action, resource)"
	for _, c := range []struct {
		path, text string
		want       []string // the start of each error, after the path
	}{
		{"user.json", " \n", []string{"1:1: the file is empty"}},
		{"user.json", "\n null", []string{"2:2: expected an array of entities"}},
		{"user.json", "[{\"id\": \"a\"},\n]", []string{"1:13: this is not valid JSON"}},
		{"user.json", "[\n// note\n]", []string{"2:1: this is not valid JSON"}},
		{"user.json", "[{\"id\": \"a\",\n\"x\": [1 2]}]", []string{"2:9: this is not valid JSON"}},
		{"user.json", "[{\"id\": \"a\",\n\"x\": \"\\ud800\"}]", []string{"2:7: this is not valid JSON"}},
		{"user.json", "\n\n[{\"id\": \"a\"}\n", []string{"3:13: the file ends before its JSON does"}},
		{"user.json", "[]\n[]", []string{"2:1: there is more text after"}},
		{"user.json", "[\n\"a\",\n{\"name\": \"b\"},\n{\"id\": null}]", []string{"2:1: an entity must be an object", `3:1: this entity has no "id"`, `4:1: this entity has no "id"`}},
		{"user.json", "[{\"id\": 1.5},\n{\"id\": true},\n{\"id\": [0]}]", []string{`1:2: "id" must be a string or an integer, not 1.5`, `2:1: "id" must be`, `3:1: "id" must be`}},
		{"user.json", `[{"id": ""}]`, []string{"1:2: an id cannot be empty"}},
		{"user.json", `{"": {}}`, []string{"1:2: an id cannot be empty"}},
		{"user.json", `[{"id": "` + strings.Repeat("x", 1025) + `"}]`, []string{"1:2: an id cannot be longer than 1024 bytes"}},
		{"user.json", "[{\"id\": \"10\"},\n{\"id\": 1e1}]", []string{`2:1: user::"10" is already defined at user.json:1:2`}},
		{"user.json", "{\"a\": {},\n\"a\": {}}", []string{`2:1: the key "a" appears twice`}},
		{"user.json", "[{\"id\": \"a\", \"x\": {\"y\": 1,\n\"y\": 2}}]", []string{`2:1: the key "y" appears twice`}},
		{"user.json", `{"users": [{"id": "a"}]}`, []string{`1:11: each key of this file is an id, so "users" must hold an object`}},
		{"user.json", "[{\"id\": \"a\",\n\"x\": " + nested(63) + "}]", []string{"2:68: JSON is nested more than 64 deep"}},
		{"user.json", `[{"id": "a", "x": [{"__entity": {"type": "user"}}]}]`, []string{`1:19: "x": an entity is written`}},
		{"user.json", `[{"id": "a", "x": {"__entity": {"type": "user", "id": "b"}, "y": 1}}]`, []string{`1:19: "x": __entity and __extn cannot share`}},
		{"user.json", `[{"id": "a", "x": {"__extn": {"fn": "ip", "arg": "nowhere"}}}]`, []string{`1:19: "x": error parsing ip`}},
		{"user.json", `[{"id": "a", "x": {"__extn": {"fn": ["ip"]}}}]`, []string{`1:19: "x": __extn needs`}},
		{"user copy.json", `[]`, []string{`1:1: the file's name is its entities' type, and "user copy" is not a Cedar type name`}},
		{"x.cedar", `forbid (principal, action == Action::"delete", resource is App::Doc);`, []string{`1:1: Action::"delete" is not in the namespace of App::Doc`}},
		{"x.cedar", `forbid (principal, action in [Action::"a", App::Action::"b"], resource == doc::"1");`, []string{`1:1: App::Action::"b" is not in the namespace of doc`}},
		{"ban.json", jsonRule, []string{"1:1: this is a policy in Cedar's JSON form"}},
		{"ban.cedar", jsonRule, []string{"1:1: this is a policy in Cedar's JSON form"}},
		{"my-bans.json", "[" + jsonRule + "]", []string{"1:1: this is a policy in Cedar's JSON form"}},
		{"bans.json", `{"ban": ` + jsonRule + "}", []string{"1:1: this is a policy in Cedar's JSON form"}},
		{"bans.cedar.json", `{"staticPolicies": {"ban": ` + jsonRule + `}, "templates": {}}`, []string{"1:1: this is a policy in Cedar's JSON form"}},
		{"notes.txt", ``, []string{" this is neither"}},

		{"entities.json", `{}`, []string{"1:1: expected an array of entities in Cedar's format"}},
		{"entities.json", "[1,\n{}]", []string{`1:2: an entity must be an object`, `2:1: this entity has no "uid"`}},
		{"entities.json", `[{"uid": "user::\"a\""}]`, []string{"1:10: an entity is written"}},
		{"entities.json", `[{"uid": {"type": "a-b", "id": "a"}}]`, []string{`1:10: "a-b" is not a Cedar type name`}},
		{"Entities.json", "[{\"uid\": {\"type\": \"user\", \"id\": \"a\"},\n\"parent\": [],\n\"attrs\": [],\n\"parents\": {}}]",
			[]string{`2:1: "parent" is not one of`, `3:10: "attrs" must be an object`, `4:12: "parents" must be an array`}},
		{"entities.json", "[{\"uid\": {\"type\": \"user\", \"id\": \"a\"}, \"parents\": [\n{\"type\": \"group\", \"id\": \"\"}]}]", []string{"2:1: an id cannot be empty"}},

		{"a.cedar", "// a; b\nallow (principal, action, resource);\n" + scope + ";\n" + scope + " when { \"a;\" = 1\n};",
			[]string{`2:1: expected permit or forbid, but found "allow"`, `4:50: expected "}", but found "="`}},
		{"a.cedar", scope + "\n\n" + scope + ";", []string{`3:1: expected ";", but found "permit"`}},
		{"a.cedar", scope + "\n// the end\n", []string{`1:37: expected ";", but the rule ends here`}},
		{"a.cedar", "permit (principal,\nactoin,\nresource);", []string{`2:1: expected "action", but found "actoin"`}},
		{"a.cedar", scope + " when {\n[1 2] };", []string{`2:4: expected ",", but found "2"`}},
		{"a.cedar", scope + " when {\nprincipal.name == “bob” };", []string{`2:19: expected a value, at "“"`}},
		{"a.cedar", scope + ";\n" + scope + " when {\n\"open };", []string{"3:1: literal not terminated"}},
		{"a.cedar", "\n" + scope + " when { 99999999999999999999 > 1 };", []string{"2:1: in this rule: "}},
		{"a.cedar", scope + ";\n/* open", []string{"2:1: comment not terminated"}},
		{"a.cedar", "@id(\"x\")" + scope + ";\n@id(\"x\")" + scope + ";", []string{`2:1: the rule id "x" is already used at a.cedar:1:1`}},
		{"a.cedar", `forbid (principal, action == action::"read", resource);`, []string{`1:1: action::"read" is not an action, so this rule would never apply; write Action::"read"`}},
		{"a.cedar", "\n" + forbidWhen(`context.amount.greaterThan(decimal("5"))`), []string{"2:1: decimal(…) in this rule always fails"}},
	} {
		_, err := load(folder{c.path: c.text}.files())
		var got policyfile.Errors
		matches := errors.As(err, &got) && len(got) == len(c.want)
		for i := 0; matches && i < len(got); i++ {
			matches = strings.HasPrefix(got[i].Error(), c.path+":"+c.want[i])
		}
		if !matches {
			t.Errorf("%s holding %.200q:\ngot  %v\nwant %s", c.path, c.text, err, strings.Join(c.want, "\n"))
		}
	}
}

const jsonRule = `{"effect": "forbid", "principal": {"op": "All"}, "action": {"op": "All"}, "resource": {"op": "All"}, "conditions": []}`

func TestEntitiesThatDescribeRulesAreStillEntities(t *testing.T) {
	engine := folder{"user.json": `{"a": {"effect": "permit", "principal": "b", "action": "c", "resource": "d", "draft": ` + jsonRule + `}}`}.load(t)
	if diff := cmp.Diff([]string{"a"}, engine.userIDs(5)); diff != "" {
		t.Errorf("ids (-want +got):\n%s", diff)
	}
}

func TestLoadAcceptsWhatIsJustWithinTheLimits(t *testing.T) {
	id := strings.Repeat("x", authzen.MaxIDBytes)
	engine := folder{"user.json": `[{"id": "` + id + `", "x": ` + nested(62) + `}, {"id": 12345678901234567890}]`}.load(t)
	if diff := cmp.Diff([]string{"12345678901234567890", id}, engine.userIDs(5)); diff != "" {
		t.Errorf("ids (-want +got):\n%s", diff)
	}
}

func TestLoadReportsAllFilesAndCapsEach(t *testing.T) {
	_, err := load(folder{
		"a/user.json":   `[{"id": "bob"}]`,
		"b/user.json":   `{"bob": {}}`,
		"doc.json":      "[" + strings.Repeat("{},", 500) + "{}]",
		"entities.json": `[{"uid": {"type": "user", "id": "bob"}}]`,
	}.files())
	var mistakes policyfile.Errors
	errors.As(err, &mistakes)
	got := map[string]int{}
	for _, mistake := range mistakes {
		got[mistake.Position.File]++
	}
	if diff := cmp.Diff(map[string]int{"b/user.json": 1, "doc.json": report.MaxMistakes + 1, "entities.json": 1}, got); diff != "" {
		t.Errorf("mistakes by file (-want +got):\n%s", diff)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(recordRules, todoUsers, office["entities.json"])
	f.Add(todoRules, office["user.json"], "[]")
	f.Fuzz(func(t *testing.T, rules, users, entities string) {
		var files []policyfile.File
		for _, raw := range (folder{"rules.cedar": rules, "user.json": users, "entities.json": entities}).files() {
			if file, err := policyfile.Decode(raw.Path, raw.Text); err == nil {
				files = append(files, file)
			}
		}
		engine, err := load(files)
		var mistakes policyfile.Errors
		if errors.As(err, &mistakes) {
			for _, mistake := range mistakes {
				if mistake.Position.Line == 0 {
					t.Errorf("got %q, want a line number", mistake)
				}
			}
			return
		}
		for _, id := range engine.userIDs(10) {
			if engine.user(id) == nil {
				t.Errorf("got no entity for the listed id %q, want one", id)
			}
			request := updateTodo
			request.Subject.ID = id
			engine.Decide(request, true)
		}
	})
}
