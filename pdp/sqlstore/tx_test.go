package sqlstore_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/sqlstore"
)

func grant(users ...string) (change pdp.Change) {
	for _, user := range users {
		change.Put.Relationships = append(change.Put.Relationships,
			pdp.Relationship{ResourceType: "doc", ResourceID: "d", Relation: "view", SubjectType: "user", SubjectID: user})
	}
	return change
}

func revoke(user string) pdp.Change {
	return pdp.Change{Delete: pdp.Delete{Relationships: []pdp.Selection{{SubjectType: "user", SubjectID: user}}}}
}

// program returns a program's own pool, which has one connection, and makes its table.
func program(t *testing.T, url string) *sql.DB {
	pool := databasetest.Connect(t, url)
	pool.SetMaxOpenConns(1)
	t.Cleanup(func() { pool.Close() })
	must(pool.Exec("CREATE TABLE IF NOT EXISTS members (id TEXT PRIMARY KEY)"))
	return pool
}

func begin(t *testing.T, pool *sql.DB) *sql.Tx {
	tx := must(pool.BeginTx(t.Context(), nil))
	t.Cleanup(func() { _ = tx.Rollback() })
	return tx
}

func insert(user string) string { return "INSERT INTO members VALUES ('" + user + "')" }

func wantMembers(t *testing.T, url string, want ...string) {
	t.Helper()
	if got := column(t, url, "SELECT id FROM members ORDER BY id"); !slices.Equal(got, want) {
		t.Errorf("got the rows %q, want %q", got, want)
	}
}

func wantStatus(t *testing.T, err error, want int) {
	t.Helper()
	if refusal, ok := errors.AsType[*authzen.Error](err); !ok || refusal.Status != want {
		t.Errorf("got the error %v, want the status %d", err, want)
	}
}

// eachRoute adds a PgBouncer that has a single session, so a write that asked for a second would hang.
func eachRoute(t *testing.T, test func(t *testing.T, url string)) {
	databasetest.Each(t, test)
	t.Run("PgBouncer", func(t *testing.T) { test(t, databasetest.PgBouncer(t, databasetest.Postgres(t)).URL) })
}

func unprepared(url string) string {
	if strings.Contains(url, "/pooled?") {
		return url + "&default_query_exec_mode=exec"
	}
	return url
}

func TestFactsCommitAndRollBackWithTheRowsOfEachLibrary(t *testing.T) {
	t.Parallel()
	eachRoute(t, func(t *testing.T, url string) {
		ctx, writer, other := t.Context(), on(t, open(t, url)), on(t, open(t, url))
		url = unprepared(url)
		pool, undo := program(t, url), errors.New("undo")
		dialect := sqlite.New(sqlite.Config{Conn: pool})
		// Each adds a user with two calls, the second of which needs the first, and ends with outcome.
		changes := func(user string) []pdp.Change { return []pdp.Change{grant(user, "gone"), revoke("gone")} }
		libraries := map[string]func(user string, outcome error) error{
			"sql": func(user string, outcome error) error {
				tx := begin(t, pool)
				must(tx.Exec(insert(user)))
				for _, change := range changes(user) {
					must(writer.WriteFactsTx(ctx, tx, change))
				}
				if outcome != nil {
					return errors.Join(outcome, tx.Rollback())
				}
				return tx.Commit()
			},
			"gorm": func(user string, outcome error) error {
				return must(gorm.Open(dialect)).Transaction(func(tx *gorm.DB) error {
					must(0, tx.Exec(insert(user)).Error)
					for _, change := range changes(user) {
						must(writer.WriteFactsTx(ctx, tx.Statement.ConnPool.(*sql.Tx), change))
					}
					return outcome
				})
			},
		}
		if !strings.Contains(url, "/pooled?") {
			libraries["prepared-gorm"] = func(user string, outcome error) error {
				return must(gorm.Open(dialect, &gorm.Config{PrepareStmt: true})).Transaction(func(tx *gorm.DB) error {
					must(0, tx.Exec(insert(user)).Error)
					must(writer.WriteFactsTx(ctx, tx.Statement.ConnPool.(*gorm.PreparedStmtTX).Tx.(*sql.Tx), grant(user)))
					return outcome
				})
			}
		}
		if database.IsPostgres(url) {
			dialect = postgres.New(postgres.Config{Conn: pool})
			native := must(pgxpool.New(ctx, url+"&pool_max_conns=1"))
			defer native.Close()
			libraries["pgx"] = func(user string, outcome error) error {
				return pgx.BeginFunc(ctx, native, func(tx pgx.Tx) error {
					must(tx.Exec(ctx, insert(user)))
					for _, change := range changes(user) {
						must(sqlstore.WriteFactsPgx(ctx, writer.PDP, tx, change))
					}
					return outcome
				})
			}
		}
		var kept []string
		for name, add := range libraries {
			if err := add("undone-"+name, undo); !errors.Is(err, undo) {
				t.Errorf("%s: got the error %v, want %v", name, err, undo)
			}
			must(0, add(name, nil))
			kept = append(kept, name)
			for _, p := range []decider{writer, other} {
				p.want(name, true)
				p.want("undone-"+name, false)
				p.want("gone", false)
			}
		}
		wantMembers(t, url, slices.Sorted(slices.Values(kept))...)
	})
}

