package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

func onSpiceDBsDatastores(t *testing.T, test func(t *testing.T, store env)) {
	t.Parallel()
	t.Run("memory", func(t *testing.T) { test(t, withSpiceDB(spicedbtest.Start(t))) })
	t.Run("PostgreSQL", func(t *testing.T) { test(t, withSpiceDB(spicedbtest.StartOnPostgres(t, databasetest.Postgres(t)))) })
}

// exportedText returns what `zentodo export` writes.
func (s *site) exportedText() string {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), "export")
	s.mustRun("export", path)
	text, err := os.ReadFile(path)
	if err != nil {
		s.t.Fatal(err)
	}
	return string(text)
}

func TestDroppingExpirationBringsNothingBackAndLosesNoBan(t *testing.T) {
	onSpiceDBsDatastores(t, func(t *testing.T, store env) {
		const expired, later = "[expiration:2020-01-01T00:00:00Z]", "[expiration:2220-01-01T00:00:00Z]"
		expiring := strings.Replace(contractSchema, "banned: user", "banned: user | user with expiration", 1)
		permanent := strings.Replace(contractSchema, " | user with expiration", "", 1)
		site := contractSite(t, store, "doc:a#viewer@user:ann"+expired, "doc:a#viewer@user:bob", "doc:a#banned@user:cy"+expired, "doc:a#banned@user:di"+later)
		site.write("policy/schema.zed", expiring)
		site.start().stop()

		site.write("policy/schema.zed", permanent)
		site.write("policy/relationships.txt", "doc:a#viewer@user:bob\ndoc:a#banned@user:cy\ndoc:a#banned@user:di")
		site.mustFail("`doc#viewer` drops `with expiration` for `user`")

		site.write("policy/schema.zed", contractSchema)
		s := site.start()
		s.wantStored("", "a banned cy", "a banned di", "a viewer bob")
		s.unrelate("doc:a#viewer@user:bob")
		s = s.reloadWith("schema.zed", permanent)
		s.wantOnDoc("ann", "view", "a", false)
		s.wantStored("", "a banned cy", "a banned di")
		s.stop()

		if got := site.exportedText(); !strings.Contains(got, `["doc","a","banned","user","cy","",""]`) {
			t.Errorf("got %s, want the ban that had expired to be permanent", got)
		}
	})
}

func TestARelationThatIsDroppedAndComesBackHasNoExpiredGrants(t *testing.T) {
	onSpiceDBsDatastores(t, func(t *testing.T, store env) {
		with := func(relation string) string {
			return strings.Replace(contractSchema, "relation muted", relation+"\nrelation muted", 1)
		}
		site := contractSite(t, store, "doc:a#guest@user:ann[expiration:2020-01-01T00:00:00Z]")
		site.write("policy/schema.zed", with("relation guest: user with expiration"))
		site.start().stop()
		site.write("policy/schema.zed", contractSchema)
		site.write("policy/relationships.txt", "")
		site.start().reloadWith("schema.zed", with("relation guest: user")).wantCheck("doc:a#guest@user:ann", "", false)
	})
}

const listSchema = `caveat listed(numbers list<int>, label string) { 1 in numbers || label == "" }
definition user {}
definition doc {
	relation viewer: user | user with listed
	relation muted: user
	permission view = viewer
}`

func TestContextThatSpiceDBWouldRefuseIsRefusedBeforeALoadBegins(t *testing.T) {
	onSpiceDBsDatastores(t, func(t *testing.T, store env) {
		line := func(context string) string { return "doc:a#viewer@user:ann[listed:" + context + "]" }
		// As protobuf, this caveat has 31 bytes beside its label.
		label := func(size int) string { return `{"label":"` + strings.Repeat("x", size-31) + `"}` }
		site := contractSite(t, store, line(label(25_000)))
		site.write("policy/schema.zed", listSchema)
		s := site.start()
		for _, refused := range [][2]string{
			{label(25_001), "as 25001 bytes of protobuf"},
			{`{"numbers":[` + strings.Repeat("1,", 2499) + `1]}`, "as 27533 bytes of protobuf"},
			{`{"label":"\u0000"}`, "NUL character"},
		} {
			s.ask("/v1/facts/write", `{"put":{"relationships":[{`+rebacFields("relation", "doc:b#viewer@user:ann")+
				`,"caveat":{"name":"listed","context":`+refused[0]+`}}]}}`).want(400, refused[1])
		}
		s.write("policy/relationships.txt", line(label(25_002)))
		s.waitForLog("as 25002 bytes of protobuf")
		s.wantStored("", "a viewer ann")
	})
}

