package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

// staffSite has users who may be suspended, and pages and doors that are not about them.
func staffSite(t *testing.T, url string) *site {
	folder := banningSite(t, url).with(env{"WRITABLE_TYPES": "user"})
	folder.write("policy/user.json", `{"eve": {"staff": true}}`)
	folder.write("policy/rules.cedar", `
		permit (principal is user, action, resource is wiki) when { principal has staff && principal.staff };
		forbid (principal is user, action, resource is doc) when { principal has suspended };
		permit (principal is robot, action, resource is page);`)
	folder.write("policy/door.conf", "[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act\n"+
		"[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = r.sub == p.sub && r.obj == p.obj && r.act == p.act")
	folder.write("policy/door.csv", "p, anonymous, d, view")
	return folder
}

func userPut(id, properties string) string {
	return fmt.Sprintf(`{"put":{"entities":[{"type":"user","id":%q,"properties":%s}]}}`, id, properties)
}

func (s *server) changeFacts(change string) {
	s.t.Helper()
	s.ask("/v1/facts/write", change).want(http.StatusOK, "zookie")
}

// views asks about the resource "d" of a type, for a subject spelled type:id.
func (s *server) views(subject, resourceType string) reply {
	s.t.Helper()
	subjectType, id, _ := strings.Cut(subject, ":")
	return s.ask("/access/v1/evaluation", fmt.Sprintf(
		`{"subject":{"type":%q,"id":%q},"action":{"name":"view"},"resource":{"type":%q,"id":"d"}}`, subjectType, id, resourceType))
}

func (s *server) wantViews(subject, resourceType string, want bool) {
	s.t.Helper()
	s.views(subject, resourceType).wantJSON(fmt.Sprintf(`{"decision":%v}`, want))
}

func (s *server) viewers(resourceType string) string {
	s.t.Helper()
	var ids []string
	for _, found := range decode[struct{ Results []struct{ ID string } }](s.ask("/access/v1/search/subject",
		`{"subject":{"type":"user"},"action":{"name":"view"},"resource":{"type":"`+resourceType+`","id":"d"}}`)).Results {
		ids = append(ids, found.ID)
	}
	return strings.Join(ids, " ")
}

func (s *server) wantViewers(resourceType, want string) {
	s.t.Helper()
	if got := s.viewers(resourceType); got != want {
		s.t.Errorf("the viewers of the %s: got %q, want %q", resourceType, got, want)
	}
}

func TestWrittenEntitiesSurviveAStopAndAKill(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := staffSite(t, url).start()
		s.changeFacts(userPut("ann", `{"staff":true}`))
		s.changeFacts(`{"delete":{"entities":[{"type":"user","id":"eve"}]}}`)
		s.stop()
		s = s.start()
		s.wantViewers("wiki", "ann")

		// Each write has two halves, and the kill comes in the middle of a run of them.
		var writer sync.WaitGroup
		answered, enough := 0, make(chan struct{})
		writer.Go(func() {
			defer close(enough)
			for ; ; answered++ {
				got, err := send("POST", s.url+"/v1/facts/write", testKey, fmt.Sprintf(`{"put":{
					"entities":[{"type":"user","id":"u%03d","properties":{"staff":true}}],
					"relationships":[{"resourceType":"doc","resourceId":"d","relation":"viewer","subjectType":"user","subjectId":"u%03[1]d"}]}}`, answered))
				if err != nil || got.status != http.StatusOK {
					return
				} else if answered == 20 {
					enough <- struct{}{}
				}
			}
		})
		<-enough
		s.kill()
		writer.Wait()
		s = s.start()
		kept := s.viewers("doc")
		if count := len(strings.Fields(kept)); answered < 20 || count < answered || count > answered+1 {
			t.Errorf("got %d of %d answered writes, want them all, and at least 20", count, answered)
		}
		s.wantViewers("wiki", "ann "+kept)
	})
}

func TestABackupHasTheWrittenEntities(t *testing.T) {
	t.Parallel()
	s := staffSite(t, "live.db").start()
	s.changeFacts(userPut("eve", `{"staff":false}`))
	s.changeFacts(userPut("ann", `{"staff":true}`))
	s.mustRun("backup", "copy.db")
	s.with(env{"DATABASE_URL": "copy.db"}).start().wantViewers("wiki", "ann")
}

