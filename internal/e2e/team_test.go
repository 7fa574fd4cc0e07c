package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

const (
	rickPID = "CiRmZDA2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"
	bethPID = "CiRmZDM2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"

	toBeth  = "/editors/beth@the-smiths.com"
	viewer  = `{"roles":["viewer"]}`
	editors = `{"relationships":{"resourceType":"todo"}}`
)

// teamSite serves a copy of the demo, with writable users.
func teamSite(t *testing.T, url string) *site {
	folder := newSite(t, nil)
	folder.mustRun("init", "policy")
	dir := filepath.Dir(folder.write("policy/more.cedar", ""))
	return folder.with(env{"POLICY_DIR": dir, "DATABASE_URL": url, "WRITABLE_TYPES": "user"})
}

// replicas are two where the database allows, and else one server twice.
func (s *site) replicas(url string) [2]*server {
	first := s.start()
	if !strings.HasPrefix(url, "postgres") {
		return [2]*server{first, first}
	}
	return [2]*server{first, s.start()}
}

// together returns the statuses of requests that are sent at once.
func together(requests ...func() (reply, error)) []int {
	statuses := make([]int, len(requests))
	var all sync.WaitGroup
	for i, request := range requests {
		all.Go(func() {
			got, _ := request()
			statuses[i] = got.status
		})
	}
	all.Wait()
	return statuses
}

func (s *server) later(method, path, bearer, body string) func() (reply, error) {
	return func() (reply, error) { return send(method, s.url+path, bearer, body) }
}

func TestWhoeverATodoIsSharedWithChangesItAndNoMore(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		both := teamSite(t, url).replicas(url)
		s, other := both[0], both[1]
		rick, morty, summer, beth := s.token("rick"), s.token("morty"), s.token("summer"), s.token("beth")
		path := "/todos/" + s.addTodo(morty, "shared").ID
		other.call("PUT", path, beth, "{}").want(403)
		s.call("PUT", path+toBeth, summer, "").want(403, "can_share_todo")
		for _, nobody := range []string{"nobody@example.com", "*", "", "%00"} {
			s.call("PUT", path+"/editors/"+nobody, morty, "").want(404)
		}
		s.call("GET", "/todos", morty, "").want(200, `"CannotDelete":false,"Editors":[]`)

		s.call("PUT", path+toBeth, morty, "").wantJSON(`{}`)
		s.call("PUT", path+"/editors/"+bethPID, rick, "").wantJSON(`{}`)
		s.call("DELETE", path+"/editors/", morty, "").want(404)
		s.call("DELETE", path+"/editors/%00", morty, "").want(404)
		s.addTodo(morty, "not shared")
		other.call("PUT", path, beth, `{"Completed":true}`, "X-Explain-Decisions", "true").want(200)
		other.call("GET", "/decisions", beth, "").want(200, "shared-todos-can-be-changed", "#editor@user:"+bethPID)
		other.call("GET", "/todos?can=can_update_todo", beth, "").wantJSON(fmt.Sprintf(`[{"ID": %q, "Title": "shared", "Completed": true,
			"OwnerID": "morty@the-citadel.com", "CannotUpdate": false, "CannotDelete": true, "CannotShare": true, "Editors": [%q]}]`, filepath.Base(path), bethPID))
		other.call("DELETE", path, beth, "").want(403)
		other.call("PUT", path+"/editors/jerry@the-smiths.com", beth, "").want(403)

		s.call("DELETE", path+toBeth, morty, "").wantJSON(`{}`)
		other.call("PUT", path, beth, "{}").want(403)

		// A subject id may hold a slash, and its user may be gone before the share is.
		s.call("PUT", "/users/idp%2Fann", rick, viewer).want(200, `"subject":"idp/ann"`)
		s.call("PUT", path+"/editors/idp%2Fann", morty, "").want(200)
		s.call("POST", "/user-resets", rick, `{"id":"idp/ann"}`).want(200)
		s.ask("/v1/facts/read", editors).want(200, "idp/ann")
		s.call("DELETE", path+"/editors/idp%2Fann", morty, "").want(200)
		s.ask("/v1/facts/read", editors).want(200, `"relationships":[]`)
	})
}

