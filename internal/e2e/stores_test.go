package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

// The tests of this file are the contract that both stores of relationships keep.

const contractSchema = `use expiration
caveat on_site(network string) { network == "office" }
definition user {}
definition group { relation member: user | group#member }
definition doc {
	relation viewer: user | user:* | group#member | user with on_site | user with expiration
	relation banned: user | user with on_site
	relation muted: user
	permission view = viewer - banned
}`

const contractRules = `
permit (principal, action == Action::"comment", resource is doc) when { principal in resource.view };
forbid (principal, action == Action::"comment", resource is doc) when { principal in resource.muted };`

func withSpiceDB(peer *spicedbtest.Server) env {
	return env{"SPICEDB_URL": peer.URL, "SPICEDB_TOKEN": peer.Token}
}

func onBothStores(t *testing.T, test func(t *testing.T, store env)) {
	t.Parallel()
	t.Run("builtin", func(t *testing.T) { test(t, nil) })
	t.Run("spicedb", func(t *testing.T) { test(t, withSpiceDB(spicedbtest.Start(t))) })
}

func contractSite(t *testing.T, store env, lines ...string) *site {
	s := newSite(t, store)
	s.write("policy/rules.cedar", contractRules)
	s.write("policy/relationships.txt", strings.Join(lines, "\n"))
	return s.with(env{"POLICY_DIR": filepath.Dir(s.write("policy/schema.zed", contractSchema)), "WRITABLE_TYPES": "user"})
}

// reloadWith restarts with one file changed, so that no look at the folder is awaited.
func (s *server) reloadWith(name, text string) *server {
	s.stop()
	s.write("policy/"+name, text)
	return s.start()
}

// onDoc spells the members of a question, without those that are empty.
func onDoc(user, action, doc string) string {
	members := fmt.Sprintf(`"subject":{"type":"user","id":%q},"action":{"name":%q},"resource":{"type":"doc","id":%q}`, user, action, doc)
	return strings.NewReplacer(`,"id":""`, "", `"action":{"name":""},`, "").Replace(members)
}

func (s *server) wantOnDoc(user, action, doc string, want bool) {
	s.t.Helper()
	s.ask("/access/v1/evaluation", "{"+onDoc(user, action, doc)+"}").want(200, fmt.Sprintf(`"decision":%v`, want))
}

// wantFound follows a search's pages, two results at a time.
func (s *server) wantFound(target, question string, want ...string) {
	s.t.Helper()
	var got []string
	for token, more := "", true; more; more = token != "" {
		page := decode[struct {
			Results []struct{ ID, Name string }
			Page    struct {
				Next string `json:"next_token"`
			}
		}](s.ask("/access/v1/search/"+target, fmt.Sprintf(`{%s,"page":{"limit":2,"token":%q}}`, question, token)))
		for _, result := range page.Results {
			got = append(got, result.ID+result.Name)
		}
		token = page.Page.Next
	}
	if diff := cmp.Diff(want, got); diff != "" {
		s.t.Errorf("search for %s with %s (-want +got):\n%s", target, question, diff)
	}
}

// wantStored follows the pages of a selection, and spells each as "resource relation subject".
func (s *server) wantStored(selection string, want ...string) {
	s.t.Helper()
	var got []string
	for token, more := "", true; more; more = token != "" {
		page := decode[struct {
			Relationships []struct{ ResourceID, Relation, SubjectID string }
			Page          struct {
				Next string `json:"next_token"`
			}
		}](s.ask("/v1/facts/read", fmt.Sprintf(`{"relationships":{%s},"page":{"limit":2,"token":%q}}`, selection, token)))
		for _, r := range page.Relationships {
			got = append(got, r.ResourceID+" "+r.Relation+" "+r.SubjectID)
		}
		token = page.Page.Next
	}
	if diff := cmp.Diff(want, got); diff != "" {
		s.t.Errorf("stored under {%s} (-want +got):\n%s", selection, diff)
	}
}

