package transfer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one that says %q", err, want)
	}
}

const fileLine = "doc:a#viewer@user:ann"

// started is a database that a server has only been started on.
func started(t *testing.T, url string) *factstore.Store {
	db := databasetest.Open(t, url)
	must(db.Secret(t.Context(), "api_key", func() (string, error) { return "key of " + url, nil }))
	store := factstore.New(db)
	must(store.WriteFile(t.Context(), []string{fileLine}, func(facts.Version, []string, []byte) (facts.Change, []byte, error) {
		return facts.Change{Change: must(tuple.ChangeText{Add: []string{fileLine}}.Parse())}, []byte(`{"denying":["doc#banned@user"]}`), nil
	}))
	return store
}

func write(t *testing.T, store *factstore.Store, change facts.Change) {
	must(store.Write(t.Context(), func(func() (facts.Version, error)) (facts.Change, error) { return change, nil }))
}

func adding(lines ...string) facts.Change {
	return facts.Change{Change: must(tuple.ChangeText{Add: lines}.Parse())}
}

var written = []string{
	`doc:"a b"#viewer@user:é@example.com`, "doc:b#viewer@group:g#member", "doc:b#viewer@user:*",
	`doc:c#banned@user:bob[weekday:{"day":"a\"\n"}][expiration:2999-01-01T00:00:00.5Z]`,
}

// used is a database with something in every table.
func used(t *testing.T, url string) Store {
	store := started(t, url)
	change := adding(written...)
	change.Remove = []tuple.Relationship{must(tuple.ParseRelationship(fileLine))}
	change.Entities = []entity.Row{{Key: entity.Key{Type: "user", ID: "ann"}, Text: `{"a":1}`, Over: "f"}, {Key: entity.Key{Type: "user", ID: "gone"}}}
	write(t, store, change)
	databasetest.Execute(t, url, `
		INSERT INTO todos (id, title, completed, owner_id) VALUES ('z', 'a "b"
☃', true, '7'), ('gap', '', false, ''), ('a', '', false, 'ann'), ('last', '', false, '');
		DELETE FROM todos WHERE id IN ('gap', 'last');
		INSERT INTO openfga_tuples VALUES ('s', 'z', 'owner', 'user:7', false);
		INSERT INTO zentodo_history VALUES (2, 0, 1, 'z', 'doc', '', 'é', '{}'), (3, 0, 1, 'lost in a restore', '', '', '', '{}')`)
	return Store{DatabaseURL: url}
}

func export(t *testing.T, from Store) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "all.jsonl")
	if _, err := Export(t.Context(), from, path, nil); err != nil {
		t.Fatal(err)
	}
	return path
}

// contents leaves out the checksum, which depends on the order of the rows.
func contents(path string) []string {
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(path)))), "\n")
	return slices.Sorted(slices.Values(lines[:len(lines)-1]))
}

func relationshipsIn(t *testing.T, url string) (lines []string) {
	must(factstore.New(databasetest.Open(t, url)).Snapshot(t.Context(), func(all iter.Seq[tuple.Stored]) {
		for r := range all {
			lines = append(lines, r.String())
		}
	}, func(iter.Seq[entity.Row]) error { return nil }))
	return slices.Sorted(slices.Values(lines))
}

func TestEveryTableAndColumnIsCarriedOrKnownToBeRemade(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		want := map[string]string{
			"zentodo_migrations": "version_id", "relationship_head": "id origin revision stamp", "relationship_changes": "revision stamp change",
			"relationship_stamps": "stamp revision", "relationship_census": "id revision stamp total seal",
			"zentodo_history_span": "id whole_after revision stamp",
		}
		for _, part := range tables {
			for _, home := range part.homes() {
				want[home.name] = strings.Join(home.columnNames(), " ")
			}
		}
		delete(want, todoSequence.name)

		db := databasetest.Open(t, url)
		query := `SELECT m.name AS owner, c.name AS name FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table' AND m.name <> 'sqlite_sequence' ORDER BY cid`
		if db.Postgres {
			query = `SELECT table_name AS owner, column_name AS name FROM information_schema.columns WHERE table_schema = 'public' ORDER BY ordinal_position`
		}
		var columns []struct{ Owner, Name string }
		if err := db.Reader.Raw(query).Scan(&columns).Error; err != nil {
			t.Fatal(err)
		}
		got := map[string]string{}
		for _, c := range columns {
			got[c.Owner] = strings.TrimSpace(got[c.Owner] + " " + c.Name)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("a move would lose data; add it to tables.go, in a new version of the format (-known +migrated):\n%s", diff)
		}
	})
}