func TestADeletedTodoLeavesNoRelationshipEvenInARace(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		both := teamSite(t, url).replicas(url)
		morty := both[0].token("morty")
		for range 30 {
			path := "/todos/" + both[0].addTodo(morty, "brief").ID
			both[0].call("PUT", path+"/editors/alice", morty, "").want(200)
			got := together(both[0].later("DELETE", path, morty, ""), both[1].later("PUT", path+toBeth, morty, ""), both[1].later("PUT", path+"/editors/bob", morty, ""))
			if got[0] != 200 || slices.ContainsFunc(got, func(status int) bool { return status != 200 && status != 404 }) {
				t.Errorf("got the statuses %v, want 200 for the delete, and 200 or 404 for each share", got)
			}
		}
		both[0].ask("/v1/facts/read", editors).want(200, `"relationships":[]`)
	})
}

func TestAnExternalPDPHearsNothingOfSharingAndItsDeletesStillUnshare(t *testing.T) {
	t.Parallel()
	s := start(t, env{"AUTHZEN_PDP_URL": start(t, nil).url, "AUTHZEN_PDP_API_KEY": "Bearer " + testKey, "AUTHZEN_PDP_TIMEOUT": "1m", "PDP_CONFIG": `{"own": {"host": "builtin"}}`})
	rick := s.token("rick")
	path := "/todos/" + s.addTodo(rick, "shared").ID
	s.call("PUT", path+toBeth, rick, "", "X-AuthZEN-PDP", "own").want(200)
	for _, route := range [][3]string{{"PUT", path + toBeth}, {"DELETE", path + toBeth}, {"GET", "/users"}, {"PUT", "/users/ann", viewer}, {"POST", "/user-resets", `{"id":"ann"}`}} {
		s.call(route[0], route[1], rick, route[2]).want(501, "built-in PDP")
	}
	list := s.call("GET", "/todos", rick, "", "X-Explain-Decisions", "true").want(200, `"CannotDelete":false}]`)
	if asked := s.call("GET", "/decisions", rick, "").want(200, "can_delete_todo"); strings.Contains(asked.body, "can_share_todo") {
		t.Errorf("for the list %s the PDP was asked %s, want nothing about sharing", list.body, asked.body)
	}
	s.ask("/v1/facts/read", editors).want(200, bethPID)
	s.call("DELETE", path, rick, "").want(200)
	s.ask("/v1/facts/read", editors).want(200, `"relationships":[]`)
}

func TestAServerThatCannotShareOrChangeUsersSaysWhy(t *testing.T) {
	t.Parallel()
	folder := teamSite(t, databasetest.Postgres(t)).with(env{"WRITABLE_TYPES": ""})
	for _, name := range []string{"sharing.zed", "sharing.cedar"} {
		if err := os.Remove(folder.write("policy/todo/"+name, "")); err != nil {
			t.Fatal(err)
		}
	}
	s := folder.start()
	rick := s.token("rick")
	path := "/todos/" + s.addTodo(rick, "mine").ID
	s.call("GET", "/todos", rick, "").want(200, `"CannotDelete":false}]`)
	s.call("PUT", path+toBeth, rick, "").want(409, "relation editor: user")
	s.call("DELETE", path, rick, "").want(200)
	s.call("GET", "/users", rick, "").want(200, bethPID)
	s.call("PUT", "/users/"+bethPID, rick, viewer).want(409, "WRITABLE_TYPES")
	s.call("POST", "/user-resets", rick, `{"id":"alice"}`).want(409, "WRITABLE_TYPES")
}

func TestAPrivateListHasWhatIsSharedAndHidesTheRest(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		folder := teamSite(t, url).with(env{"TODO_VISIBLE_ACTION": "can_view_todo"})
		folder.write("policy/more.cedar", `permit (principal is user, action == Action::"can_view_todo", resource is todo)
			when { resource has ownerID && resource.ownerID == principal.id || principal in resource.editor };`)
		s := folder.start()
		morty, beth := s.token("morty"), s.token("beth")
		hidden, shared := "/todos/"+s.addTodo(morty, "hidden").ID, "/todos/"+s.addTodo(morty, "shared").ID
		s.call("PUT", shared+toBeth, morty, "").want(200)
		if got := decode[[]listedTodo](s.call("GET", "/todos", beth, "")); len(got) != 1 || got[0].Title != "shared" {
			t.Errorf("got %+v, want the shared todo alone", got)
		}
		s.call("PUT", hidden+toBeth, s.token("rick"), "").want(404, "no such todo")
		s.call("DELETE", hidden+toBeth, beth, "").want(404, "no such todo")
	})
}