func TestBothStoresServeTheRelationshipAPI(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := contractSite(t, store).start()
		first := s.relate("doc:a#viewer@group:eng#member", "group:eng#member@user:ann", "group:eng#member@user:ann", "doc:b#viewer@user:*", "doc:b#banned@user:bob")
		for _, zookie := range []string{"", first, "nonsense", "GgMKATE=", "ejEAAAAAAAAAAQAAAAAAAAABAAAAAAAAAAE"} {
			s.wantCheck("doc:a#view@user:ann", zookie, true)
		}
		s.wantCheck("doc:a#view@group:eng#member", "", true)
		s.wantCheck("doc:b#view@user:bob", "", false)
		s.wantCheck("doc:b#view@user:"+strings.Repeat("é", 500), "", true)
		s.wantLookUp("resources", "doc#view@user:ann", "a", "b")
		s.wantLookUp("resources", "doc#view@user:bob")
		s.wantLookUp("subjects", "doc:a#view@user", "ann")
		s.wantLookUp("subjects", "doc:a#view@group#member", "eng")
		s.ask(rebacPath+"subjects", `{"input":{`+rebacFields("permission", "doc:b#view@user")+`}}`).want(200, `"subjectIds":["*"],"excludedSubjectIds":["bob"]`)
		s.ask(rebacPath+"check", `{"input":{`+rebacFields("permission", "doc:a#veiw@user:ann")+`}}`).want(200, "has no relation or permission `veiw`")
		s.ask(rebacPath+"delete", `{"input":{`+rebacFields("relation", "doc:a#veiwer")+`}}`).want(200, `"status":"error"`)

		s.wantCheck("doc:a#view@user:ann", s.unrelate("group:eng#member@user:ann"), false)
		s.unrelate("doc#viewer")
		s.wantStored("", "b banned bob")
	})
}

func TestBothStoresKeepAnyIDAndItsOrder(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		sorted := []string{"A", "a", "a b", "a.b", "a@b.c", "b", "zentodo=", "zentodo==", "zentodo=YUBiLmM", "é"}
		var lines, stored []string
		for _, id := range sorted {
			lines, stored = append(lines, fmt.Sprintf(`doc:%q#viewer@user:ann`, id), fmt.Sprintf(`doc:all#muted@user:%q`, id)), append(stored, id+" viewer ann")
		}
		s := contractSite(t, store, lines...).start()
		s.wantLookUp("resources", "doc#view@user:ann", sorted...)
		s.wantLookUp("subjects", "doc:all#muted@user", sorted...)
		s.wantFound("resource", onDoc("ann", "view", ""), sorted...)
		s.wantStored(`"relation":"viewer"`, stored...)
		s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"doc","id":"a@b.c"}]}}`).want(200)
		s.wantOnDoc("ann", "view", "a@b.c", false)
		s.wantOnDoc("ann", "view", "zentodo=YUBiLmM", true)
	})
}

func TestBothStoresAnswerAuthZENUnderRules(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := contractSite(t, store, "doc:a#viewer@user:ann", "doc:b#viewer@user:*", "doc:b#muted@user:ann", "doc:b#banned@user:bob",
			"doc:c#viewer@group:eng#member", "group:eng#member@user:ann", "group:eng#member@user:cy", "doc:d#viewer@user:bob").start()
		batch := func(semantic string, docs ...string) reply {
			return s.ask("/access/v1/evaluations", fmt.Sprintf(`{%s,"options":{"evaluations_semantic":%q},"evaluations":[{"resource":{"type":"doc","id":"%s"}}]}`,
				onDoc("ann", "comment", "a"), semantic, strings.Join(docs, `"}},{"resource":{"type":"doc","id":"`)))
		}
		batch("execute_all", "a", "b", "c", "d").wantJSON(`{"evaluations":[{"decision":true},{"decision":false},{"decision":true},{"decision":false}]}`)
		batch("permit_on_first_permit", "d", "b", "a", "c").wantJSON(`{"evaluations":[{"decision":false},{"decision":false},{"decision":true}]}`)
		if got := decode[struct{ Evaluations []any }](batch("deny_on_first_deny", "a", "c", "b", "a")); len(got.Evaluations) != 3 {
			t.Errorf("got %v, want the batch to end at its third item", got)
		}
		s.wantOnDoc("ann", "view", "b", true)
		s.wantOnDoc("ann", "nothing", "b", false)
		s.ask("/access/v1/evaluation", `{"subject":{"type":"user","id":"unknown","identity":"ann"},"action":{"name":"view"},"resource":{"type":"doc","id":"a"}}`).want(200, `"decision":true`)
		s.wantFound("resource", onDoc("ann", "view", ""), "a", "b", "c")
		s.wantFound("resource", onDoc("ann", "comment", ""), "a", "c")
		s.wantFound("subject", onDoc("", "view", "b"), "ann", "cy")
		s.wantFound("subject", onDoc("", "comment", "b"), "cy")
		s.wantFound("action", onDoc("ann", "", "a"), "comment", "view")

		const table = `,"table":{"dialect":"sqlite","columns":{"id":{"name":"id","type":"string"}}}}`
		s.ask("/v1/filter", "{"+onDoc("ann", "view", "")+table).want(200, `\"a\",\"b\",\"c\"`)
		s.ask("/v1/filter", "{"+onDoc("ann", "comment", "")+table).want(200,
			`"operator":"in","type":"field","value":["a","b","c"]`, `"operator":"nin","type":"field","value":["*","b"]`)
	})
}

