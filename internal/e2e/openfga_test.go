package e2e

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

const (
	mortyInOpenFGA = "user:CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"
	completed      = `{"Completed":true}`
)

var mortysTuples = []string{"owner@" + mortyInOpenFGA, "parent@todo:todo-1"}

// openFGA is a real store, which zentodo reaches through a link that can fail.
type openFGA struct {
	t           *testing.T
	direct, url string
	// fault, where set, serves a call in place of the store.
	fault atomic.Pointer[http.HandlerFunc]
	store http.Handler
}

func linkOpenFGA(t *testing.T) *openFGA {
	f := &openFGA{t: t, direct: startOpenFGA(t)}
	target := must(url.Parse(f.direct))
	f.store = forwardTo(target.Scheme + "://" + target.Host)
	link := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if fault := f.fault.Load(); fault != nil {
			(*fault)(w, r)
		} else if r.Header.Get("Authorization") != "Bearer fga-secret" {
			w.WriteHeader(http.StatusUnauthorized)
		} else {
			f.store.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(link.Close)
	f.url = link.URL + target.Path
	return f
}

func (f *openFGA) fail(fault http.HandlerFunc) { f.fault.Store(&fault) }

// once lets fault serve the first call with this verb. It returns a wait for that
// call, and a release that ends the fault's own wait.
func (f *openFGA) once(verb string, fault func(w http.ResponseWriter, r *http.Request, wait func())) (await, release func()) {
	var arrived, waiting atomic.Bool
	released, release := context.WithCancel(f.t.Context())
	f.fail(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		r.Body = io.NopCloser(bytes.NewReader(body))
		if bytes.Contains(body, []byte(`"`+verb+`"`)) && arrived.CompareAndSwap(false, true) {
			fault(w, r, func() { waiting.Store(true); <-released.Done() })
		} else {
			f.store.ServeHTTP(w, r)
		}
	})
	return func() { eventually(f.t, "the "+verb, waiting.Load) }, release
}

func (f *openFGA) settings() env {
	return env{
		"PDP_CONFIG":          `{"fga": {"host": "` + f.url + `", "kind": "openfga"}}`,
		"AUTHZEN_PDP_API_KEY": `{"fga": "Bearer fga-secret"}`, "AUTHZEN_PDP_TIMEOUT": "10m",
	}
}

func (f *openFGA) post(path, body string) reply {
	f.t.Helper()
	r := must(send("POST", f.direct+path, "", body))
	r.t = f.t
	return r.want(200)
}

func (f *openFGA) change(verb, id, relation, user string) {
	f.t.Helper()
	f.post("/write", fmt.Sprintf(`{%q: {"tuple_keys": [{"object": "todo:%s", "relation": %q, "user": %q}]}}`, verb, id, relation, user))
}

// waitFor waits until a todo has just these tuples, given in order.
func (f *openFGA) waitFor(id string, want ...string) {
	f.t.Helper()
	type tuples struct {
		Tuples []struct {
			Key struct{ Relation, User string }
		}
	}
	eventually(f.t, fmt.Sprintf("the todo %s to have the tuples %q", id, want), func() bool {
		var got []string
		for _, tuple := range decode[tuples](f.post("/read", `{"tuple_key": {"object": "todo:`+id+`"}}`)).Tuples {
			got = append(got, tuple.Key.Relation+"@"+tuple.Key.User)
		}
		slices.Sort(got)
		return slices.Equal(got, want)
	})
}

func (s *server) viaOpenFGA(method, path, token, body string) reply {
	s.t.Helper()
	return s.call(method, path, token, body, "X-AuthZEN-PDP", "fga")
}

