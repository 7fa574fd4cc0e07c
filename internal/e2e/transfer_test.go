package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

const movingSchema = `use expiration
caveat sunny(sky string) { sky == "blue" }
definition user {}
definition doc {
	relation viewer: user | user:* | user with sunny | user with expiration
	relation banned: user
	permission view = viewer - banned
}`

const movingLines = `doc:file#viewer@user:kept
doc:file#viewer@user:revoked
doc:terms#viewer@user:blue[sunny:{"sky":"blue"}]
doc:terms#viewer@user:grey[sunny:{"sky":"grey"}]
doc:terms#viewer@user:late[expiration:2001-01-01T00:00:00Z]
doc:terms#viewer@user:early[expiration:2999-01-01T00:00:00Z]
`

// exported has the demo's policy and more, and all.jsonl from a server that is
// still running. The zookie is from before its last revocation.
func exported(t *testing.T) (s *server, zookie string) {
	folder := newSite(t, env{"POLICY_DIR": "policy"})
	folder.mustRun("init", "policy")
	folder.write("policy/moving/schema.zed", movingSchema)
	folder.write("policy/moving/relationships.txt", movingLines)
	s = folder.start()
	for _, title := range []string{"first", "second"} {
		s.call("POST", "/todos", s.token("rick"), `{"Title":"`+title+`"}`).want(http.StatusOK)
	}
	zookie = s.relate("doc:api#viewer@user:*", "doc:api#banned@user:bob@example.com")
	s.unrelate("doc:file#viewer@user:revoked")
	s.mustRun("export", "all.jsonl")
	return s, zookie
}

func (s *server) wantMoved(zookie string) {
	s.t.Helper()
	for question, want := range map[string]bool{
		"doc:file#view@user:kept": true, "doc:file#view@user:revoked": false, "doc:api#view@user:ann": true, "doc:api#view@user:bob@example.com": false,
		"doc:terms#view@user:blue": true, "doc:terms#view@user:grey": false, "doc:terms#view@user:early": true, "doc:terms#view@user:late": false,
	} {
		s.wantCheck(question, zookie, want)
	}
}

func onPostgres(t *testing.T) env { return env{"DATABASE_URL": databasetest.Postgres(t)} }

func onSpiceDB(t *testing.T) env {
	spice := spicedbtest.Start(t)
	return env{"DATABASE_URL": databasetest.Postgres(t), "SPICEDB_URL": spice.URL, "SPICEDB_TOKEN": spice.Token}
}

func TestDataMovesThroughAllThreeStores(t *testing.T) {
	t.Parallel()
	first, zookie := exported(t)
	generated := env{"BUILTIN_PDP_API_KEY": ""}
	token, key := first.token("rick"), first.with(generated).mustRun("api-key")
	todos := first.call("GET", "/todos", token, "").want(http.StatusOK, "first", "second").body
	first.mustFail("exists already", "export", "all.jsonl")
	first.mustFail("stop it first", "import", "all.jsonl")
	first.mustRun("export", "0.jsonl")

	for i, store := range []env{onPostgres(t), onSpiceDB(t), {"DATA_DIR": "back"}} {
		file, there := fmt.Sprint(i, ".jsonl"), first.with(store).with(env{"DEMO_LOGIN": "true"})
		there.mustRun("import", file)
		there.mustFail("has data", "import", file)
		s := there.start()
		s.wantMoved(zookie)
		s.call("GET", "/todos", token, "").wantJSON(todos)
		if got := there.with(generated).mustRun("api-key"); got != key {
			t.Errorf("the API key: got %s, want %s", got, key)
		}
		zookie = s.relate("doc:api#viewer@user:carl")
		if store["SPICEDB_URL"] != "" {
			there.with(env{"SPICEDB_URL": "", "SPICEDB_TOKEN": ""}).mustFail("set SPICEDB_URL", "export", "half.jsonl")
			first.with(store).with(env{"DATABASE_URL": ""}).mustFail("of its own", "export", "half.jsonl")
			there.with(onPostgres(t)).mustFail("has data (the relationship doc:", "import", file)
		}
		s.mustRun("export", fmt.Sprint(i+1, ".jsonl"))
		s.stop()
	}
	last := string(must(os.ReadFile(filepath.Join(first.dir, "3.jsonl"))))
	for _, want := range []string{`"grey","","[sunny:{\"sky\":\"grey\"}]"`, `"early","","[expiration:2999-01-01T00:00:00Z]"`, `"bob@example.com"`} {
		if !strings.Contains(last, want) {
			t.Errorf("after the way back, the export lacks %s", want)
		}
	}
}