// It runs alone, since its load needs both cores under the race detector.
func TestMoreContextThanOneMessageHoldsIsLoadedAndExportedAndRefusedInOneRequest(t *testing.T) {
	const count, plain = 200, 1000
	context := `{"numbers":[` + strings.Repeat("1,", 2199) + `1]}`
	var lines, puts []string
	for i := range count {
		lines = append(lines, fmt.Sprintf("doc:%d#viewer@user:ann[listed:%s]", i, context))
		puts = append(puts, "{"+rebacFields("relation", fmt.Sprintf("doc:%d#viewer@user:bob", i))+`,"caveat":{"name":"listed","context":`+context+"}}")
	}
	for i := range plain { // They come first, and fill a page of the export.
		lines = append(lines, fmt.Sprintf("doc:0000%d#viewer@user:ann", i))
	}
	site := contractSite(t, withSpiceDB(spicedbtest.StartOnPostgres(t, databasetest.Postgres(t))), lines...)
	site.write("policy/schema.zed", listSchema)
	s := site.start()
	s.wantOnDoc("ann", "view", "199", true)
	s.ask("/v1/facts/write", `{"put":{"relationships":[`+strings.Join(puts, ",")+`]}}`).want(400, "4 MiB")
	s.wantStored(`"subjectType":"user","subjectId":"bob"`)
	s.stop()
	if got := strings.Count(site.exportedText(), `"viewer","user","ann"`); got != count+plain {
		t.Errorf("got %d relationships in the export, want %d", got, count+plain)
	}
}

func TestDeletingObjectsIsFewTransactionsAndGivesWayToARevocation(t *testing.T) {
	t.Parallel()
	var lines, objects []string
	for i := range 100 {
		lines, objects = append(lines, fmt.Sprintf("doc:%d#viewer@user:ann", i)), append(objects, fmt.Sprintf(`{"type":"doc","id":"%d"}`, i))
	}
	p := startSpiceProxy(t)
	s := contractSite(t, p.settings, append(lines, "doc:a#viewer@user:ann")...).start()
	deletion := func(objects []string) string { return `{"delete":{"objects":[` + strings.Join(objects, ",") + `]}}` }

	begun := make(chan struct{})
	begin := sync.OnceFunc(func() { close(begun) })
	p.breaks.Store(new(func(path, _ string) bool {
		if path == "/v1/relationships/read" {
			begin()
			time.Sleep(time.Second)
		}
		return false
	}))
	slow := make(chan reply)
	go func() {
		got, _ := send("POST", s.url+"/v1/facts/write", testKey, deletion(objects))
		slow <- got
	}()
	<-begun
	s.unrelate("doc:a#viewer@user:ann")
	if got := <-slow; got.status != 503 || !strings.Contains(got.body, "fewer objects") {
		t.Errorf("got %d %s, want a 503 that asks for fewer objects", got.status, got.body)
	}

	var transactions atomic.Int64
	p.breaks.Store(new(func(path, _ string) bool {
		if path == "/v1/relationships/write" || path == "/v1/relationships/delete" {
			transactions.Add(1)
		}
		return false
	}))
	s.ask("/v1/facts/write", deletion(objects[:20])).want(200)
	if got := transactions.Load(); got != 2 {
		t.Errorf("got %d transactions, want one for the grants and one for the bans", got)
	}
	s.wantOnDoc("ann", "view", "19", false)
	s.wantOnDoc("ann", "view", "20", true)
}

func TestAReplicaFinishesTheLoadOfOneThatWasKilled(t *testing.T) {
	t.Parallel()
	p := startSpiceProxy(t)
	settings := env{"DATABASE_URL": databasetest.Postgres(t)}
	healthy := contractSite(t, p.settings, "doc:a#viewer@user:ann").with(settings).start()

	newer := contractSite(t, p.settings, "doc:a#viewer@user:*", "doc:a#banned@user:zoe", "doc:a#owner@user:bob").with(settings)
	newer.write("policy/schema.zed", strings.Replace(contractSchema, "relation muted", "relation owner: user\nrelation muted", 1))
	p.breaks.Store(new(func(path, body string) bool {
		return strings.HasSuffix(path, "/write") && strings.Contains(body, "zoe")
	}))
	newer.start().kill()

	p.mend(healthy)
	healthy.wantOnDoc("zoe", "view", "a", false)
	healthy.wantOnDoc("cy", "view", "a", true)
	newer.start().wantStored("", "a banned zoe", "a owner bob", "a viewer *")
}