func TestAnOpenTransactionIsUnseenAndDelaysNoQuestion(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		p := on(t, open(t, url))
		tx := begin(t, program(t, url))
		must(p.WriteFactsTx(t.Context(), tx, grant("bob")))
		must(p.WriteFactsTx(t.Context(), tx, revoke("ann")))
		waiting := make(chan error, 2)
		go func() { waiting <- p.Reload(t.Context()) }()
		go func() {
			_, err := p.Write(t.Context(), grant("cy"))
			waiting <- err
		}()
		for range 20 {
			time.Sleep(5 * time.Millisecond)
			p.want("ann", true)
			p.want("bob", false)
		}
		must(p.WriteFactsTx(t.Context(), tx, grant("di"))) // One of those has the turn by now.
		must(0, tx.Commit())
		p.want("ann", false)
		p.want("bob", true)
		must(0, errors.Join(<-waiting, <-waiting))
		p.want("cy", true)
		p.want("di", true)
	})
}

func TestARevocationHoldsAtOnceOnAServerThatTrustsItsState(t *testing.T) {
	t.Parallel()
	db := must(database.OpenForServer(t.Context(), databasetest.SQLite(t)))
	defer db.Close()
	p, pool := on(t, factstore.New(db)), must(db.Writer.DB())
	for round := range 20 {
		change := []pdp.Change{revoke("ann"), grant("ann")}[round%2]
		tx := begin(t, pool)
		must(p.WriteFactsTx(t.Context(), tx, change))
		p.want("ann", round%2 == 0)
		must(0, tx.Commit())
		p.want("ann", round%2 == 1)
	}
}