func TestAllSurvivesTheWayThereAndBack(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		first := export(t, used(t, databasetest.SQLite(t)))
		path := first
		for _, url := range []string{url, databasetest.SQLite(t)} {
			done := must(Import(t.Context(), path, Store{DatabaseURL: url}, Options{}))
			if got, want := done.Counts.String(), "todos: 2, keys: 1, entities: 2, OpenFGA tuples: 1, relationships: 4, history entries: 1"; got != want {
				t.Errorf("got %s, want %s", got, want)
			}
			path = export(t, Store{DatabaseURL: url})
			if diff := cmp.Diff(contents(first), contents(path)); diff != "" {
				t.Errorf("(-before +after):\n%s", diff)
			}
			if diff := cmp.Diff(written, relationshipsIn(t, url)); diff != "" {
				t.Errorf("a server would read (-want +got):\n%s", diff)
			}
			databasetest.Execute(t, url, "INSERT INTO todos (id, title, completed, owner_id) VALUES ('new', '', false, '')")
			var order []string
			databasetest.Open(t, url).Reader.Raw("SELECT id || position FROM todos ORDER BY position").Scan(&order)
			if want := []string{"z1", "a3", "new5"}; !slices.Equal(order, want) {
				t.Errorf("the todos: got %v, want %v", order, want)
			}
		}
	})
}

func TestAFileThatWindowsHasSavedIsRead(t *testing.T) {
	t.Parallel()
	path := export(t, used(t, databasetest.SQLite(t)))
	saved := filepath.Join(t.TempDir(), "saved.jsonl")
	if err := os.WriteFile(saved, []byte("\uFEFF"+strings.ReplaceAll(string(must(os.ReadFile(path))), "\n", "\r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	wantImported(t, saved, databasetest.SQLite(t), contents(path))
}

func TestEveryQueryModeOfTheDriverMovesAll(t *testing.T) {
	t.Parallel()
	want := contents(export(t, used(t, databasetest.SQLite(t))))
	for _, mode := range []string{"exec", "simple_protocol", "describe_exec", "cache_describe"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			inMode := func() string {
				address := must(url.Parse(databasetest.Postgres(t)))
				query := address.Query()
				query.Set("default_query_exec_mode", mode)
				address.RawQuery = query.Encode()
				return address.String()
			}
			path, target := export(t, used(t, inMode())), inMode()
			if got := contents(path); len(got) != len(want) {
				t.Errorf("got an export of %d lines, want %d", len(got), len(want))
			}
			started(t, target)
			wantImported(t, path, target, contents(path))
		})
	}
}

func wantImported(t *testing.T, path, url string, want []string) {
	t.Helper()
	to := Store{DatabaseURL: url}
	if _, err := Import(t.Context(), path, to, Options{}); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, contents(export(t, to))); diff != "" {
		t.Errorf("after the import (-want +got):\n%s", diff)
	}
}

func TestTheDocumentedFileIsRead(t *testing.T) {
	t.Parallel()
	_, example, _ := strings.Cut(string(must(os.ReadFile("../../../docs/moving.md"))), "```json\n")
	example, _, _ = strings.Cut(example, "```")
	path, to := filepath.Join(t.TempDir(), "example"), Store{DatabaseURL: databasetest.SQLite(t)}
	if err := os.WriteFile(path, []byte(example), 0o600); err != nil {
		t.Fatal(err)
	}
	must(Import(t.Context(), path, to, Options{}))
	if diff := cmp.Diff(example, string(must(os.ReadFile(export(t, to))))); diff != "" {
		t.Errorf("(-documented +written):\n%s", diff)
	}
}

// The release 701e223 wrote the file, from the stored database of format 8.
func TestAFileOfVersion1StillImports(t *testing.T) {
	t.Parallel()
	const released = "testdata/version-1.jsonl"
	want := append(contents(released), `{"table":"zentodo_history","columns":["revision","number","time","zookie","object","subject","actor","entry"]}`)
	want[slices.Index(want, `{"format":"zentodo-export","version":1}`)] = `{"format":"zentodo-export","version":2}`
	slices.Sort(want)
	databasetest.Each(t, func(t *testing.T, url string) { wantImported(t, released, url, want) })

	notUpgraded := databasetest.SQLite(t)
	if err := os.WriteFile(notUpgraded, must(os.ReadFile("../../e2e/testdata/format-8/sqlite.db")), 0o600); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, contents(export(t, Store{DatabaseURL: notUpgraded}))); diff != "" {
		t.Errorf("our export of the same database (-want +got):\n%s", diff)
	}
}

