package lint_test

import (
	"fmt"
	"strings"
	"testing"
)

// expectWith is expect for one list of writable types.
func (f files) expectWith(t *testing.T, writable, rule, want string) {
	t.Helper()
	got := warnings(t, f.with(rule), writable)
	if want == "" && got != nil || want != "" && (len(got) != 1 || !strings.Contains(got[0], want)) {
		t.Errorf("%s with %q writable, in %q\n got %q\nwant %q", rule, writable, f, got, want)
	}
}

func TestEntitiesThatSlipPastABan(t *testing.T) {
	const schema = `entity Org; entity Level enum ["low"]; entity Team in [Org]; entity Group; entity Doc;
		entity User in [Team, Level] { suspended?: Bool, stage?: String, profile?: { frozen?: Bool } };
		action read appliesTo { principal: User, resource: Doc };`
	const bans = `forbid (principal in Team::"outside", action, resource);
		forbid (principal is User, action, resource) when { principal has suspended && principal.suspended };`
	for _, c := range []struct{ has, withSchema, without string }{
		{`"parents": [{"type": "Group", "id": "outside"}]`, `entities.json:3:4: User::"bob" has the parent Group::"outside", but the schema says User in [`, ""},
		{`"parents": [{"type": "team", "id": "outside"}]`, "but the schema says", `Team::"outside", which a rule names`},
		{`"parents": [{"type": "Team", "id": "Outside"}]`, `is not Team::"outside", which a rule names`, `is not Team::"outside"`},
		{`"parents": [{"type": "Team", "id": "sales"}]`, `is not Team::"Sales", which is stored`, `is not Team::"Sales"`},
		{`"parents": [{"type": "Level", "id": "lwo"}]`, "enum does not list", ""},
		{`"attrs": {"Suspended": true}`, `"Suspended", which is not "suspended", which the schema has`, "which a rule denies by"},
		{`"attrs": {"suspended": false, "suspedned": true}`, `is not "suspended"`, `is not "suspended"`},
		{`"attrs": {"suspnded": true}`, `is not "suspended"`, ""},
		{`"attrs": {"profile": {"Frozen": true}}`, `is not "frozen"`, ""},

		{`"parents": [{"type": "Team", "id": "outside"}, {"type": "Team", "id": "new"}, {"type": "Org", "id": "o"}, {"type": "Level", "id": "low"}]`, "", ""},
		{`"attrs": {"suspended": true, "state": "WA", "nickname": "B"}, "tags": {"Suspended": true}`, "", ""},
	} {
		entities := `[{"uid": {"type": "Team", "id": "Sales"}},
			{"uid": {"type": "User", "id": "ann"}, "attrs": {"suspended": false}},
			{"uid": {"type": "User", "id": "bob"}, ` + c.has + `}]`
		files{"entities.json": entities, "a.cedarschema": schema}.expectWith(t, "", bans, c.withSchema)
		files{"entities.json": entities}.expectWith(t, "", bans, c.without)
	}
	files{"entities.json": `[{"uid": {"type": "Team", "id": "it"}}, {"uid": {"type": "Team", "id": "IT"}},
		{"uid": {"type": "user", "id": "bob"}, "parents": [{"type": "Team", "id": "IT"}]}]`,
	}.expectWith(t, "", `forbid (principal in Team::"it", action, resource);`, "")
}

var nested = files{
	"schema.zed": `definition user {}
		definition group { relation member: user }
		definition folder { relation parent: folder  relation banned: user  relation writer: user  permission edit = writer + parent->edit }`,
	"relationships.txt": "group:contractors#member@user:bob\nfolder:plans#parent@folder:secret\ngroup:IT#member@user:bob\ngroup:it#member@user:bob",
}

func onFolders(condition string) string {
	return "forbid (principal, action, resource is folder) when { " + condition + " };"
}

