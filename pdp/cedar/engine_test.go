package cedar

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

type object = map[string]any

func load(t *testing.T, texts map[string]string) *Engine {
	t.Helper()
	var files []policyfile.File
	for path, text := range texts {
		files = append(files, policyfile.File{Path: path, Text: []byte(text)})
	}
	engine, err := Load(files)
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

func office(t *testing.T, rules string) *Engine {
	t.Helper()
	return load(t, map[string]string{
		"rules.cedar": rules,
		"user.json": `[{"id": "bob", "role": "viewer", "level": 3, "left": null},
		{"id": 7, "boss": {"__entity": {"type": "user", "id": "bob"}}, "home": {"__extn": {"fn": "ip", "arg": "10.0.0.1"}}}]`,
		"more/user.JSON": `{"pid-1": {"id": "morty@the-citadel.com"}, "8": {}}`,
		"doc.json":       `[{"id": "memo", "status": "draft"}]`,
		"App.Doc.json":   `[{"id": "plan", "status": "final"}]`,
		"entities.json": `[
		{"uid": {"type": "user", "id": "ann"}, "parents": [{"type": "group", "id": "legal"}], "tags": {"desk": "north"}},
		{"uid": {"__entity": {"type": "group", "id": "legal"}}, "attrs": {"floor": 2}, "parents": [{"type": "group", "id": "staff"}]},
		{"uid": {"type": "Action", "id": "read"}, "parents": [{"type": "Action", "id": "look"}]}]`,
	})
}

func permitWhen(condition string) string {
	return "permit (principal, action, resource) when { " + condition + " };"
}

func bobReads(doc string, properties object) authzen.Request {
	return authzen.Request{
		Subject:  authzen.Subject{Type: "user", ID: "bob", Properties: properties},
		Action:   authzen.Action{Name: "read"},
		Resource: authzen.Resource{Type: "doc", ID: doc},
	}
}

func TestALoadErrorListsTheMistakes(t *testing.T) {
	_, err := Load([]policyfile.File{{Path: "a.cedar", Text: []byte("\nallow;")}, {Path: "user.json", Text: []byte("[1]")}})
	if got, _ := errors.AsType[policyfile.Errors](err); len(got) != 2 || got[0].Position.String() != "a.cedar:2:1" {
		t.Errorf("got %v, want a mistake at a.cedar:2:1 and one more", err)
	}
}

func TestADecisionIsTheSameAloneAndInABatch(t *testing.T) {
	engine := office(t, permitWhen("true")+`forbid (principal, action, resource) unless { resource.status == "draft" };`)
	for doc, want := range map[string]bool{"memo": true, "one on which the forbid fails": false} {
		for _, explain := range []bool{false, true} {
			r := bobReads(doc, nil)
			alone := engine.Decide(r, explain)
			if alone.Allowed != want || (alone.Context["reason"] != nil) != explain {
				t.Errorf("%s, explain %v: got %+v, want %v, and a reason only if asked", doc, explain, alone, want)
			}
			inBatch := engine.Batch(authzen.Item{Subject: &r.Subject, Action: &r.Action}, explain).Decide(authzen.Item{Resource: &r.Resource})
			if diff := cmp.Diff(alone, inBatch); diff != "" {
				t.Errorf("%s (-alone +in a batch):\n%s", doc, diff)
			}
		}
	}
}

func TestASearchGivesThePageAfterAnID(t *testing.T) {
	r := bobReads("memo", nil)
	search := authzen.Search{Target: authzen.Subjects, Subject: authzen.Subject{Type: "user"}, Action: r.Action, Resource: r.Resource}
	got, err := office(t, permitWhen(`principal != user::"ann"`)).Search(t.Context(), search, "7", 2)
	if want := []string{"8", "bob"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and error %v, want %q", got, err, want)
	}
}

func TestNoFilesDenyEverything(t *testing.T) {
	if got := load(t, nil).Decide(bobReads("memo", nil), false); got.Allowed {
		t.Errorf("got %+v, want a denial", got)
	}
}

func TestEngineDescribesItsEntitiesAndRules(t *testing.T) {
	engine := office(t, `permit (principal, action in Action::"look", resource is doc);
		forbid (principal, action, resource == user::"bob") when { action == Action::"fire" };
		permit (principal is robot, action == Action::"audit", resource in group::"staff");
		permit (principal, action == App::Action::"sign", resource is App::Doc in doc::"memo");
		permit (principal, action == Action::"read", resource is doc);`)
	pair := func(value any, ok bool) []any { return []any{value, ok} }
	at := func(line, column int) policyfile.Position {
		return policyfile.Position{File: "rules.cedar", Line: line, Column: column}
	}
	for name, c := range map[string]struct{ got, want any }{
		"Claims":               {engine.Claims(), map[string]policyfile.Position{"doc": at(1, 1), "user": at(2, 3), "App::Doc": at(4, 3)}},
		"Actions":              {engine.Actions("doc"), []string{"audit", "look", "read"}},
		"Actions in condition": {engine.Actions("user"), []string{"audit", "fire"}},
		"Actions in namespace": {engine.Actions("App::Doc"), []string{"sign"}},
		"IDs":                  {engine.IDs("user", 4), []string{"7", "8", "ann", "bob"}},
		"IDs of no type":       {engine.IDs("robot", 4), []string{}},
		"Entity":               {pair(engine.Entity("user", "bob")), pair(object{"id": "bob", "role": "viewer", "level": authzen.Number("3")}, true)},
		"Entity by key":        {pair(engine.Entity("user", "pid-1")), pair(object{"id": "morty@the-citadel.com"}, true)},
		"Entity with parents":  {pair(engine.Entity("user", "ann")), pair(object{"id": "ann"}, true)},
		"Entity not stored":    {pair(engine.Entity("user", "zed")), pair(object(nil), false)},
		"Find":                 {pair(engine.Find("user", "id", "morty@the-citadel.com")), pair("pid-1", true)},
		"Find by default id":   {pair(engine.Find("user", "id", "bob")), pair("bob", true)},
		"Find only strings":    {pair(engine.Find("user", "level", "3")), pair("", false)},
		"Find no attribute":    {pair(engine.Find("user", "email", "")), pair("", false)},
		"Find no type":         {pair(engine.Find("robot", "id", "bob")), pair("", false)},
	} {
		if diff := cmp.Diff(c.want, c.got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestABatchFailsTheRestOnceItsDefaultsHaveCostTooMuch(t *testing.T) {
	shared := bobReads("memo", object{"text": strings.Repeat("x", 1<<20)})
	// A fast machine can do one scan of the text in less than slowItem.
	batch := office(t, permitWhen(strings.Repeat(`!(principal.text like "*xy*") && `, 30)+"true")).
		Batch(authzen.Item{Subject: &shared.Subject, Action: &shared.Action, Resource: &shared.Resource}, false)
	batch.slowTime = maxSlowTime
	if got := batch.Decide(authzen.Item{}); !got.Allowed {
		t.Fatalf("at the limit: got %+v, want a yes", got)
	}
	if diff := cmp.Diff(authzen.Failed(errBatchTooSlow), batch.Decide(authzen.Item{})); diff != "" {
		t.Errorf("past the limit (-want +got):\n%s", diff)
	}
}

func TestABatchWithSmallDefaultsIsNeverCutShort(t *testing.T) {
	shared := bobReads("memo", object{"roles": []string{"a", "b"}, "more": object{"list": []any{1, "x"}}})
	batch := office(t, permitWhen("true")).
		Batch(authzen.Item{Subject: &shared.Subject, Action: &shared.Action, Resource: &shared.Resource}, false)
	batch.slowTime = 2 * maxSlowTime
	if got := batch.Decide(authzen.Item{}); !got.Allowed {
		t.Errorf("got %+v, want a yes", got)
	}
}