func TestAFileThatIsNotWholeChangesNothing(t *testing.T) {
	t.Parallel()
	path, url := export(t, used(t, databasetest.SQLite(t))), databasetest.SQLite(t)
	whole := must(os.ReadFile(path))
	try := func(file []byte) error {
		// Some file systems wait for the disk when a file is overwritten.
		if err := errors.Join(os.Remove(path), os.WriteFile(path, file, 0o600)); err != nil {
			t.Fatal(err)
		}
		_, err := Import(t.Context(), path, Store{DatabaseURL: url}, Options{})
		return err
	}
	for at := range whole {
		wantError(t, try(whole[:at]), "cut off")
		flipped := slices.Clone(whole)
		flipped[at] ^= 1
		wantError(t, try(flipped), "the file ")
	}
	wantError(t, try(slices.Concat(whole, whole)), "more follows")
	wantError(t, try([]byte("SQLite format 3\x00")), "not one that zentodo export wrote")
	wantError(t, try(bytes.Replace(whole, []byte(`"version":2`), []byte(`"version":3`), 1)), "upgrade zentodo")
	if _, err := os.Stat(url); err == nil {
		t.Error("a database was made")
	}
}

func TestOnlyWhatAStartMakesIsReplaced(t *testing.T) {
	t.Parallel()
	path := export(t, used(t, databasetest.SQLite(t)))
	for want, data := range map[string]any{
		"todos: 1":                         "INSERT INTO todos (id, title, completed, owner_id) VALUES ('a', '', false, '')",
		"OpenFGA tuples: 1":                "INSERT INTO openfga_tuples VALUES ('s', 'z', 'owner', 'user:7', false)",
		"the revocation of doc:x#y@user:z": `UPDATE relationship_notes SET notes = '{"revoked":["doc:x#y@user:z"]}'`,
		"history entries: 1":               "INSERT INTO zentodo_history VALUES (1, 0, 0, 'z', 'doc', '', '', '{}')",
		"not whole":                        "DELETE FROM relationship_head",
		"entities: 1":                      facts.Change{Entities: []entity.Row{{Key: entity.Key{Type: "user", ID: "gone"}}}},
		"the relationship " + written[1]:   adding(written[1]),
		"the relationship " + written[3]:   adding(written[3]),
		"the revocation of " + fileLine:    facts.Change{Change: must(tuple.ChangeText{Remove: []string{fileLine}}.Parse())},
	} {
		databasetest.Each(t, func(t *testing.T, url string) {
			switch store := started(t, url); data := data.(type) {
			case string:
				databasetest.Execute(t, url, data)
			case facts.Change:
				write(t, store, data)
			}
			_, err := Import(t.Context(), path, Store{DatabaseURL: url}, Options{})
			wantError(t, err, want)
		})
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		store := started(t, url)
		before := must(store.Head(t.Context()))
		if done := must(Import(t.Context(), path, Store{DatabaseURL: url}, Options{})); !done.ReplacedKeys {
			t.Error("the import did not say that it replaced the keys")
		}
		if diff := cmp.Diff(contents(path), contents(export(t, Store{DatabaseURL: url}))); diff != "" {
			t.Errorf("(-want +got):\n%s", diff)
		}
		if after := must(store.Head(t.Context())); after.Origin == before.Origin {
			t.Error("the origin stayed, so an earlier zookie could pass for one of the new data")
		}
	})
}

func TestNoServerIsLeftToLoadOtherLinesOverAnImport(t *testing.T) {
	t.Parallel()
	path := export(t, used(t, databasetest.SQLite(t)))
	databasetest.Each(t, func(t *testing.T, url string) {
		store := factstore.New(databasetest.Open(t, url))
		must(store.WriteFile(t.Context(), nil, func(_ facts.Version, _ []string, notes []byte) (facts.Change, []byte, error) {
			return facts.Change{}, notes, nil
		}))
		if database.IsPostgres(url) { // On SQLite, the file's lock shows that none runs.
			_, err := Import(t.Context(), path, Store{DatabaseURL: url}, Options{})
			wantError(t, err, "another relationships.txt")
			started(t, url)
		}
		must(Import(t.Context(), path, Store{DatabaseURL: url}, Options{}))
	})
}