func TestARoleHoldsAtOnceSurvivesARestartAndCanBeReset(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		folder := teamSite(t, url)
		folder.write("policy/more.cedar", `forbid (principal, action == Action::"can_read_user", resource == user::"bob");`)
		s := folder.start()
		rick, beth := s.token("rick"), s.token("beth")
		const editor, todo = `{"roles":["editor"]}`, `{"Title":"mine"}`
		s.call("PUT", "/users/jerry@the-smiths.com", beth, editor).want(403)
		for _, own := range []string{rickPID, "rick@the-citadel.com"} {
			s.call("PUT", "/users/"+own, rick, viewer).want(403)
			s.call("POST", "/user-resets", rick, `{"id":"`+own+`"}`).want(403)
		}
		s.call("POST", "/todos", beth, todo).want(403)
		s.call("PUT", "/users/beth@the-smiths.com", rick, editor).want(200, `"subject":"`+bethPID, `"name":"Beth Smith"`, `"changed":true,"inFolder":true`)
		s.call("POST", "/todos", beth, todo).want(200, `"OwnerID":"beth@the-smiths.com"`)
		s.call("PUT", "/users/alice", rick, `{"roles":[],"name":"Alice"}`).want(200, `"department":"Sales"`)
		s.call("PUT", "/users/ann", rick, `{"roles":[],"name":"Ann","email":"ann@example.com"}`).want(200)
		put := s.call("PUT", "/users/ann@example.com", rick, `{"roles":["viewer"],"name":""}`)
		ann := `{"version":` + put.header.Get("ETag") + `,"subject":"ann","attributes":{"id":"ann","email":"ann@example.com","roles":["viewer"]},"changed":true,"inFolder":false}`
		put.wantJSON(ann)
		s.stop()

		s = folder.start()
		s.call("POST", "/todos", beth, todo).want(200)
		page := s.call("GET", "/users?after=alice&limit=1", beth, "")
		page.wantJSON("[" + ann + "]")
		next, _, _ := strings.Cut(strings.TrimPrefix(page.header.Get("Link"), "<"), ">")
		s.call("GET", next, beth, "").want(200, `[{"subject":"carol"`, `"changed":false,"inFolder":true,"version":`) // Nobody may read Bob.

		s.call("POST", "/user-resets", rick, `{"id":"beth@the-smiths.com"}`).wantJSON(`{}`)
		s.call("POST", "/todos", beth, todo).want(403)
		s.call("POST", "/user-resets", rick, `{"id":"ann"}`).want(200)
		s.call("GET", "/users/ann", rick, "").want(404)
		s.call("POST", "/user-resets", rick, `{"id":"ann"}`).want(404)

		for body, cause := range map[string]string{
			`{}`: "roles must", `{"roles":"admin"}`: "list of strings", `{"roles":[null]}`: "a role", `{"roles":["admin "]}`: "a role",
			`{"roles":[],"id":"morty@the-citadel.com"}`: "may have only", `{"roles":[],"email":"bob"}`: "@", `{"roles":[],"name":"a\u0000"}`: "name must",
		} {
			s.call("PUT", "/users/ann", rick, body).want(400, cause)
		}
		for _, id := range []string{"*", "%20ann", "%ff"} {
			s.call("PUT", "/users/"+id, rick, viewer).want(400, "id")
		}
	})
}

func TestAUserIsChangedOnlyAsTheCallerLastSawThem(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		both := teamSite(t, url).replicas(url)
		s, rick := both[0], both[0].token("rick")
		s.call("PUT", "/users/ann", rick, viewer, "If-Match", "*").want(412)
		made := s.call("PUT", "/users/ann", rick, viewer, "If-None-Match", "*").want(200).header.Get("ETag")
		s.call("PUT", "/users/ann", rick, viewer, "If-None-Match", "*").want(412)
		if read := s.call("GET", "/users/ann", rick, "").want(200).header.Get("ETag"); read != made || read == "" {
			t.Fatalf("got the ETag %q, want that of the PUT, %q", read, made)
		}
		s.call("GET", "/users", rick, "").want(200, `"version":`+made)
		for _, bad := range []string{"", strings.Trim(made, `"`)} {
			s.call("PUT", "/users/ann", rick, viewer, "If-Match", bad).want(400, "double quotes")
		}
		rename := func(s *server, name string) func() (reply, error) {
			token := s.token("rick")
			return func() (reply, error) {
				return send("PUT", s.url+"/users/ann", token, `{"roles":[],"name":"`+name+`"}`, "If-Match", `"other", `+made)
			}
		}
		if got := slices.Sorted(slices.Values(together(rename(both[0], "A"), rename(both[1], "B")))); !slices.Equal(got, []int{200, 412}) {
			t.Errorf("two changes from one version: got %v, want a 200 and a 412", got)
		}
	})
}

