package rules_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
)

func linkText(template, id, principal, resource string) string {
	var args []string
	for slot, uid := range map[string]string{"?principal": principal, "?resource": resource} {
		if uid != "" {
			args = append(args, fmt.Sprintf("%q: %q", slot, uid))
		}
	}
	return fmt.Sprintf(`{"template_id": %q, "link_id": %q, "args": {%s}}`, template, id, strings.Join(args, ", "))
}

func linksText(links ...string) string { return "[\n" + strings.Join(links, ",\n") + "]" }

func asks(user, action, doc string) authzen.Request {
	return authzen.Request{
		Subject: authzen.Subject{Type: "user", ID: user}, Action: authzen.Action{Name: action}, Resource: authzen.Resource{Type: "doc", ID: doc},
	}
}

var sharing = folder{
	"rules.cedar": `@id("share") permit (principal == ?principal, action == Action::"read", resource == ?resource);
permit (principal is user in ?principal, action in [Action::"read", Action::"edit"], resource in ?resource);
@id("ban") forbid (principal in ?principal, action == Action::"edit", resource) when { resource.locked };`,
	"app.cedarlinks.json": linksText(
		linkText("share", "bob-memo", `user::"bob"`, `doc::"memo"`),
		linkText("policy1", "staff-q4", `group::"staff"`, `folder::"q4"`),
		linkText("ban", "no-cy", `user::"cy"`, "")),
	"app.cedarentities.json": `[{"uid": {"type": "user", "id": "bob"}},
		{"uid": {"type": "user", "id": "ann"}, "parents": [{"type": "group", "id": "legal"}]},
		{"uid": {"type": "user", "id": "cy"}, "parents": [{"type": "group", "id": "staff"}]},
		{"uid": {"type": "group", "id": "legal"}, "parents": [{"type": "group", "id": "staff"}]},
		{"uid": {"type": "doc", "id": "memo"}},
		{"uid": {"type": "doc", "id": "plan"}, "attrs": {"locked": true}, "parents": [{"type": "folder", "id": "q4"}]}]`,
}

func TestLinkedRulesDecideAndAreSearched(t *testing.T) {
	t.Run("plain", func(t *testing.T) { testLinkedRules(t, sharing.load(t)) })
	t.Run("indexed", func(t *testing.T) { testLinkedRules(t, sharing.padded().load(t)) })
}

func testLinkedRules(t *testing.T, engine *ruleSet) {
	allowed := []string{"bob read memo", "ann read plan", "ann edit plan", "cy read plan"}
	for _, user := range []string{"ann", "bob", "cy"} {
		for _, action := range []string{"edit", "read"} {
			for _, doc := range []string{"memo", "plan"} {
				r, want := asks(user, action, doc), slices.Contains(allowed, user+" "+action+" "+doc)
				batch := engine.Batch(authzen.Item{Subject: &r.Subject, Action: &r.Action}, false)
				got := []bool{engine.Decide(r, false).Allowed, batch.Decide(authzen.Item{Resource: &r.Resource}).Allowed}
				for target, sought := range map[authzen.Target]string{authzen.Subjects: user, authzen.Actions: action, authzen.Resources: doc} {
					found, err := engine.Search(t.Context(), searchFor(target, r), "", 10)
					if err != nil {
						t.Fatal(err)
					}
					got = append(got, slices.Contains(found, sought))
				}
				if slices.Contains(got, !want) {
					t.Errorf("%s %s %s: alone, in a batch and in the searches got %v, want %v", user, action, doc, got, want)
				}
			}
		}
	}
	if got, want := fmt.Sprint(engine.Decide(asks("cy", "edit", "plan"), true).Context["rules"]), fmt.Sprint([]authzen.Rule{{ID: "no-cy", File: "rules.cedar", Line: 3,
		Text: `@id("ban") forbid (principal in user::"cy", action == Action::"edit", resource) when { resource.locked };`}}); got != want {
		t.Errorf("got the rules %s, want %s", got, want)
	}
	if got, want := fmt.Sprint(engine.Decide(asks("bob", "edit", "plan"), true).Context), `principal is user in group::"staff"`; !strings.Contains(got, want) {
		t.Errorf("got the explanation %s, want %s in it", got, want)
	}
}