func TestBothStoresWriteFacts(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := contractSite(t, store, "doc:a#viewer@user:ann", "doc:a#viewer@group:eng#member", "doc:a#banned@user:bob", "doc:b#viewer@user:ann", "doc:b#viewer@user:cy").start()
		s.ask("/v1/facts/write", `{"delete":{"relationships":[{"resourceType":"doc","resourceId":"b"}]},
			"put":{"relationships":[{`+rebacFields("relation", "doc:b#viewer@user:ann")+`},{`+rebacFields("relation", "doc:b#viewer@user:di")+`}]}}`).want(200, "zookie")
		s.wantStored(`"resourceType":"doc","resourceId":"b"`, "b viewer ann", "b viewer di")
		s.wantStored(`"subjectRelation":"member"`, "a viewer eng")
		s.ask("/v1/facts/write", `{"put":{"entities":[{"type":"user","id":"ann","properties":{"age":3}}]}}`).want(200)
		s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"user","id":"ann"}]}}`).want(200)
		s.ask("/v1/facts/read", `{"entities":{"type":"user"}}`).want(200, `"entities":[]`)
		s.wantStored("", "a banned bob", "a viewer eng", "b viewer di")
		s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"doc","id":"a"}]}}`).want(200)
		s.ask("/v1/facts/write", `{"delete":{"relationships":[{"subjectRelation":"member"}]}}`).want(200)
		s.wantStored("", "b viewer di")
	})
}

func TestBothStoresHoldCaveatsAndExpiry(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := contractSite(t, store, "doc:a#viewer@user:ann[on_site]", `doc:b#viewer@user:ann[on_site:{"network":"home"}]`,
			"doc:c#viewer@user:*", "doc:c#banned@user:ann[on_site]",
			"doc:d#viewer@user:ann[expiration:2001-01-01T00:00:00Z]", "doc:e#viewer@user:ann[expiration:2201-01-01T00:00:00Z]").start()
		for _, doc := range []string{"a", "c"} {
			s.ask("/access/v1/evaluation", "{"+onDoc("ann", "view", doc)+"}").wantJSON(`{"decision":false,"context":{"missingContext":["network"]}}`)
			s.wantOnDoc("ann", "comment", doc, false)
		}
		s.ask("/access/v1/evaluation", "{"+onDoc("ann", "view", "c")+`,"context":{"network":7}}`).want(422, "network")
		s.wantLookUp("resources", "doc#view@user:ann", "e")
		s.wantLookUp("subjects", "doc:a#view@user")
		s.ask(rebacPath+"subjects", `{"input":{`+rebacFields("permission", "doc:c#view@user")+`}}`).want(200, `"subjectIds":["*"],"excludedSubjectIds":["ann"]`)
		for _, action := range []string{"view", "comment"} {
			s.wantFound("resource", onDoc("ann", action, "")+`,"context":{"network":"office"}`, "a", "e")
			s.wantFound("resource", onDoc("ann", action, "")+`,"context":{"network":"home","other":1}`, "c", "e")
		}
		s.ask("/v1/facts/read", `{"relationships":{}}`).want(200, `"caveat":{"name":"on_site","context":{"network":"home"}}`, `"expiresAt":"2201-01-01T00:00:00Z"`)

		s = s.reloadWith("relationships.txt", "doc:a#viewer@user:ann\ndoc:d#viewer@user:ann[expiration:2201-01-01T00:00:00Z]")
		s.wantLookUp("resources", "doc#view@user:ann", "a", "d")
	})
}