func TestAKilledImportServesNothingAndRunsAgain(t *testing.T) {
	t.Parallel()
	for name, store := range map[string]func(*testing.T) env{"PostgreSQL": onPostgres, "SpiceDB": onSpiceDB} {
		t.Run(name, func(t *testing.T) {
			there := store(t)
			source, _ := exported(t)
			running := source.with(there).start()
			zookie := decode[struct{ Result struct{ Zookie string } }](running.check("doc:file#view@user:revoked", "")).Result.Zookie
			running.wantCheck("doc:file#view@user:revoked", zookie, true)

			// The import's last statement waits for this lock.
			pool := databasetest.Connect(t, there["DATABASE_URL"])
			defer pool.Close()
			lock := must(pool.Begin())
			must(lock.Exec("LOCK TABLE relationship_census IN SHARE MODE"))
			importing := running.command(t.Context(), binary, "import", "all.jsonl")
			if err := importing.Start(); err != nil {
				t.Fatal(err)
			}
			eventually(t, "the import to reach its end", func() (waits bool) {
				return pool.QueryRow("SELECT count(*) > 0 FROM pg_locks WHERE relation = 'relationship_census'::regclass AND NOT granted").Scan(&waits) == nil && waits
			})
			wantNothing := func() {
				t.Helper()
				if name == "SpiceDB" {
					running.check("doc:api#view@user:ann", zookie).want(http.StatusOK, "not whole")
					running.ask(rebacPath+"update", `{"input":{`+rebacFields("relation", "doc:d#viewer@user:*")+`}}`).want(http.StatusOK, `"error"`)
				} else {
					running.wantCheck("doc:api#view@user:ann", "", false)
					running.call("GET", "/todos", running.token("rick"), "").wantJSON("[]")
				}
			}
			wantNothing()
			if err := errors.Join(importing.Process.Kill(), lock.Rollback()); err != nil || importing.Wait() == nil {
				t.Fatalf("the import was not killed: %v", err)
			}
			if wantNothing(); name == "SpiceDB" {
				running.mustFail("run it again", "serve")
				running.mustFail("run it again", "export", "half.jsonl")
			}

			if output := running.mustRun("import", "all.jsonl"); !strings.Contains(output, "Restart any server") {
				t.Errorf("got %s, want a word on the keys", output)
			}
			running.wantMoved(zookie)
			running.site.start().wantMoved(zookie)
		})
	}
}

func TestHalfAnImportInSpiceDBIsRefusedWithAnyDatabase(t *testing.T) {
	t.Parallel()
	spice := spicedbtest.Start(t)
	folder := banningSite(t, "")
	var lines strings.Builder
	for i := range 10_001 {
		fmt.Fprintf(&lines, "doc:%d#viewer@user:ann\n", i)
	}
	folder.write("policy/relationships.txt", lines.String())
	folder.start().mustRun("export", "all.jsonl")

	var calls atomic.Int32
	forward := forwardTo(spice.URL)
	failsOnce := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/importbulk") && calls.Add(1) == 2 {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(failsOnce.Close)
	there := folder.with(env{"DATA_DIR": "beside", "SPICEDB_URL": failsOnce.URL, "SPICEDB_TOKEN": spice.Token})
	there.mustFail("The import is unfinished", "import", "all.jsonl")
	there.mustFail("run it again", "serve")
	there.with(env{"DATA_DIR": "another"}).mustFail("only a part of an import", "serve")
	there.mustRun("import", "all.jsonl")
	if output := there.mustRun("export", "again.jsonl"); !strings.Contains(output, "relationships: 10001") {
		t.Errorf("got %s, want all 10001 relationships", output)
	}
}

func TestOrphansAreKeptOrLeftOutByName(t *testing.T) {
	t.Parallel()
	spice := spicedbtest.Start(t)
	s := banningSite(t, "").start()
	s.relate("doc:d#viewer@user:ann", "doc:d#viewer@user:*")
	s.mustRun("export", "all.jsonl")
	s.write("next/schema.zed", strings.Replace(banningSchema, " | user:*", "", 1))

	kept := s.with(env{"DATA_DIR": "kept", "POLICY_DIR": "next"})
	kept.mustRun("import", "all.jsonl")
	kept.with(env{"POLICY_DIR": "policy"}).start().wantCheck("doc:d#view@user:bob", "", true)

	there := s.with(env{"DATA_DIR": "beside", "POLICY_DIR": "next", "SPICEDB_URL": spice.URL, "SPICEDB_TOKEN": spice.Token})
	there.mustFail("doc:d#viewer@user:*", "import", "all.jsonl")
	if output := there.mustRun("import", "all.jsonl", "--without-orphans"); !strings.Contains(output, "Orphans left out: 1") {
		t.Errorf("got %s, want the count of orphans", output)
	}
	moved := there.start()
	moved.wantCheck("doc:d#view@user:ann", "", true)
	moved.wantCheck("doc:d#view@user:bob", "", false)
}
