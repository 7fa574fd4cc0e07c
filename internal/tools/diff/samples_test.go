package diff

import (
	"strings"
	"testing"
)

func TestWhatNoStoredFactShowsIsStillAChange(t *testing.T) {
	demo := demo(t)
	shared := demo.plus("drive/relationships.txt", "todo:1#editor@user:CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs")
	schema := files{"schema.zed": `use expiration
		caveat small(n int) { n < 5 }
		definition user {}
		definition group { relation member: user }
		definition doc {
			relation owner: user
			relation viewer: user with small | user with expiration | group#member
			relation banned: user
			permission view = owner + viewer - banned
			permission peek = viewer
			permission hide = owner - view
		}`,
		"a.cedar": `permit (principal is user, action == Action::"print", resource is note) when { principal in doc::"a".view };`}
	expiring := schema.with("relationships.txt", "doc:a#viewer@user:ann[expiration:2200-01-01T00:00:00Z]\ndoc:a#owner@user:ann")
	expenses := files{
		"a.cedar":   `permit (principal is user, action == Action::"approve", resource is expense) when { resource.cents <= principal.limit };`,
		"user.json": `{"ann": {"limit": 100}}`, "expense.json": `{"e1": {"title": "Lunch"}}`,
	}
	lockable := expenses.with("config.json", `{"main": {"locked": false}}`)
	for _, c := range []struct {
		name, writable string
		old, next      files
		want           []string
	}{
		{"a ban leaves a permission", "", schema, schema.replacing("schema.zed", " - banned", ""), []string{
			"Gained: view on any doc, by the schema\n    before: (owner + viewer) - banned\n    after:  owner + viewer\n",
			"Lost: hide on any doc, by the schema\n    before: owner - view, where doc#view is (owner + viewer) - banned\n", "Changed: print on any note",
		}},
		{"a caveat", "", schema, schema.replacing("schema.zed", "n < 5", "n > 5"), []string{"Changed: peek on any doc", "after:  viewer, where small(n int) { n > 5 }"}},
		{"access that would have expired", "", expiring, expiring.replacing("schema.zed", "peek = viewer", "peek = viewer + owner"), []string{"Gained: peek on any doc"}},
		{"a grant to an empty group", "", schema, schema.with("relationships.txt", "doc:b#viewer@group:g#member"), []string{"after:  doc:b#viewer@group:g#member"}},
		{"a relation that nobody has", "", demo, demo.plus("todo/sharing.cedar",
			`permit (principal is user, action == Action::"can_delete_todo", resource is todo) when { principal in resource.editor };`),
			[]string{"Gained: can_delete_todo on any todo, for ", "after:  principal in resource.editor"}},
		{"a role, beside one shared todo", "user", shared, shared.replacing("todo/user.json", `["editor"]`, `["evil_genius"]`),
			[]string{"Gained: can_update_todo on any todo, for 2 users\n  Morty Smith"}},
		{"a limit on what a request brings", "", expenses, expenses.replacing("user.json", "100", "100000"),
			[]string{"Gained: approve on any expense, for 1 user\n  ann\n    before: cents <= 100\n    after:  cents <= 100000\n"}},
		{"a role that a written user may have", "user", demo, demo.plus("todo/todo.cedar", strings.ReplaceAll(editorsDelete, "editor", "janitor")),
			[]string{"Gained: can_delete_todo on any todo, for any user"}},
		{"a switch that is off", "config", lockable, lockable.plus("a.cedar", `forbid (principal is user, action, resource) when { config::"main".locked };`),
			[]string{"Lost: approve on any expense, for any user"}},
	} {
		config := between(c.old, c.next)
		config.Writable = strings.Fields(c.writable)
		summary, err := Summarize(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		for _, want := range c.want {
			if got := summary.String(); !strings.Contains(got, want) {
				t.Errorf("%s: want %q in\n%s", c.name, want, got)
			}
		}
	}
	reworded := schema.replacing("schema.zed", "n < 5", "n<5 // few\n").replacing("schema.zed", "owner + viewer -", "(viewer + /* and */ owner) -")
	if got := summarize(t, schema, reworded); got.Differs() {
		t.Errorf("got, for spacing, comments and order,\n%s", got)
	}
}

func TestAPermissionIsListedForAnySubjectWithBothExpressions(t *testing.T) {
	old := files{"schema.zed": "definition user {} definition doc { relation viewer: user relation banned: user permission view = viewer - banned }"}
	want := line{Change: Gained, Action: "view", Before: "viewer - banned", After: "viewer"}
	want.Subject.Type, want.Resource.Type = Any, "doc"
	if got := listed(t, old, old.replacing("schema.zed", " - banned", "")); len(got) != 1 || got[0] != want {
		t.Errorf("got %+v, want only %+v", got, want)
	}
}

func TestLiftingABanIsNoLoss(t *testing.T) {
	old := demo(t).plus("drive/relationships.txt", "document:surprise-party#banned@user:stranger")
	for ban, want := range map[string]string{
		"document:surprise-party#banned@user:jerry":    " gained, 0 lost, 0 changed",
		"document:surprise-party#banned@user:stranger": "0 gained, 0 lost, 1 changed",
	} {
		if got := summarize(t, old, old.replacing("drive/relationships.txt", ban, "")).String(); !strings.Contains(got, want) {
			t.Errorf("%s: want %q in\n%s", ban, want, got)
		}
	}
}

func TestTheStandInForOtherUsersIsInNoCondition(t *testing.T) {
	old := files{"schema.zed": "definition user {} definition doc { relation viewer: user:* }", "user.json": `{"ann": {}}`}
	next := old.with("a.cedar", `permit (principal is user, action == Action::"read", resource is note) when { resource.by == principal.id || resource.to == principal };`)
	if got := summarize(t, old, next).String(); strings.Contains(got, unnamed) || !strings.Contains(got, "any other user\n    before: never\n    after:  by == principal.id") {
		t.Errorf("got\n%s", got)
	}
}

func TestAnEditToOneTypeAsksNothingAboutAnother(t *testing.T) {
	old := demo(t)
	next := old.replacing("drive/schema.zed", "permission share = owner - banned", "permission share = owner - banned permission can_read = nil")
	edited := next.replacing("drive/schema.zed", "can_read = owner", "can_read = nil")
	steps := func(old, next files) (count int) {
		config := between(old, next)
		config.Progress = func(float64) { count++ }
		if _, err := Summarize(t.Context(), config); err != nil {
			t.Fatal(err)
		}
		return count
	}
	const more = "document:new#parent@folder:new\ndocument:newer#parent@folder:newer"
	if got, want := steps(next.plus("drive/relationships.txt", more), edited.plus("drive/relationships.txt", more)), steps(next, edited); got != want {
		t.Errorf("got %d steps with more documents, want %d", got, want)
	}
}

func TestASuspensionOpensWithWhatIsCertainAndIsToldOnce(t *testing.T) {
	config := between(demo(t), demo(t).with("x.cedar", `@reach("everywhere") forbid (principal is user, action, resource)
		when { principal has email && principal.email == "morty@the-citadel.com" };`))
	config.Writable = []string{"user"}
	summary, err := Summarize(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	got, _ := summary.Sentences(100)
	if want := "Morty Smith loses view on document:house-rules."; got[0].Text != want || len(got) > 25 || summary.Unstored == 0 {
		t.Errorf("got %v, want at most 25 that start with %q", got, want)
	}
}