func TestBothStoresKnowSelf(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		site := newSite(t, store)
		schema := site.write("policy/schema.zed", "use self\ndefinition user { relation boss: user\n permission edit = self + boss }")
		s := site.with(env{"POLICY_DIR": filepath.Dir(schema)}).start()
		s.relate("user:ann#boss@user:bob")
		s.wantCheck("user:cy#edit@user:cy", "", true)
		s.wantLookUp("resources", "user#edit@user:bob", "ann", "bob")
		s.wantLookUp("subjects", "user:ann#edit@user", "ann", "bob")
		s.wantFound("resource", `"subject":{"type":"user","id":"cy"},"action":{"name":"edit"},"resource":{"type":"user"}`, "cy")
	})
}

func TestBothStoresFollowTheFileAndKeepRevocations(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		const ann, bob, cy = "doc:a#viewer@user:ann", "doc:a#viewer@user:bob", "doc:a#viewer@user:cy"
		s := contractSite(t, store, ann, bob).start()
		s.unrelate(ann)
		s.relate("doc:a#banned@user:di")
		s = s.reloadWith("relationships.txt", cy)
		s.wantStored("", "a banned di", "a viewer cy")
		s.write("policy/relationships.txt", ann+"\n"+bob+"\ndoc:a#muted@user:bob")
		s.signal(syscall.SIGHUP)
		s.waitForLog("the policy was reloaded")
		s.wantStored("", "a banned di", "a muted bob", "a viewer bob")

		s.write("policy/schema.zed", strings.ReplaceAll(contractSchema, "banned", "blocked"))
		s.waitForLog("the last good one goes on serving")
		s.wantCheck("doc:a#banned@user:di", "", true)

		// A relation that only the file fills can be renamed in one load.
		s.stop()
		s.write("policy/schema.zed", strings.ReplaceAll(contractSchema, "muted", "silenced"))
		s.write("policy/rules.cedar", strings.ReplaceAll(contractRules, "muted", "silenced"))
		s.write("policy/relationships.txt", bob+"\ndoc:a#silenced@user:bob")
		s = s.start()
		s.wantStored("", "a banned di", "a silenced bob", "a viewer bob")
		s.wantOnDoc("bob", "comment", "a", false)
	})
}

func TestBothStoresShareATodo(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := start(t, store)
		morty, beth := s.token("morty"), s.token("beth")
		path := "/todos/" + s.addTodo(morty, "shared").ID
		s.call("PUT", path, beth, "{}").want(403)
		s.call("PUT", path+toBeth, morty, "").want(200)
		s.call("PUT", path, beth, "{}").want(200)
		s.call("GET", "/todos?can=can_update_todo", beth, "").want(200, `"Editors":["`+bethPID)
		s.call("DELETE", path+toBeth, morty, "").want(200)
		s.call("PUT", path, beth, "{}").want(403)
		s.call("PUT", path+toBeth, morty, "").want(200)
		s.call("DELETE", path, morty, "").want(200)
		s.wantStored(`"resourceType":"todo"`)
	})
}

func TestBothStoresListEachTodosOwnEditors(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		s := start(t, store)
		morty, want, got := s.token("morty"), map[string][]string{}, map[string][]string{}
		for i := range 40 {
			id, editor := s.addTodo(morty, "shared").ID, fmt.Sprint("editor", i)
			s.relate("todo:" + id + "#editor@user:" + editor)
			want[id] = []string{editor}
		}
		for _, listed := range decode[[]struct {
			ID      string
			Editors []string
		}](s.call("GET", "/todos", morty, "")) {
			got[listed.ID] = listed.Editors
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("editors (-want +got):\n%s", diff)
		}
	})
}