func TestAnErrorLeavesNoFactAndTheTransactionUsable(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		ctx, p := t.Context(), on(t, open(t, url))
		// This fails a write after its relationships are in their table.
		trap := "CREATE TRIGGER trap BEFORE INSERT ON zentodo_entities BEGIN SELECT RAISE(FAIL, 'trap'); END"
		if database.IsPostgres(url) {
			trap = "ALTER TABLE zentodo_entities ADD CONSTRAINT trap CHECK (false)"
		}
		databasetest.Execute(t, url, trap)
		tx := begin(t, program(t, url))
		must(tx.Exec(insert("before")))
		must(p.WriteFactsTx(ctx, tx, grant("first")))

		bad, unmet, trapped := grant("bob", "no spaces\n"), grant("bob"), grant("bob")
		unmet.Require = []pdp.Requirement{{Relationships: &pdp.Selection{SubjectType: "user", SubjectID: "first"}, Exists: new(false)}}
		trapped.Put.Entities = []pdp.Entity{{Type: "user", ID: "bob"}}
		for status, change := range map[int]pdp.Change{400: bad, 409: unmet, 503: trapped} {
			_, err := p.WriteFactsTx(ctx, tx, change)
			wantStatus(t, err, status)
		}
		cancelled, cancel := context.WithCancel(ctx)
		cancel()
		_, err := p.WriteFactsTx(cancelled, tx, grant("bob"))
		wantError(t, err, "canceled")

		must(p.WriteFactsTx(ctx, tx, grant("last")))
		must(tx.Exec(insert("after")))
		must(0, tx.Commit())
		wantMembers(t, url, "after", "before")
		for _, p := range []decider{p, on(t, open(t, url))} {
			p.want("first", true)
			p.want("bob", false)
			p.want("last", true)
		}
	})
}

func TestATransactionThatIsElsewhereOrHasEndedIsRefused(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		ctx, p, pool := t.Context(), on(t, open(t, url)), program(t, url)
		twin := databasetest.SQLite(t)
		if database.IsPostgres(url) {
			twin = databasetest.Postgres(t)
		}
		onTwin := on(t, open(t, twin))
		tx := begin(t, program(t, twin))
		_, err := p.WriteFactsTx(ctx, tx, grant("bob"))
		wantError(t, err, "on another database")
		must(0, tx.Commit())
		onTwin.want("bob", false)

		tx = begin(t, pool)
		must(0, tx.Commit())
		_, err = p.WriteFactsTx(ctx, tx, grant("bob"))
		wantError(t, err, "the transaction has ended")

		tx = begin(t, pool)
		must(tx.Exec("ROLLBACK")) // As some of SQLite's errors do.
		_, err = p.WriteFactsTx(ctx, tx, grant("bob"))
		wantError(t, err, "transaction")
		p.want("bob", false)

		_, err = on(t, nil).WriteFactsTx(ctx, tx, grant("bob"))
		wantStatus(t, err, 501)
		_, err = p.WriteFactsTx(ctx, nil, grant("bob"))
		wantError(t, err, "needs a transaction")

		if database.IsPostgres(url) {
			conn := must(pgx.Connect(ctx, url))
			defer conn.Close(ctx)
			ended := must(conn.Begin(ctx))
			must(0, ended.Commit(ctx))
			_, err = sqlstore.WriteFactsPgx(ctx, p.PDP, ended, grant("bob"))
			wantError(t, err, "the transaction has ended")
		}
	})
}

func TestAtEachIsolationLevelAWriteIsRightOrFails(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	ctx, p, pool := t.Context(), on(t, open(t, url)), program(t, url)
	for _, level := range []sql.IsolationLevel{sql.LevelReadUncommitted, sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable} {
		// The caller's snapshot is older than a write, than a load that changes no fact, or than nothing.
		for i, meanwhile := range []func(){func() { p.share("bob") }, func() { on(t, open(t, url)) }, func() {}} {
			p.share("bob")
			tx := must(pool.BeginTx(ctx, &sql.TxOptions{Isolation: level}))
			must(tx.Exec("SELECT 1"))
			meanwhile()
			_, err := p.WriteFactsTx(ctx, tx, revoke("bob"))
			must(0, tx.Commit())
			cause, _ := errors.AsType[*pgconn.PgError](err)
			stale := level >= sql.LevelRepeatableRead && i < 2
			if (err != nil) != stale || stale && (cause == nil || cause.Code != "40001") {
				t.Errorf("%s, case %d: got the error %v, want a serialization failure: %v", level, i, err, stale)
			}
			p.want("bob", stale)
		}
	}
}

