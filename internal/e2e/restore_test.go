package e2e

import (
	"context"
	"errors"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

const banningSchema = "definition user {} definition doc { relation viewer: user | user:* relation banned: user permission view = viewer - banned }"

func banningSite(t *testing.T, url string) *site {
	folder := newSite(t, env{"DATABASE_URL": url, "POLICY_DIR": "policy"})
	folder.write("policy/schema.zed", banningSchema)
	return folder
}

func (s *site) tool(program string, args ...string) {
	s.t.Helper()
	cmd := exec.CommandContext(s.t.Context(), program, args...)
	cmd.Dir = s.dir
	if output, err := cmd.CombinedOutput(); err != nil {
		s.t.Fatalf("%s %v: %v\n%s", program, args, err, output)
	}
}

func (s *server) check(spelled, zookie string) reply {
	s.t.Helper()
	return s.ask(rebacPath+"check", `{"input":{`+rebacFields("permission", spelled)+`,"zookie":"`+zookie+`"}}`)
}

func TestNothingIsAnsweredOrWrittenInTheMiddleOfARestore(t *testing.T) {
	t.Parallel()
	for name, behind := range map[string]bool{"of the latest data": false, "of older data": true} {
		t.Run(name, func(t *testing.T) {
			url := databasetest.Postgres(t)
			s := banningSite(t, url).start()
			s.relate("doc:d#banned@user:bob", "doc:e#viewer@user:eve")
			s.tool("pg_dump", "--format=custom", "--file=backup", url)
			if behind {
				s.relate("doc:f#viewer@user:ann")
			}
			restore := func(args ...string) { s.tool("pg_restore", append(args, "--dbname="+url, "backup")...) }
			wantRefusals := func() {
				t.Helper()
				s.ask(rebacPath+"update", `{"input":{`+rebacFields("relation", "doc:d#viewer@user:*")+`}}`).want(http.StatusOK, "not whole")
				s.ask(rebacPath+"delete", `{"input":{`+rebacFields("relation", "doc:e#viewer@user:eve")+`}}`).want(http.StatusOK, "not whole")
				if behind {
					s.check("doc:d#view@user:bob", "").want(http.StatusOK, "not whole")
					s.call("GET", "/readyz", "", "").want(http.StatusServiceUnavailable)
				}
			}

			restore("--clean", "--section=pre-data")
			wantRefusals()
			for _, table := range strings.Fields("census changes file head notes stamps") {
				restore("--data-only", "--table=relationship_"+table)
			}
			restore("--data-only", "--table=zentodo_history", "--table=zentodo_history_span")
			wantRefusals()
			restore("--section=post-data")
			wantRefusals()
			restore("--data-only", "--table=relationships")

			s.relate("doc:d#viewer@user:*")
			s.wantCheck("doc:d#view@user:bob", "", false)
			s.wantLookUp("resources", "doc#view@user:ann", "d")
			s.call("GET", "/readyz", "", "").want(http.StatusOK)
		})
	}
}

func TestAStartMakesNoTablesUnderARestore(t *testing.T) {
	t.Parallel()
	source, url := databasetest.Postgres(t), databasetest.Postgres(t)
	s := banningSite(t, source).start()
	s.write("policy/relationships.txt", "doc:d#viewer@user:*")
	s.waitForLog("added=1")
	s.relate("doc:d#banned@user:bob")
	s.tool("pg_dump", "--format=custom", "--file=backup", source)
	s.stop()

	// A table of the same name, not yet committed, holds pg_restore at its first.
	pool := databasetest.Connect(t, url)
	defer pool.Close()
	hold := must(pool.BeginTx(t.Context(), nil))
	must(hold.Exec("CREATE TABLE relationship_census ()"))
	restore := s.command(t.Context(), "pg_restore", "--dbname="+url, "backup")
	must(0, restore.Start())
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for held := false; !held; {
		must(0, pool.QueryRowContext(ctx, "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'").Scan(&held))
	}

	restored := s.with(env{"DATABASE_URL": url})
	restored.mustFail("pg_restore is at work")
	must(0, errors.Join(hold.Rollback(), restore.Wait()))
	s = restored.start()
	s.wantCheck("doc:d#view@user:bob", "", false)
	s.wantCheck("doc:d#view@user:ann", "", true)
}

func TestARestoreUndoesNeitherTheFilesBansNorAZookiesPromise(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	s := banningSite(t, url).start()
	kept := s.relate("doc:d#viewer@user:bob", "doc:d#viewer@user:eve")
	s.tool("pg_dump", "--format=custom", "--file=backup", url)
	lost := s.unrelate("doc:d#viewer@user:eve")
	s.write("policy/relationships.txt", "doc:d#banned@user:bob")
	s.waitForLog("added=1")

	s.tool("pg_restore", "--clean", "--dbname="+url, "backup")
	s.wantCheck("doc:d#view@user:bob", "", false)
	for range 3 {
		s.relate("doc:e#viewer@user:ann")
	}
	for _, replica := range []*server{s, s.start()} {
		replica.check("doc:d#view@user:eve", lost).want(http.StatusOK, `"status":"error"`, "history that was lost")
		replica.wantCheck("doc:d#view@user:eve", kept, true)
		replica.wantCheck("doc:d#view@user:eve", lost[:24], true) // as format 3 wrote it
	}
}

func TestRenamingABanIsRefusedAtReloadAndAtStartUp(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := banningSite(t, url).start()
		s.relate("doc:d#viewer@user:*", "doc:d#banned@user:bob")
		s.write("policy/schema.zed", strings.ReplaceAll(banningSchema, "banned", "blocked"))
		const refusal = "`doc#banned` no longer takes `user`, and 1 of"
		s.waitForLog(refusal)
		s.wantCheck("doc:d#view@user:bob", "", false)
		s.stop()
		s.mustFail(refusal)
	})
}

func TestAServerWhoseSQLiteFileWasReplacedRefuses(t *testing.T) {
	t.Parallel()
	s := banningSite(t, "live.db").start()
	s.relate("doc:d#viewer@user:eve")
	s.mustRun("backup", "backup.db")
	s.tool("mv", "backup.db", "live.db")
	s.ask(rebacPath+"delete", `{"input":{`+rebacFields("relation", "doc:d#viewer@user:eve")+`}}`).want(http.StatusOK, "was replaced")
	s.check("doc:d#view@user:eve", "").want(http.StatusOK, "was replaced")
	s.call("GET", "/readyz", "", "").want(http.StatusServiceUnavailable, "was replaced")
}
