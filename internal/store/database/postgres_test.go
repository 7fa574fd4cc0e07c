package database_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

// eachRoute runs test with a direct URL and with one through PgBouncer.
func eachRoute(t *testing.T, test func(t *testing.T, url string)) {
	t.Run("direct", func(t *testing.T) { test(t, databasetest.Postgres(t)) })
	t.Run("PgBouncer", func(t *testing.T) { test(t, databasetest.PgBouncer(t, databasetest.Postgres(t)).URL) })
}

func with(address, name, value string) string {
	separator := "?"
	if strings.Contains(address, "?") {
		separator = "&"
	}
	return address + separator + name + "=" + url.QueryEscape(value)
}

// wantSecret stores want where the database has no secret yet.
func wantSecret(t *testing.T, db *database.DB, want string) {
	t.Helper()
	if got, err := db.Secret(t.Context(), "key", func() (string, error) { return want, nil }); err != nil || got != want {
		t.Errorf("got the secret %q (error %v), want %q", got, err, want)
	}
}

func wantStored(t *testing.T, db *database.DB, want string) {
	t.Helper()
	var got string
	if err := db.Reader.Raw("SELECT value FROM secrets").Scan(&got).Error; err != nil || got != want {
		t.Errorf("got the secret %q (error %v), want %q", got, err, want)
	}
}

func TestASchemaOfTheRolesNameDoesNotMoveTheTables(t *testing.T) {
	t.Parallel()
	eachRoute(t, func(t *testing.T, url string) {
		noError(t, firstRelease(t, with(url, "default_query_exec_mode", "exec"), 3))
		databasetest.Execute(t, url, "INSERT INTO secrets VALUES ('key', 'first'); CREATE SCHEMA AUTHORIZATION CURRENT_USER")
		live := databasetest.Open(t, url)
		wantStored(t, live, "first")
		wantColumn(t, url, "SELECT count(*) FROM pg_tables WHERE schemaname = current_user", 0)

		databasetest.Execute(t, url, "CREATE TABLE secrets (name TEXT, value TEXT)")
		wantStored(t, live, "first")
		wantStored(t, databasetest.Open(t, url), "first")
	})
}

func TestTablesInDoubtAreRefusedUntilTheURLNamesTheirSchema(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	noError(t, firstRelease(t, url, 3))
	databasetest.Execute(t, url, "INSERT INTO secrets VALUES ('key', 'first'); CREATE SCHEMA AUTHORIZATION CURRENT_USER; CREATE SCHEMA empty")
	noError(t, firstRelease(t, url, 3))
	for url, want := range map[string]string{
		url:                                      "each have a set of zentodo's tables",
		with(url, "search_path", "empty,public"): "starts with the schema empty, but zentodo's tables are in public",
		with(url, "search_path", "typo"):         "(typo) has no schema that exists",
	} {
		_, err := database.Open(t.Context(), url)
		wantError(t, err, want)
	}
	wantStored(t, databasetest.Open(t, with(url, "search_path", "public")), "first")

	databasetest.Execute(t, url, "DROP SCHEMA "+column[string](t, url, "SELECT quote_ident(current_user)")[0]+" CASCADE; ALTER SCHEMA public RENAME TO moved; CREATE SCHEMA public")
	_, err := database.Open(t.Context(), url)
	wantError(t, err, "in the schema moved, which is outside the search path")
	wantStored(t, databasetest.Open(t, with(url, "search_path", "moved")), "first")
}

func TestDeploymentsInSeparateSchemasStayApart(t *testing.T) {
	t.Parallel()
	eachRoute(t, func(t *testing.T, url string) {
		databasetest.Execute(t, url, `CREATE SCHEMA one; CREATE SCHEMA "Two's"`)
		urls := []string{url, with(url, "search_path", "one"), with(url, "search_path", `"Two's"`)}
		for _, url := range urls {
			wantSecret(t, databasetest.Open(t, url), url)
		}
		for _, url := range urls {
			wantStored(t, databasetest.Open(t, url), url)
		}
		wantStored(t, databasetest.Open(t, with(url, "search_path", "one,public")), urls[1])
	})
	t.Run("options", func(t *testing.T) {
		url := databasetest.Postgres(t)
		databasetest.Execute(t, url, "CREATE SCHEMA one")
		wantSecret(t, databasetest.Open(t, url), "public")
		wantSecret(t, databasetest.Open(t, with(url, "options", "-csearch_path=one")), "one")
	})
}

func TestAPoolersSessionKeepsNothingOfOurs(t *testing.T) {
	t.Parallel()
	url := databasetest.PgBouncer(t, databasetest.Postgres(t)).URL
	wantMigrated(t, url)
	db := databasetest.Open(t, url)
	wantSecret(t, db, "first")
	wantError(t, db.Writer.Exec("INSERT INTO secrets VALUES (?, '')", "key").Error, "duplicate key")

	url = with(url, "default_query_exec_mode", "exec")
	wantColumn(t, url, "SELECT count(*) FROM pg_prepared_statements", 0)
	wantColumn(t, url, "SELECT setting = reset_val FROM pg_settings WHERE name = 'search_path'", true)
	databasetest.Execute(t, url, "SET search_path = ''") // As pg_dump leaves it.
	wantStored(t, db, "first")
}

func TestACommitThatFailsIsTheStatementsError(t *testing.T) {
	t.Parallel()
	eachRoute(t, func(t *testing.T, url string) {
		db := databasetest.Open(t, url)
		databasetest.Execute(t, url, "CREATE TABLE once (id INTEGER UNIQUE INITIALLY DEFERRED)")
		const insert = "INSERT INTO once VALUES (1), (1) RETURNING id"
		var id int
		var ids []int
		wantError(t, db.Writer.Exec(insert).Error, "duplicate key")
		wantError(t, db.Writer.Raw(insert).Row().Scan(&id), "duplicate key")
		wantError(t, db.Writer.Raw(insert).Scan(&ids).Error, "duplicate key")
	})
}

func TestAStandbyIsNeverUsed(t *testing.T) {
	t.Parallel()
	primary := databasetest.Primary(t)
	wantSecret(t, databasetest.Open(t, primary.URL), "stale")
	standby := primary.Standby()
	databasetest.Execute(t, primary.URL, "UPDATE secrets SET value = 'current'")
	standbyFirst := strings.Replace(primary.URL, primary.Host, standby.Host+","+primary.Host, 1)

	for _, attrs := range []string{"any", "read-write", "read-only", "primary", "standby", "prefer-standby"} {
		wantStored(t, databasetest.Open(t, with(standbyFirst, "target_session_attrs", attrs)), "current")
		_, err := database.Open(t.Context(), with(standby.URL, "target_session_attrs", attrs))
		wantError(t, err, "server is a standby")
	}

	pooler := databasetest.PgBouncer(t, primary.URL)
	single, transaction := databasetest.Open(t, pooler.URL), databasetest.Open(t, pooler.URL)
	pooler.Redirect(standby.URL)
	wantError(t, single.Ping(t.Context()), "server is a standby")
	wantError(t, transaction.Reader.Begin().Error, "server is a standby")
	pooler.Redirect(primary.URL)
	wantStored(t, single, "current")

	db := databasetest.Open(t, standbyFirst)
	primary.Stop()
	_ = db.Ping(t.Context()) // It meets the connection that the primary closed.
	wantError(t, db.Ping(t.Context()), "server is a standby")
	primary.Start()
	wantStored(t, db, "current")
}