func TestADatabaseOfTheFirstReleaseIsNotUpgraded(t *testing.T) {
	t.Parallel()
	const released = "../../e2e/testdata/format-3/"
	path := export(t, used(t, databasetest.SQLite(t)))
	databasetest.Each(t, func(t *testing.T, url string) {
		if database.IsPostgres(url) {
			databasetest.Execute(t, url, string(must(os.ReadFile(released+"postgres.sql"))))
		} else if err := os.WriteFile(url, must(os.ReadFile(released+"sqlite.db")), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Import(t.Context(), path, Store{DatabaseURL: url}, Options{})
		wantError(t, err, "an earlier zentodo made this database")
		pool := databasetest.Connect(t, url)
		defer pool.Close()
		var version int
		if err := pool.QueryRow("SELECT max(version_id) FROM goose_db_version").Scan(&version); err != nil || version != 3 {
			t.Errorf("got the version %d (%v), want 3, which that release opens", version, err)
		}
	})
}

func TestARelationshipWithAndWithoutTermsIsRefused(t *testing.T) {
	t.Parallel()
	from := used(t, databasetest.SQLite(t))
	databasetest.Execute(t, from.DatabaseURL, `INSERT INTO relationships VALUES ('doc', 'c', 'banned', 'user', 'bob', '');
		UPDATE relationship_census SET stamp = 0`)
	path := export(t, from)
	databasetest.Each(t, func(t *testing.T, url string) {
		_, err := Import(t.Context(), path, Store{DatabaseURL: url}, Options{})
		wantError(t, err, "1 of its relationships twice")
		if left := relationshipsIn(t, url); len(left) > 0 {
			t.Errorf("got %q, want nothing imported", left)
		}
	})
}

// Each write adds one entity and one relationship.
func TestAnExportBesideWritesIsOfOneMoment(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		store := factstore.New(databasetest.Open(t, url))
		exporting, done := context.WithCancel(t.Context())
		var writer sync.WaitGroup
		defer writer.Wait()
		defer done()
		writer.Go(func() {
			for i := 0; exporting.Err() == nil; i++ {
				change := adding(fmt.Sprint("doc:a#viewer@user:", i))
				change.Entities = []entity.Row{{Key: entity.Key{Type: "user", ID: fmt.Sprint(i)}}}
				write(t, store, change)
			}
		})
		for i, counts := 0, (Counts{}); counts[entities.name] < 100; i++ {
			counts = must(Export(t.Context(), Store{DatabaseURL: url}, filepath.Join(t.TempDir(), "all"), nil))
			if counts[entities.name] != counts[relationships.name] {
				t.Fatalf("got %s, want as many entities as relationships", counts)
			}
		}
	})
}

func TestAnExportIsPrivateWholeAndNew(t *testing.T) {
	t.Parallel()
	from := used(t, databasetest.SQLite(t))
	if mode := must(os.Stat(export(t, from))).Mode(); mode != 0o600 {
		t.Errorf("got the mode %v, want 0600", mode)
	}
	folder := t.TempDir()
	path := filepath.Join(folder, "all")
	_, err := Export(t.Context(), Store{DatabaseURL: filepath.Join(folder, "mistyped.db")}, path, nil)
	wantError(t, err, "no database")

	_, err = Export(t.Context(), from, path, func(string, int64, int64) { _ = os.WriteFile(path, []byte("mine"), 0o600) })
	wantError(t, err, "exists already")
	if got := string(must(os.ReadFile(path))); got != "mine" {
		t.Errorf("a file that was made during the export now has %.40q", got)
	}

	databasetest.Execute(t, from.DatabaseURL, "UPDATE todos SET title = CAST(x'ff' AS TEXT)")
	_, err = Export(t.Context(), from, path+"2", nil)
	wantError(t, err, "todos: the title in the row that starts with 1 is not UTF-8")
	if left := must(os.ReadDir(folder)); len(left) != 1 {
		t.Errorf("got the files %v, want only the one that was there", left)
	}
}

func TestAProgramsOwnTodosAreNotOurs(t *testing.T) {
	t.Parallel()
	url := databasetest.SQLite(t)
	databasetest.Execute(t, url, "CREATE TABLE todos (what TEXT); INSERT INTO todos VALUES ('theirs')")
	db := must(database.OpenForLibrary(t.Context(), url))
	defer db.Close()
	write(t, factstore.New(db), adding(written...))
	to := databasetest.SQLite(t)
	must(Import(t.Context(), export(t, Store{DatabaseURL: url}), Store{DatabaseURL: to}, Options{}))
	if diff := cmp.Diff(written, relationshipsIn(t, to)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