func TestNoTwoUsersGetOneName(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		folder := teamSite(t, url)
		folder.write("policy/user.json", `{"eve": {"email": "eve@example.com"}, "max": {"id": 42}}`)
		both := folder.replicas(url)
		s, rick := both[0], both[0].token("rick")
		address := func(email string) string { return `{"roles":[],"email":"` + email + `"}` }
		s.call("PUT", "/users/ann", rick, address("morty@the-citadel.com")).want(409, "another user")
		s.call("PUT", "/users/42", rick, viewer).want(409, "another user")

		// Beth's id attribute is still her old address, which is hers to take back.
		s.call("PUT", "/users/"+bethPID, rick, address("beth@example.com")).want(200)
		s.call("PUT", "/users/ann", rick, address("beth@the-smiths.com")).want(409)
		s.call("PUT", "/users/"+bethPID, rick, address("beth@the-smiths.com")).want(200)

		s.call("PUT", "/users/eve", rick, address("")).want(200)
		s.call("PUT", "/users/ann", rick, address("eve@example.com")).want(200)
		s.call("POST", "/user-resets", rick, `{"id":"eve"}`).want(409, "eve@example.com")

		s.changeFacts(userPut(bethPID, `{"id":"former@example.com","roles":["editor"]}`))
		s.addTodo(s.token("beth"), "under a name that no stored user has")
		s.call("POST", "/user-resets", rick, `{"id":"`+bethPID+`"}`).want(200)
		s.call("PUT", "/users/ann", rick, address("former@example.com")).want(409)

		for round := range 15 {
			body := address(fmt.Sprintf("%d@example.com", round))
			got := together(both[0].later("PUT", "/users/ann", rick, body), both[1].later("PUT", "/users/eve", rick, body))
			if slices.Sort(got); !slices.Equal(got, []int{200, 409}) {
				t.Errorf("two users ask for one address: got %v, want one 200 and one 409", got)
			}
		}
	})
}

func TestAnAddressWithCapitalsAddsNoSecondPerson(t *testing.T) {
	t.Parallel()
	s := newSite(t, nil).start()
	rick := s.token("rick")
	s.call("PUT", "/users/Morty@the-citadel.com", rick, viewer).want(409, "differs only in case")
	s.call("PUT", "/users/ann", rick, `{"roles":[],"email":"Morty@the-citadel.com"}`).want(409, "differs only in case")
	s.call("PUT", "/users/"+bethPID, rick, `{"roles":[],"email":"Beth@the-smiths.com"}`).want(200)
	s.call("PUT", "/users/Alice", rick, viewer).want(200, `"subject":"Alice"`)
}