func TestABadLinkOrSlotIsALoadErrorAtItsLine(t *testing.T) {
	const links, bob, memo = "more.cedarlinks.json", `user::"bob"`, `doc::"memo"`
	for _, c := range []struct{ file, text, want string }{
		{links, linksText(linkText("shar", "x", bob, memo)), `:2:1: there is no template "shar"`},
		{links, linksText(linkText("policy0", "x", bob, memo)), `:2:1: there is no template "policy0"`},
		{links, linksText(linkText("share", "x", bob, "")), `:2:1: the template "share" has the slot ?resource`},
		{links, linksText(linkText("ban", "x", bob, memo)), `:2:1: the template "ban" has no slot "?resource"`},
		{links, linksText(linkText("ban", "no-cy", bob, "")), `:2:1: the rule id "no-cy" is already used at app.cedarlinks.json:4`},
		{links, linksText(linkText("ban", "share", bob, "")), `:2:1: the rule id "share" is already used at rules.cedar:1`},
		{links, linksText(linkText("ban", "x", "user::bob", "")), `:2:1: the value of "?principal" is not an entity`},
		{links, linksText(linkText("ban", "x", bob+", action, resource); //", "")), `:2:1: the value of "?principal" is not an entity`},
		{links, linksText(`{"templateId": "ban"}`), `:2:1: unknown key "templateId"`},
		{links, linksText(`{"template_id": "ban", "args": {}}`), `:2:1: this link needs a "link_id"`},
		{links, "[\n{]", ":2:2: this is not valid JSON"},
		{links, "[", ":1:2: the file ends before its JSON does"},
		{links, "[]\n[]", ":2:1: there is more"},
		{links, "{}", ":1:1: expected an array"},
		{"b.cedar", "permit (principal == ?resource, action, resource);", ":1:22: ?resource can stand only in the scope"},
		{"b.cedar", "permit (principal, action, resource) when { (principal == ?principal) };", ":1:59: ?principal can stand only in the scope"},
		{"b.cedar", "permit (principal == ?who, action, resource);", `:1:22: "?who" is not a slot`},
		{"b.cedar", "@a(\"x\né\") permit (principal == ?principal, action, resource) wen {};", `:2:56: expected ";"`},
		{"b.cedar", "permit (principal, action, resource);\npermit (principal in ?principal, action, resource);", `"policy1" could be the template at b.cedar:2`},
	} {
		f := sharing.with(sharing["rules.cedar"])
		f[c.file] = c.text
		if _, err := load(f.files()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestATemplateWithoutALinkWarnsAndDecidesNothing(t *testing.T) {
	engine := folder{"rules.cedar": sharing["rules.cedar"]}.load(t)
	got := fmt.Sprint(engine.Warnings)
	for _, want := range []string{`"policy1" has no link, so it permits nothing`, `"ban" has no link, so this forbid is not in force`} {
		if !strings.Contains(got, want) {
			t.Errorf("got the warnings %s, want %s", got, want)
		}
	}
	if len(engine.Claims()) > 0 || len(engine.Actions("doc")) > 0 {
		t.Errorf("got the claims %v and the actions %v, want none", engine.Claims(), engine.Actions("doc"))
	}
	if warnings := sharing.load(t).Warnings; len(warnings) > 0 {
		t.Errorf("with links, got the warnings %v, want none", warnings)
	}
}

func TestAStringMaySpanLines(t *testing.T) {
	for _, lineEnd := range []string{"\n", "\r\n"} {
		permit := permitWhen("context.text == \"a\\\\\n\\\"b\"")
		text := "@note(\"a;\n// ?b\") forbid (principal, action, resource) when { false };\n" + permit
		r := asks("bob", "read", "memo")
		r.Context = object{"text": "a\\\n\"b"}
		got := folder{"a.cedar": strings.ReplaceAll(text, "\n", lineEnd)}.load(t).Decide(r, true)
		written := strings.ReplaceAll(strings.TrimSpace(permit), "\n", lineEnd)
		if want := []authzen.Rule{{ID: "a.cedar#2", File: "a.cedar", Line: 3, Text: written}}; !got.Allowed || fmt.Sprint(got.Context["rules"]) != fmt.Sprint(want) {
			t.Errorf("got %v, want a yes by %v", got, want)
		}
	}
}