func TestAnEntityWriteIsInForceOnTheOtherReplicaAtOnce(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	replicas := []*server{staffSite(t, url).start(), staffSite(t, databasetest.PgBouncer(t, url).URL).start()}
	for round := range 10 {
		one, other := replicas[round%2], replicas[1-round%2]
		one.changeFacts(userPut("ann", `{"staff":true}`))
		other.wantViewers("wiki", "ann eve")
		one.changeFacts(userPut("eve", `{"staff":false}`))
		other.wantViews("user:eve", "wiki", false)
		one.changeFacts(`{"reset":[{"type":"user","id":"eve"}]}`)
		other.wantViews("user:eve", "wiki", true)

		one.relate("doc:d#viewer@user:ann", "doc:d#viewer@user:bob")
		other.changeFacts(`{"delete":{"objects":[{"type":"user","id":"ann"}]}}`)
		one.wantViewers("doc", "bob")
		one.wantViewers("wiki", "eve")
	}
}

func TestStartUpIsRefusedWhileATypeThatIsNotWritableHasEntities(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := staffSite(t, url).start()
		s.changeFacts(`{"delete":{"entities":[{"type":"user","id":"eve"}]}}`)
		s.stop()
		narrowed := s.with(env{"WRITABLE_TYPES": "team"})
		narrowed.mustFail(`type "user", which is not writable`)

		s = s.start()
		s.changeFacts(`{"reset":[{"type":"user","id":"eve"}]}`)
		s.stop()
		narrowed.start().wantViews("user:eve", "wiki", true)
	})
}

func TestASuspensionHoldsInTheMiddleOfARestore(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	s := staffSite(t, url).start()
	s.relate("doc:d#viewer@user:*")
	s.changeFacts(userPut("eve", `{"suspended":true}`))
	s.tool("pg_dump", "--format=custom", "--file=backup", url)
	s.changeFacts(userPut("ann", `{"staff":true}`))
	restore := func(args ...string) { s.tool("pg_restore", append(args, "--dbname="+url, "backup")...) }
	wantRefusals := func() {
		t.Helper()
		s.views("user:eve", "doc").want(http.StatusServiceUnavailable, "not whole")
		s.views("user:eve", "wiki").want(http.StatusServiceUnavailable, "not whole")
		s.ask("/v1/facts/write", `{"reset":[{"type":"user","id":"eve"}]}`).want(http.StatusServiceUnavailable, "not whole")
		s.mustFail("not whole")
	}

	restore("--clean", "--section=pre-data")
	for _, table := range strings.Fields("s _census _changes _file _head _notes _stamps") {
		restore("--data-only", "--table=relationship"+table)
	}
	restore("--data-only", "--table=zentodo_migrations")
	wantRefusals()
	restore("--section=post-data")
	wantRefusals()
	restore("--data-only", "--table=zentodo_entities")
	s.wantViews("user:eve", "doc", false)
	s.wantViews("user:ann", "doc", true)
	s.wantViewers("wiki", "")
}

func TestOnlyQuestionsAboutWritableTypesNeedTheDatabase(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	link := startRelay(t, url)
	s, other := staffSite(t, link.url).start(), staffSite(t, url).start()
	s.wantViews("user:eve", "wiki", true)

	link.mode.Store(relayHangsUp)
	other.changeFacts(userPut("eve", `{"staff":false}`))
	s.wantViews("robot:r2", "page", true)
	s.wantViews("anonymous:anonymous", "door", true)
	s.views("user:eve", "wiki").want(http.StatusServiceUnavailable)
	s.ask("/access/v1/search/subject", `{"subject":{"type":"user"},"action":{"name":"view"},"resource":{"type":"wiki","id":"d"}}`).
		want(http.StatusServiceUnavailable)
	s.ask("/v1/facts/write", userPut("ann", `{}`)).want(http.StatusServiceUnavailable)

	link.mode.Store(relayPasses)
	eventually(t, "the server to recover", func() bool { return s.views("user:eve", "wiki").status == http.StatusOK })
	s.wantViews("user:eve", "wiki", false)
}

func TestAWriteIsInTheDecisionLogWithoutItsValues(t *testing.T) {
	t.Parallel()
	s := start(t, env{"DECISION_LOG": "decisions.log"}) // The demo makes users writable.
	s.call("POST", "/v1/facts/write", testKey, userPut("zed", `{"pin": "s3cret"}`), "X-Request-ID", "w").want(200)
	s.call("POST", "/v1/facts/write", testKey, userPut("a\n", `{}`)).want(400)
	log := string(must(os.ReadFile(filepath.Join(s.dir, "decisions.log"))))
	const want = `"request_id":"w","write":{"put":{"entities":{"count":1,"names":["user:zed"]}}},"result":"written"`
	if strings.Count(log, "\n") != 1 || !strings.Contains(log, want) || strings.Contains(log, "s3cret") {
		t.Errorf("got the log %q, want one line with %s and no value", log, want)
	}
	s.call("GET", "/metrics", testKey, "").want(200, `zentodo_fact_writes_total{result="written"} 1`, `zentodo_fact_writes_total{result="refused"} 1`)
}