func TestAnUnshareOrALossOfRolesHoldsOrIsRefused(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := teamSite(t, url).start()
		rick, morty, beth := s.token("rick"), s.token("morty"), s.token("beth")
		path := "/todos/" + s.addTodo(rick, "shared").ID
		const noRoles = `{"roles":[]}`
		wantRefused := func(name, other string) {
			t.Helper()
			s.call("PUT", "/users/"+name, rick, noRoles).want(409, name, other)
			s.call("POST", "/user-resets", rick, `{"id":"`+name+`"}`).want(409, name, other)
			s.call("PUT", path+"/editors/"+name, rick, "").want(409, name, other)
			s.call("PUT", "/users/"+name, beth, noRoles).want(403) // She learns of nobody.
		}

		s.call("PUT", path+toBeth, rick, "").want(200)
		s.call("DELETE", path+"/editors/beht@the-smiths.com", rick, "").want(404, "beht@the-smiths.com")
		s.call("PUT", path, beth, "{}").want(200)
		s.call("DELETE", path+"/editors/Beth@the-smiths.com", rick, "").want(200)
		s.call("PUT", path, beth, "{}").want(403)
		wantRefused("Beth@the-smiths.com", bethPID)

		// The capitals may be in any of the stored names.
		s.changeFacts(userPut("by-email", `{"email":"Émile@example.com"}`))
		s.changeFacts(userPut("by-id", `{"id":"Ida@example.com"}`))
		s.changeFacts(userPut("Sue@example.com", `{"id":"sue"}`))
		wantRefused("émile@example.com", "by-email")
		wantRefused("ida@example.com", "by-id")
		wantRefused("sue@example.com", "Sue@example.com")
		s.call("PUT", "/users/Sue@example.com", rick, noRoles).want(200)
		s.call("PUT", "/users/ann", rick, `{"roles":[],"email":"ida@example.com"}`).want(409, "another user")

		mortyPID := decode[struct {
			Subject string `json:"subject"`
		}](s.call("PUT", "/users/morty@the-citadel.com", rick, `{"roles":["editor"]}`)).Subject
		s.call("PUT", path+"/editors/"+mortyPID, rick, "").want(200)
		s.changeFacts(userPut("morty@the-citadel.com", `{}`))
		wantRefused("morty@the-citadel.com", mortyPID)
		s.call("PUT", path, morty, "{}").want(200)
		s.call("DELETE", path+"/editors/morty@the-citadel.com", rick, "").want(200)
		s.call("PUT", path, morty, "{}").want(403)
		s.call("PUT", "/users/"+mortyPID, rick, noRoles).want(200)
		s.call("POST", "/todos", morty, `{"Title":"mine"}`).want(403)

		// Two users have one address, and neither as their subject id.
		s.changeFacts(userPut("A-twin", `{"email":"beth@the-smiths.com"}`))
		wantRefused("beth@the-smiths.com", bethPID)
	})
}

func TestAnyFolderOfTheDemoCanBeDeleted(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"drive", "routes", "search", "todo"} {
		folder := newSite(t, nil)
		folder.mustRun("init", "policy")
		dir := filepath.Dir(folder.write("policy/more.cedar", ""))
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		folder.mustRun("test", "--policies", dir)
	}
}

func TestRolesThatATokenBringsCannotBeChanged(t *testing.T) {
	t.Parallel()
	home, partner := startRealm(t), startRealm(t)
	s := start(t, env{
		"ISSUER": home.url, "AUDIENCE": "todos", "SUBJECT_CLAIMS": "roles[]=role", "WRITABLE_TYPES": "user",
		"MORE_ISSUERS": fmt.Sprintf(`[{"issuer": %q, "audience": "todos", "prefix": "partner:"}]`, partner.url),
	})
	admin := home.token("boss", tokenClaims{"role": "admin"})
	s.call("PUT", "/users/boss", admin, `{"roles":[]}`).want(403)
	s.call("PUT", "/users/"+bethPID, admin, `{"roles":["editor"]}`).want(409, "SUBJECT_CLAIMS")
	s.call("PUT", "/users/"+bethPID, admin, `{"roles":["viewer"],"name":"Beth"}`).want(200)
	s.call("PUT", "/users/partner:ann", admin, `{"roles":["editor"]}`).want(200)
	s.addTodo(partner.token("ann", nil), "by a role from the database")
}

func TestOnlyAShareNeedsTheDatabaseAndAFailedLookUpIsNoAbsence(t *testing.T) {
	t.Parallel()
	external := start(t, nil)
	link := startRelay(t, databasetest.Postgres(t))
	s := start(t, env{"DATABASE_URL": link.url})
	writable := start(t, env{"DATABASE_URL": link.url, "WRITABLE_TYPES": "user", "AUTHZEN_PDP_URL": external.url, "AUTHZEN_PDP_API_KEY": "Bearer " + testKey})
	beth := writable.token("beth")
	link.mode.Store(relayHangsUp)

	ask := func(subject, action string) reply {
		return s.ask("/access/v1/evaluation", fmt.Sprintf(`{"subject":{"type":"user","id":%[1]q,"identity":%[1]q},"action":{"name":%q},"resource":{"type":"todo","id":"1"}}`, subject, action))
	}
	ask(rickPID, "can_update_todo").wantJSON(`{"decision":true}`)
	ask(bethPID, "can_create_todo").wantJSON(`{"decision":false}`)
	ask(bethPID, "can_update_todo").want(http.StatusServiceUnavailable)
	for _, path := range []string{"/users/rick@the-citadel.com", "/users/" + bethPID, "/search/data"} {
		writable.call("GET", path, beth, "").want(http.StatusServiceUnavailable, "database")
	}
}