func TestOpenFGAGetsEarlierTodosAndKeepsTuplesOfOthers(t *testing.T) {
	t.Parallel()
	fga, folder := linkOpenFGA(t), newSite(t, env{"DATABASE_URL": "todos.db"})
	s := folder.with(env{"PDP_CONFIG": `{"OpenFGA": {"host": "` + fga.url + `"}}`}).start()
	s.waitForLog("looks like OpenFGA")
	morty, rick := s.token("morty"), s.token("rick")
	kept, deleted := s.addTodo(morty, "kept").ID, s.addTodo(morty, "deleted").ID
	s.stop()
	// More than one write takes, and an adopted database's odd ids and owners.
	db := must(sql.Open("sqlite3", folder.dir+"/todos.db"))
	must(db.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 600)
		INSERT INTO todos (id, title, completed, owner_id) SELECT 'old-' || i, 'x', false, 'morty@the-citadel.com' FROM n`))
	must(db.Exec(`INSERT INTO todos (id, title, completed, owner_id) VALUES ('a b', 'x', false, 'ann'), ('todo-1', 'x', false, 'ann'),
		('star', 'x', false, '*'), ('gone', 'x', false, 'gone@example.com'), ('ann', 'x', false, 'ann')`))
	db.Close()
	fga.change("writes", deleted, "owner", "user:guest")
	fga.change("writes", "theirs", "owner", "user:guest")

	s = folder.with(fga.settings()).start()
	fga.waitFor(kept, mortysTuples...)
	fga.waitFor("old-99", mortysTuples...)
	fga.waitFor("ann", "owner@user:ann", "parent@todo:todo-1")
	fga.waitFor("star", "parent@todo:todo-1")
	for _, todo := range decode[[]listedTodo](s.viaOpenFGA("GET", "/todos", rick, "")) {
		if want := todo.ID == "a b" || todo.ID == "todo-1"; todo.CannotDelete != want {
			t.Errorf("Rick gets %+v, want it locked: %v", todo, want)
		}
	}
	s.viaOpenFGA("GET", "/users/nobody@example.com", rick, "").want(403)
	s.call("DELETE", "/todos/"+deleted, morty, "").want(200)
	fga.waitFor(deleted, "owner@user:guest")
	fga.waitFor("theirs", "owner@user:guest")

	s.stop()
	fga.change("deletes", kept, "owner", mortyInOpenFGA)
	s.start()
	fga.waitFor(kept, mortysTuples...)
}

func TestOpenFGACatchesUpAfterItsOutageAndOurCrash(t *testing.T) {
	t.Parallel()
	fga := linkOpenFGA(t)
	s := start(t, fga.settings())
	morty := s.token("morty")

	// The store takes a write, and its reply never comes.
	fga.fail(func(_ http.ResponseWriter, r *http.Request) {
		fga.store.ServeHTTP(httptest.NewRecorder(), r)
		<-r.Context().Done()
	})
	unconfirmed := s.addTodo(morty, "unconfirmed").ID
	fga.waitFor(unconfirmed, mortysTuples...)
	s.call("DELETE", "/todos/"+unconfirmed, morty, "").want(200)
	unsent := s.addTodo(morty, "unsent").ID
	s.call("PUT", "/todos/"+unsent, morty, completed).want(200)
	s.kill()

	fga.fail(func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusBadGateway)
		_, _ = io.WriteString(w, r.Header.Get("Authorization"))
	})
	s = s.start()
	s.waitForLog("tuples are behind")
	s.viaOpenFGA("PUT", "/todos/"+unsent, morty, completed).want(503)
	if strings.Contains(s.output.String(), "fga-secret") {
		t.Error("the log has OpenFGA's key")
	}

	fga.fault.Store(nil)
	s.viaOpenFGA("PUT", "/todos/"+unsent, morty, completed).want(200)
	fga.waitFor(unconfirmed)
	s.waitForLog("tuples have caught up")
}

func TestOpenFGAFollowsAnOwnersNameToItsNewUser(t *testing.T) {
	t.Parallel()
	folder := newSite(t, linkOpenFGA(t).settings())
	s := folder.start()
	morty, summer := s.token("morty"), s.token("summer")
	path := "/todos/" + s.addTodo(morty, "x").ID
	s.viaOpenFGA("PUT", path, morty, completed).want(200)
	s.stop()

	s = folder.withNamesSwapped().start()
	s.viaOpenFGA("PUT", path, morty, completed).want(403)
	s.viaOpenFGA("PUT", path, summer, completed).want(200)
}

// withNamesSwapped has a policy folder in which Morty and Summer have each other's OwnerID.
func (s *site) withNamesSwapped() *site {
	s.mustRun("init", "swapped")
	users := string(must(os.ReadFile(s.dir + "/swapped/todo/user.json")))
	s.write("swapped/todo/user.json", strings.NewReplacer("morty@the-citadel", "summer@the-smiths", "summer@the-smiths", "morty@the-citadel").Replace(users))
	return s.with(env{"POLICY_DIR": "swapped"})
}

// waitForTuples waits until the table of sent tuples has this many that meet a condition.
func waitForTuples(t *testing.T, database, condition string, want int) {
	t.Helper()
	db := must(sql.Open("pgx", database))
	defer db.Close()
	eventually(t, fmt.Sprint(want, " tuples with ", condition), func() bool {
		var got int
		return db.QueryRow("SELECT count(*) FROM openfga_tuples WHERE "+condition).Scan(&got) == nil && got == want
	})
}

func TestAFormerOwnerLosesTheTupleThatAnOldReplicaWroteAgain(t *testing.T) {
	t.Parallel()
	database, fga := databasetest.Postgres(t), linkOpenFGA(t)
	folder := newSite(t, fga.settings()).with(env{"DATABASE_URL": database})
	old := folder.start()
	morty := old.token("morty")
	path := "/todos/" + old.addTodo(morty, "x").ID
	old.viaOpenFGA("PUT", path, morty, completed).want(200)
	old.stop()

	awaitDeletion, reply := fga.once("deletes", func(_ http.ResponseWriter, r *http.Request, wait func()) {
		fga.store.ServeHTTP(httptest.NewRecorder(), r)
		wait()
	})
	s := folder.withNamesSwapped().start()
	awaitDeletion()
	old = folder.start()
	waitForTuples(t, database, "confirmed", 2)
	old.stop()
	reply()
	waitForTuples(t, database, "confirmed AND relation = 'owner' AND subject <> '"+mortyInOpenFGA+"'", 1)
	s.viaOpenFGA("PUT", path, morty, completed).want(403)
	waitForTuples(t, database, "true", 2)
}

func TestALateWriteWithoutAReplyDoesNotOutliveItsTodo(t *testing.T) {
	t.Parallel()
	database, fga := databasetest.Postgres(t), linkOpenFGA(t)
	folder := newSite(t, fga.settings()).with(env{"DATABASE_URL": database})
	awaitWrite, deliver := fga.once("writes", func(w http.ResponseWriter, r *http.Request, wait func()) {
		wait()
		fga.store.ServeHTTP(httptest.NewRecorder(), r)
		w.WriteHeader(http.StatusBadGateway)
	})
	s := folder.start()
	morty := s.token("morty")
	id := s.addTodo(morty, "x").ID
	awaitWrite()
	s.call("DELETE", "/todos/"+id, morty, "").want(200)
	other := folder.start()
	waitForTuples(t, database, "true", 0)
	other.stop()
	deliver()
	s.waitForLog("tuples are behind")
	fga.waitFor(id)
}

func TestReplicasKeepOneOpenFGAStoreInStep(t *testing.T) {
	t.Parallel()
	database, fga := databasetest.Postgres(t), linkOpenFGA(t)
	settings := fga.settings()
	settings["DATABASE_URL"] = database
	one, two := start(t, settings), start(t, settings)
	morty := one.token("morty")

	var ids []string
	for range 20 {
		id := one.addTodo(morty, "x").ID
		var both sync.WaitGroup
		for _, replica := range []*server{one, two} {
			both.Go(func() { replica.viaOpenFGA("PUT", "/todos/"+id, morty, completed).want(200) })
		}
		both.Wait()
		ids = append(ids, id)
	}
	for _, id := range ids[1:] {
		one.viaOpenFGA("DELETE", "/todos/"+id, morty, "").want(200)
	}
	one.stop()
	for _, id := range ids[1:] {
		fga.waitFor(id)
	}
	fga.waitFor(ids[0], mortysTuples...)
}