func TestAnSQLiteTransactionThatHasReadOldFactsFails(t *testing.T) {
	t.Parallel()
	url := databasetest.SQLite(t)
	p := on(t, open(t, url))
	tx := begin(t, program(t, url))
	must(0, tx.QueryRow("SELECT count(*) FROM members").Scan(new(int)))
	p.share("bob")
	_, err := p.WriteFactsTx(t.Context(), tx, revoke("bob"))
	wantError(t, err, "locked")
}

func TestOnlyTheIdleTimeOutOfTheTransactionChanges(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	databasetest.Execute(t, url, `CREATE SCHEMA "Our facts"`)
	p, pool := on(t, open(t, url+"&search_path=%22Our%20facts%22")), program(t, url)
	settings := func(tx *sql.Tx) (others, idle string) {
		must(0, tx.QueryRow(`SELECT string_agg(name || setting, ',' ORDER BY name), current_setting('idle_in_transaction_session_timeout')
			FROM pg_settings WHERE name <> 'idle_in_transaction_session_timeout'`).Scan(&others, &idle))
		return others, idle
	}
	for own, want := range map[string]string{"0": "10s", "1h": "10s", "9s": "9s"} {
		tx := begin(t, pool)
		must(tx.Exec("SET LOCAL idle_in_transaction_session_timeout = '" + own + "'"))
		before, _ := settings(tx)
		must(p.WriteFactsTx(t.Context(), tx, grant("user-"+own)))
		if after, idle := settings(tx); after != before || idle != want {
			t.Errorf("from %s: got the time-out %s, want %s; got other changes: %v", own, idle, want, after != before)
		}
		must(0, tx.Commit())
		p.want("user-"+own, true)
	}
	if got := column(t, url, `SELECT (xmin::text = seal)::text FROM "Our facts".zentodo_relationship_census`); got[0] != "true" {
		t.Error("got a census that the next write must recount, want a sealed one")
	}
}

func TestAWaitForAnotherTransactionEndsAtTheDeadline(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	p := on(t, open(t, url))
	first, second := begin(t, program(t, url)), begin(t, program(t, url))
	must(p.WriteFactsTx(t.Context(), first, grant("bob")))
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err := p.WriteFactsTx(ctx, second, revoke("bob"))
	wantStatus(t, err, 503)
	must(0, first.Commit())
	must(p.WriteFactsTx(t.Context(), second, revoke("bob")))
	must(0, second.Commit())
	p.want("bob", false)
}

func TestTheZookieOfARollbackIsNeverMet(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		ctx, p, other, pool := t.Context(), on(t, open(t, url)), on(t, open(t, url)), program(t, url)
		write := func(user string, end func(*sql.Tx) error) string {
			tx := begin(t, pool)
			defer func() { must(0, end(tx)) }()
			return must(p.WriteFactsTx(ctx, tx, grant(user))).Zookie
		}
		kept := []string{write("bob", (*sql.Tx).Commit)}
		undone := write("cy", (*sql.Tx).Rollback)
		for i := range 3 { // The revision is yet to come, is another write's, and has passed.
			for _, p := range []decider{p, other} {
				keeper := engine.Of(p.PDP).Facts()
				_, err := keeper.Latest(ctx, undone)
				wantStatus(t, err, 409)
				for _, zookie := range kept {
					must(keeper.Latest(ctx, zookie))
				}
			}
			kept = append(kept, write(fmt.Sprint("user-", i), (*sql.Tx).Commit))
		}
	})
}

func TestASecondCallSeesAFirstThatIsNotInTheLog(t *testing.T) {
	t.Parallel()
	eachRoute(t, func(t *testing.T, url string) {
		p := on(t, open(t, url))
		tx := begin(t, program(t, unprepared(url)))
		must(p.WriteFactsTx(t.Context(), tx, grant("bob", "cy")))
		must(tx.Exec("UPDATE zentodo_relationship_changes SET change = NULL")) // As for a very large one.
		must(p.WriteFactsTx(t.Context(), tx, revoke("bob")))
		must(0, tx.Commit())
		p.want("bob", false)
		p.want("cy", true)
	})
}