func TestBansThatHoldForNobody(t *testing.T) {
	const banned = `forbid (principal, action, resource) when { principal in resource.banned };`
	const contractors = `@reach("cedar") forbid (principal, action, resource) when { principal in group::"contractors".member };`
	nested.expect(t, map[string]string{
		`forbid (principal, action, resource is folder in folder::"secret");`: "follows the parents",
		onFolders(`principal in group::"Contractors".member`):                 `no group has the id "Contractors", but one has "contractors"`,
		onFolders(`principal == user::"Bob"`):                                 `but one has "bob"`,
		`forbid (principal, action, resource == folder::"Secret");`:           `but one has "secret"`,
		onFolders(`principal in group::"contractors"`):                        "follows the parents",
		`@reach("cedar") ` + banned:                                           `@reach("cedar") keeps this rule from`,
		contractors:                                                           `@reach("cedar") keeps this rule from`,

		`@reach("everywhere") forbid (principal, action == App::Action::"edit", resource);`: `is Action::"edit"`,

		`@reach("everywhere") ` + banned:                                                   "",
		`permit (principal, action, resource is note);` + contractors:                      "",
		`forbid (principal, action, resource is group in group::"it");`:                    "",
		onFolders(`principal in group::"IT".member || principal in group::"later".member`): "",
	})
	nested.expectWith(t, "note", `permit (principal, action, resource is note); @reach("cedar") `+banned, "")
	nested.expectWith(t, "folder", `forbid (principal, action, resource is folder in folder::"secret");`, "")
}

func TestOnlyTheMembersTypeCanBeGivenParents(t *testing.T) {
	for _, principal := range []string{"principal", "principal is user"} {
		rule := `forbid (` + principal + ` in group::"x", action, resource is folder);`
		nested.expectWith(t, "group", rule, "follows the parents")
		nested.expectWith(t, "user", rule, "")
	}
}

func TestABanOnAGroupOfActions(t *testing.T) {
	const ban = `forbid (principal, action in Action::"writes", resource);`
	for member, want := range map[string]string{"edit": "does not reach folder", "pay": ""} {
		actions := fmt.Sprintf(`[{"uid": {"type": "Action", "id": %q}, "parents": [{"type": "Action", "id": "writes"}]}]`, member)
		files{"schema.zed": nested["schema.zed"], "entities.json": actions}.expect(t, map[string]string{ban: want, `@reach("everywhere") ` + ban: ""})
	}
	files{"schema.zed": nested["schema.zed"], "entities.json": `[{"uid": {"type": "Action", "id": "Edit"}, "parents": [{"type": "Action", "id": "writes"}]}]`}.
		expect(t, map[string]string{`@reach("everywhere") ` + ban: `"Edit" is not "edit"`})
}

func TestATypeWithAPrefix(t *testing.T) {
	const warning = `is not "acme/doc"`
	files{"schema.zed": `definition acme/user {} definition acme/doc { relation viewer: acme/user }`}.expect(t, map[string]string{
		`forbid (principal, action, resource is acme::doc);`: warning,
		`forbid (principal, action, resource is acme_doc);`:  warning,
		`forbid (principal, action, resource is doc);`:       warning,

		`permit (principal is user, action, resource is doc);`: "",
	})
}

func TestTheMisspeltActionIsBlamed(t *testing.T) {
	rule := func(effect, action string) string {
		return fmt.Sprintf("%s (principal, action == Action::%q, resource is todo);", effect, action)
	}
	// The right rule is read first, and then last.
	for _, name := range []string{"a.cedar", "z.cedar"} {
		for _, c := range []struct{ right, tried string }{
			{rule("permit", "can_create_todo"), rule("permit", "can_creat_todo")},
			{rule("permit", "can_create_todo"), rule("permit", "can_craete_todo")},
			{rule("permit", "can_create_todo"), rule("permit", "can_create_tdoo")},
			{rule("forbid", "canCreateTodo"), rule("permit", "canCraeteTodo")},
			{rule("forbid", "snooze") + rule("forbid", "snooze"), rule("permit", "snoze")},
		} {
			files{name: c.right}.expectWith(t, "", c.tried, "tried.cedar:1:30: the action")
		}
	}
	for _, pair := range [][2]string{{"view_contact", "view_contract"}, {"can_lock", "can_block"}, {"list_created", "list_create"}, {"can_edit", "can_exit"}} {
		files{}.expectWith(t, "", rule("permit", pair[0])+rule("permit", pair[1]), "")
	}
}
