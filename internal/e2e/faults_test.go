package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

// groupSize is how many relationships each of these tests' transactions has.
const groupSize = 5

// ownsGroup makes the user "writer" the owner of the nodes name/0 to name/4.
func ownsGroup(name string) string {
	var updates []string
	for i := range groupSize {
		updates = append(updates, fmt.Sprintf(`{"resourceType":"node","resourceId":"%s/%d","relation":"owner","subjectType":"user","subjectId":"writer"}`, name, i))
	}
	return `{"input":{"updates":[` + strings.Join(updates, ",") + `]}}`
}

// storedGroups counts the relationships of each group.
func (s *server) storedGroups() map[string]int {
	s.t.Helper()
	found := decode[struct {
		Result struct {
			Policy struct{ ResourceIDs []string }
		}
	}](s.ask("/v1/data/rebac/resources", `{"input":{"resourceType":"node","permission":"owner","subjectType":"user","subjectId":"writer"}}`).want(200, `"success"`))
	groups := map[string]int{}
	for _, id := range found.Result.Policy.ResourceIDs {
		name, _, _ := strings.Cut(id, "/")
		groups[name]++
	}
	return groups
}

func (s *server) storedTitles(token string) map[string]bool {
	s.t.Helper()
	titles := map[string]bool{}
	for path := "/todos"; path != ""; {
		page := s.call("GET", path, token, "")
		for _, todo := range decode[[]listedTodo](page) {
			titles[todo.Title] = true
		}
		path, _, _ = strings.Cut(strings.TrimPrefix(page.header.Get("Link"), "<"), ">")
	}
	return titles
}

// ledger remembers which writes were answered with a success.
type ledger struct {
	token    string
	next     atomic.Int64
	answered atomic.Int64
	todos    sync.Map
	groups   sync.Map
}

// writeUntilRefused writes todos and relationships in turn.
func (l *ledger) writeUntilRefused(url string, stop *atomic.Bool) (refusal string) {
	for !stop.Load() {
		name := fmt.Sprint(l.next.Add(1))
		if r, err := send("POST", url+"/todos", l.token, `{"Title":"`+name+`"}`); err != nil || r.status != 200 {
			return fmt.Sprint(r.body, err)
		}
		l.todos.Store(name, true)
		if r, err := send("POST", url+"/v1/data/rebac/update", testKey, ownsGroup(name)); err != nil || !strings.Contains(r.body, `"success"`) {
			return fmt.Sprint(r.body, err)
		}
		l.groups.Store(name, true)
		l.answered.Add(1)
	}
	return ""
}

func (l *ledger) awaitWrites(t *testing.T, count int64) {
	t.Helper()
	target := l.answered.Load() + count
	eventually(t, "writes to be answered", func() bool { return l.answered.Load() >= target })
}

func (l *ledger) wantAllKept(s *server) {
	s.t.Helper()
	titles, groups := s.storedTitles(l.token), s.storedGroups()
	for name := range l.todos.Range {
		if !titles[name.(string)] {
			s.t.Errorf("the answered todo %s is lost", name)
		}
	}
	for name := range l.groups.Range {
		if groups[name.(string)] == 0 {
			s.t.Errorf("the answered transaction %s is lost", name)
		}
	}
	for name, size := range groups {
		if size != groupSize {
			s.t.Errorf("transaction %s: got %d relationships, want %d", name, size, groupSize)
		}
	}
}

func TestKillDuringWritesLosesNothingThatWasAnswered(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		folder := newSite(t, env{"DATABASE_URL": url})
		l := &ledger{token: folder.token("morty")}
		for round := range int64(20) {
			s := folder.start()
			var writers sync.WaitGroup
			for range 6 {
				writers.Go(func() { l.writeUntilRefused(s.url, new(atomic.Bool)) })
			}
			l.awaitWrites(t, 1+round)
			s.kill()
			writers.Wait()
		}
		l.wantAllKept(folder.start())
	})
}

func TestEitherReplicaCanBeKilledUnderLoad(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"DATABASE_URL": databasetest.Postgres(t)})
	l := &ledger{token: folder.token("morty")}
	victim, survivor := folder.start(), folder.start()
	for range 4 {
		var stop atomic.Bool
		var writers sync.WaitGroup
		for range 3 {
			writers.Go(func() { l.writeUntilRefused(victim.url, &stop) })
			writers.Go(func() {
				if refusal := l.writeUntilRefused(survivor.url, &stop); refusal != "" {
					t.Errorf("the survivor refused a write: %s", refusal)
				}
			})
		}
		l.awaitWrites(t, 15)
		victim.kill()
		l.awaitWrites(t, 15)
		stop.Store(true)
		writers.Wait()
		l.wantAllKept(survivor)
		victim, survivor = survivor, folder.start()
	}
	l.wantAllKept(survivor)
}