func TestABanSurvivesAReloadBeforeItsCommit(t *testing.T) {
	t.Parallel()
	ban := pdp.Change{Put: pdp.Put{Relationships: []pdp.Relationship{{ResourceType: "doc", ResourceID: "a", Relation: "banned", SubjectType: "user", SubjectID: "bob"}}}}
	databasetest.Each(t, func(t *testing.T, url string) {
		r := must(startReplica(t, open(t, url), banning))
		tx := begin(t, program(t, url))
		must(r.WriteFactsTx(t.Context(), tx, ban))
		r.folder["schema.zed"] = version{viewers, "viewer", "", public}.files()["schema.zed"]
		reloaded := make(chan error)
		go func() { reloaded <- r.Reload(t.Context()) }()
		for range 20 {
			time.Sleep(5 * time.Millisecond)
			r.want("bob a yes")
		}
		must(0, tx.Commit())
		wantError(t, <-reloaded, "would lift stored bans")
		r.want("bob a no")
	})
	t.Run("after another replica's", func(t *testing.T) {
		url := databasetest.SQLite(t)
		older := must(startReplica(t, open(t, url), banning))
		must(startReplica(t, open(t, url), version{banning.relations, "viewer", "", public}))
		newer := must(startReplica(t, open(t, url), version{viewers, "viewer", "", public}))
		tx := begin(t, program(t, url))
		must(older.WriteFactsTx(t.Context(), tx, ban))
		must(0, tx.Commit())
		older.want("bob a no")
		newer.want("bob a none")
	})
}

// impatient gives up on a load at once, as a store does after a long wait for its lock.
type impatient struct {
	*factstore.Store
	locked *bool
}

func (s impatient) FactStore() facts.Store { return s }

func (s impatient) WriteFile(ctx context.Context, lines []string, plan func(facts.Version, []string, []byte) (facts.Change, []byte, error)) (facts.Commit, error) {
	if *s.locked {
		return facts.Commit{}, errors.New("database is locked")
	}
	return s.Store.WriteFile(ctx, lines, plan)
}

func TestAReloadThatGivesUpOnTheLockLeavesTheOldPolicyAnswering(t *testing.T) {
	t.Parallel()
	store := impatient{factstore.New(databasetest.Open(t, databasetest.SQLite(t))), new(false)}
	r := must(startReplica(t, store, banning))
	*store.locked = true
	r.folder["rules.cedar"].Data = []byte("// changed")
	wantError(t, r.Reload(t.Context()), "locked")
	r.want("bob a yes")
}

func TestHistoryAndWarningsAreThoseOfWrite(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		ctx := t.Context()
		p := must(pdp.New(ctx, pdp.Config{Policies: folder, Database: open(t, url), Writable: "user", History: time.Hour, Log: slog.New(slog.DiscardHandler)}))
		decider{t, p}.suspend("ann", true)
		pool, rick := program(t, url), pdp.Ref{Type: "user", ID: "rick"}
		for _, end := range []func(*sql.Tx) error{(*sql.Tx).Rollback, (*sql.Tx).Commit} {
			tx := begin(t, pool)
			result := must(p.WriteFactsTx(ctx, tx, pdp.Change{Delete: pdp.Delete{Entities: []pdp.Ref{{Type: "user", ID: "ann"}}}, Actor: &rick}))
			if len(result.Warnings) != 1 {
				t.Errorf("got the warnings %q, want one of ann's grant", result.Warnings)
			}
			must(0, end(tx))
		}
		if got := must(p.History(ctx, pdp.HistoryQuery{Actor: &rick})).Changes; len(got) != 1 {
			t.Errorf("got the changes %+v, want the one that was committed", got)
		}
	})
}
