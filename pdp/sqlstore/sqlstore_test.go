package sqlstore_test

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/sqlstore"
)

var folder = fstest.MapFS{
	"schema.zed":        {Data: []byte("definition user {} definition doc { relation view: user }")},
	"relationships.txt": {Data: []byte("doc:d#view@user:ann")},
	"rules.cedar":       {Data: []byte("forbid (principal, action, resource is doc) when { principal has suspended && principal.suspended };")},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(t testing.TB, url string) *sqlstore.DB {
	db := must(sqlstore.Open(t.Context(), url))
	t.Cleanup(func() { must(0, db.Close()) })
	return db
}

type decider struct {
	t testing.TB
	*pdp.PDP
}

func on(t testing.TB, db pdp.Database) decider {
	return decider{t, must(pdp.New(t.Context(), pdp.Config{Policies: folder, Database: db, Writable: "user", Log: slog.New(slog.DiscardHandler)}))}
}

func (d decider) put(put pdp.Put) { must(d.WriteFacts(d.t.Context(), pdp.Change{Put: put})) }

func (d decider) suspend(id string, suspended bool) {
	d.put(pdp.Put{Entities: []pdp.Entity{{Type: "user", ID: id, Properties: map[string]any{"suspended": suspended}}}})
}

func (d decider) share(id string) {
	d.put(pdp.Put{Relationships: []pdp.Relationship{{ResourceType: "doc", ResourceID: "d", Relation: "view", SubjectType: "user", SubjectID: id}}})
}

func (d decider) views(id string) (bool, error) {
	decision, err := d.Evaluate(d.t.Context(), authzen.Request{
		Subject: authzen.Subject{Type: "user", ID: id}, Action: authzen.Action{Name: "view"}, Resource: authzen.Resource{Type: "doc", ID: "d"},
	})
	return decision.Allowed, err
}

func (d decider) want(id string, want bool) {
	d.t.Helper()
	if got, err := d.views(id); got != want || err != nil {
		d.t.Errorf("%s views: got %v and the error %v, want %v", id, got, err, want)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one that says %q", err, want)
	}
}

func column(t *testing.T, url, query string) (values []string) {
	pool := databasetest.Connect(t, url)
	defer pool.Close()
	rows := must(pool.QueryContext(t.Context(), query))
	defer rows.Close()
	for rows.Next() {
		var value string
		must(0, rows.Scan(&value))
		values = append(values, value)
	}
	return must(values, rows.Err())
}

// foreignNames lists the tables, views, indexes and sequences that are not zentodo's by name.
func foreignNames(t *testing.T, url string) []string {
	query := "SELECT name FROM sqlite_schema ORDER BY 1"
	if strings.HasPrefix(url, "postgres") {
		query = "SELECT relname::text FROM pg_class WHERE relnamespace = 'public'::regnamespace ORDER BY 1"
	}
	return slices.DeleteFunc(column(t, url, query), func(name string) bool {
		return strings.HasPrefix(strings.TrimPrefix(name, "sqlite_autoindex_"), "zentodo_")
	})
}

func TestTheProgramsTablesAreLeftAlone(t *testing.T) {
	t.Parallel()
	for name, todos := range map[string]string{
		"with the server's Todo table":  "position INTEGER, id TEXT, title TEXT, completed BOOLEAN, owner_id TEXT",
		"with the Node backend's table": "ID TEXT, Title TEXT, Completed BOOLEAN, OwnerID TEXT",
	} {
		tables := map[string]string{
			"todos": todos, "secrets": "name TEXT, value TEXT, id TEXT", "users": "id TEXT", "entities": "id TEXT",
			"relationships": "id TEXT", "relationship_notes": "id TEXT", "relationship_head": "id TEXT",
			"goose_db_version": "id TEXT, version_id INTEGER DEFAULT 1, is_applied BOOLEAN",
		}
		t.Run(name, func(t *testing.T) {
			databasetest.Each(t, func(t *testing.T, url string) {
				for table, columns := range tables {
					databasetest.Execute(t, url, fmt.Sprintf("CREATE TABLE %s (%s); INSERT INTO %[1]s (id) VALUES ('theirs')", table, columns))
				}
				before := foreignNames(t, url)

				db := open(t, url)
				p := on(t, db)
				p.share("bob")
				p.suspend("ann", true)
				must(0, db.Close())
				_, err := database.OpenForServer(t.Context(), url)
				wantError(t, err, "the table todos is another program's")
				p = on(t, open(t, url))
				p.want("bob", true)
				p.want("ann", false)

				if after := foreignNames(t, url); !slices.Equal(before, after) {
					t.Errorf("got the names %v, want %v", after, before)
				}
				for table := range tables {
					if got := column(t, url, "SELECT id FROM "+table); !slices.Equal(got, []string{"theirs"}) {
						t.Errorf("%s: got the rows %v, want the program's one", table, got)
					}
				}
			})
		})
	}
}

func TestAServerAndAProgramTakeTurnsOnADatabase(t *testing.T) {
	t.Parallel()
	asProgram := func(t *testing.T, url string) (decider, func() error) {
		db := open(t, url)
		return on(t, db), db.Close
	}
	asServer := func(t *testing.T, url string) (decider, func() error) {
		db := must(database.OpenForServer(t.Context(), url))
		must(0, db.Reader.Exec("SELECT owner_id, value FROM todos, secrets").Error)
		return on(t, factstore.New(db)), db.Close
	}
	for name, turns := range map[string][]func(*testing.T, string) (decider, func() error){
		"the server first":  {asServer, asProgram, asServer},
		"the program first": {asProgram, asServer, asProgram},
	} {
		t.Run(name, func(t *testing.T) {
			databasetest.Each(t, func(t *testing.T, url string) {
				for i, turn := range turns {
					p, end := turn(t, url)
					p.want("bob", i > 0)
					p.want("ann", i%2 == 0)
					p.share("bob")
					p.suspend("ann", i%2 == 0)
					must(0, end())
				}
			})
		})
	}
}

func TestPDPsOnOneDatabaseAnswerAsOne(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		db := open(t, url)
		all := []decider{on(t, db), on(t, db), on(t, open(t, url))}
		for round := range 12 {
			all[round%len(all)].suspend("ann", round%2 == 0)
			for _, p := range all {
				p.want("ann", round%2 != 0)
			}
		}
		must(0, db.Close())
		if allowed, err := all[0].views("ann"); allowed || err == nil {
			t.Errorf("after Close: got %v and the error %v, want an error", allowed, err)
		}
	})
}