// wantWritesRefused wants both kinds of write to fail, and to leave no trace.
func wantWritesRefused(s *server, token string) {
	s.t.Helper()
	s.call("POST", "/todos", token, `{"Title":"refused"}`).want(503, "database")
	s.ask("/v1/data/rebac/update", ownsGroup("refused")).want(200, `"status":"error"`)
	if s.storedTitles(token)["refused"] || s.storedGroups()["refused"] > 0 {
		s.t.Error("a refused write can be read")
	}
}

func TestAFullDiskFailsTheWriteAndLeavesNoTrace(t *testing.T) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) {
		folder := newSite(t, nil)
		l := &ledger{token: folder.token("morty")}
		s := folder.launch("sh", "-c", "ulimit -f 1000 && exec zentodo")
		l.writeUntilRefused(s.url, new(atomic.Bool))
		for status := 200; status == 200; {
			status = s.call("POST", "/todos", l.token, `{"Title":"the last free pages"}`).status
		}
		kept := decode[[]listedTodo](s.call("GET", "/todos", l.token, ""))[0]
		wantWritesRefused(s, l.token)
		s.call("PUT", "/todos/"+kept.ID, l.token, `{"Title":"`+strings.Repeat("😀", 1000)+`"}`).want(503)
		before := s.storedGroups()
		s.kill()

		s = folder.start()
		if l.wantAllKept(s); len(before) == 0 || !maps.Equal(before, s.storedGroups()) {
			t.Errorf("the index had %v, and the database has %v", before, s.storedGroups())
		}
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		url := databasetest.Postgres(t)
		s := start(t, env{"DATABASE_URL": url})
		// The triggers wait for the commit, the latest moment at which a write can fail.
		const fill = `CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
			CREATE CONSTRAINT TRIGGER full_disk AFTER INSERT ON todos INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION full_disk();
			CREATE CONSTRAINT TRIGGER full_disk AFTER INSERT ON relationships INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION full_disk()`
		db := must(databasetest.Open(t, url).Writer.DB())
		must(db.Exec(fill))
		token := s.token("morty")
		wantWritesRefused(s, token)

		must(db.Exec("DROP FUNCTION full_disk CASCADE"))
		s.addTodo(token, "room again")
		s.ask("/v1/data/rebac/update", ownsGroup("room")).want(200, `"success"`)
	})
}

func TestTodosAndReadinessFollowTheDatabase(t *testing.T) {
	t.Parallel()
	relay := startRelay(t, databasetest.Postgres(t))
	s := start(t, env{"DATABASE_URL": relay.url})
	token := s.token("morty")
	s.addTodo(token, "kept")
	s.call("GET", "/readyz", "", "").want(200)

	working := relay.mode.Swap(relayHangsUp)
	s.call("GET", "/readyz", "", "").want(503, "database")
	s.call("GET", "/todos", token, "").want(503, "database")
	s.call("POST", "/todos", token, `{"Title":"lost"}`).want(503, "database")
	s.call("GET", "/healthz", "", "").want(200)
	s.call("GET", "/users/rick@the-citadel.com", token, "").want(200)

	relay.mode.Store(working)
	eventually(t, "readiness", func() bool { return s.call("GET", "/readyz", "", "").status == 200 })
	if got := slices.Collect(maps.Keys(s.storedTitles(token))); !slices.Equal(got, []string{"kept"}) {
		t.Errorf("got the todos %q, want only the first", got)
	}
}

func TestSIGTERMFinishesTheRequestsUnderWay(t *testing.T) {
	t.Parallel()
	asked, answer := make(chan struct{}), make(chan struct{})
	slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			close(asked)
			<-answer
			fmt.Fprint(w, `{"decision":true}`)
		}
	}))
	t.Cleanup(slow.Close)
	folder := newSite(t, nil)
	token := folder.token("morty")
	s := folder.with(env{"AUTHZEN_PDP_URL": slow.URL, "AUTHZEN_PDP_TIMEOUT": "1m"}).start()

	var client sync.WaitGroup
	client.Go(func() {
		if r, err := send("POST", s.url+"/todos", token, `{"Title":"last"}`); err != nil || r.status != 200 || !json.Valid([]byte(r.body)) {
			t.Errorf("got %d %s and error %v, want the todo", r.status, r.body, err)
		}
	})
	<-asked
	s.signal(syscall.SIGTERM)
	s.waitForLog("stopping")
	close(answer)
	client.Wait()
	if <-s.exited; s.exitErr != nil {
		t.Errorf("got the exit %v, want a clean one", s.exitErr)
	}
	folder.start().call("GET", "/todos", token, "").want(200, "last")
}