func TestAnSQLiteFileIsNotSharedWithAServer(t *testing.T) {
	t.Parallel()
	path := databasetest.SQLite(t)
	server := must(database.OpenForServer(t.Context(), path))
	_, err := sqlstore.Open(t.Context(), path)
	wantError(t, err, "a zentodo server is using")
	must(0, server.Close())

	open(t, path)
	_, err = database.OpenForServer(t.Context(), path)
	wantError(t, err, "a program with a PDP inside")
}

func eachKind(b *testing.B, run func(*testing.B, decider)) {
	b.Run("SQLite", func(b *testing.B) { run(b, on(b, open(b, databasetest.SQLite(b)))) })
	b.Run("PostgreSQL", func(b *testing.B) { run(b, on(b, open(b, databasetest.Postgres(b)))) })
}

func BenchmarkOneEntityWrite(b *testing.B) {
	eachKind(b, func(b *testing.B, p decider) {
		stored := 0
		for _, size := range []int{1000, 100_000, 1_000_000} {
			b.Run(fmt.Sprint("among=", size), func(b *testing.B) {
				for stored < size {
					var users []pdp.Entity
					for ; stored < size && len(users) < 10_000; stored++ {
						users = append(users, pdp.Entity{Type: "user", ID: fmt.Sprint(stored), Properties: map[string]any{"suspended": false}})
					}
					p.put(pdp.Put{Entities: users})
				}
				for i := 0; b.Loop(); i++ {
					p.suspend(fmt.Sprint(i*7919%size), true)
				}
			})
		}
	})
}

func BenchmarkAQuestionThatNeedsFacts(b *testing.B) {
	eachKind(b, func(b *testing.B, p decider) {
		for b.Loop() {
			p.want("ann", true)
		}
	})
}
