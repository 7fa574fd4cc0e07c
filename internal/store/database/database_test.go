package database_test

import (
	"bytes"
	"crypto/rand"
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func randomSecret() (string, error) { return rand.Text(), nil }

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got error %v, want one that says %q", err, want)
	}
}

func TestProcessesThatStartTogetherMigrateOnceAndAgreeOnSecrets(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		secrets := make([]string, 6)
		var starts sync.WaitGroup
		for i := range secrets {
			starts.Go(func() {
				db, err := database.Open(t.Context(), url)
				if err != nil {
					t.Errorf("start %d: %v", i, err)
					return
				}
				defer db.Close()
				if secrets[i], err = db.Secret(t.Context(), "key", randomSecret); err != nil {
					t.Errorf("start %d: %v", i, err)
				}
			})
		}
		starts.Wait()
		for i, got := range secrets {
			if got == "" || got != secrets[0] {
				t.Errorf("start %d got the secret %q, want %q", i, got, secrets[0])
			}
		}
	})
}

func TestSQLiteWritesAreDurableAndPrivate(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "odd ?#%41 folder", "zentodo.db")
	db := databasetest.Open(t, path)
	for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2", "busy_timeout": "30000"} {
		var got string
		if err := db.Writer.Raw("PRAGMA " + pragma).Scan(&got).Error; err != nil || got != want {
			t.Errorf("%s: got %q (error %v), want %q", pragma, got, err, want)
		}
	}
	for _, name := range []string{path, path + "-wal"} {
		info, err := os.Stat(name)
		if err != nil {
			t.Fatal(err)
		}
		if got := info.Mode().Perm(); got != 0o600 {
			t.Errorf("%s: got mode %v, want 0600", name, got)
		}
	}
}

func TestASecondServerOnOneFileIsRefused(t *testing.T) {
	t.Parallel()
	path := databasetest.SQLite(t)
	first, err := database.OpenForServer(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	link := filepath.Join(t.TempDir(), "link.db")
	if err := os.Symlink(path, link); err != nil {
		t.Fatal(err)
	}
	for _, spelling := range []string{path, "file:" + path, "sqlite://" + path, link} {
		_, err := database.OpenForServer(t.Context(), spelling)
		wantError(t, err, "another zentodo server")
	}
	databasetest.Open(t, path) // Commands such as `zentodo token` still work.

	first.Close()
	second, err := database.OpenForServer(t.Context(), path)
	if err != nil {
		t.Fatalf("after the first server stopped: %v", err)
	}
	second.Close()
}

func TestANewerDatabaseIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		db := databasetest.Open(t, url)
		if err := db.Writer.Exec("INSERT INTO zentodo_migrations VALUES (9999)").Error; err != nil {
			t.Fatal(err)
		}
		db.Close()
		if !db.Postgres { // A backup is not in WAL mode, so opening it for use would change it.
			backup := databasetest.SQLite(t)
			if err := database.Backup(t.Context(), url, backup); err != nil {
				t.Fatal(err)
			}
			url = backup
		}
		before, _ := os.ReadFile(url)

		_, err := database.OpenForServer(t.Context(), url)
		wantError(t, err, "a newer zentodo")
		if after, _ := os.ReadFile(url); !bytes.Equal(before, after) {
			t.Error("the file changed")
		}
	})
}

func TestTheNodeBackendsFileIsAdoptedInOrder(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "todo.db")
	node, err := sql.Open("sqlite3", path)
	if err != nil {
		t.Fatal(err)
	}
	_, err = node.Exec(`
		CREATE TABLE todos(ID TEXT PRIMARY KEY, Title TEXT NOT NULL, Completed BOOLEAN NOT NULL, OwnerID TEXT NOT NULL);
		INSERT INTO todos VALUES ('z', 'first', 1, 'rick'), ('a', 'second', 0, 'morty'),
			(NULL, 'third', 'true', 'beth'), ('m', '', 'false', 'jerry')`)
	if err != nil {
		t.Fatal(err)
	}
	node.Close()

	type row struct {
		ID, Title string
		Completed bool
		OwnerID   string
	}
	var got []row
	if err := databasetest.Open(t, path).Reader.Raw("SELECT * FROM todos ORDER BY position").Scan(&got).Error; err != nil {
		t.Fatal(err)
	}
	if len(got) != 4 || got[2].ID == "" {
		t.Fatalf("got %v, want four rows, each with an id", got)
	}
	want := []row{{"z", "first", true, "rick"}, {"a", "second", false, "morty"}, {got[2].ID, "third", true, "beth"}, {"m", "", false, "jerry"}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("rows (-want +got):\n%s", diff)
	}
}

func TestBadLocationsAreRefusedWithoutShowingAPassword(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("notes.txt", bytes.Repeat([]byte("not a database\n"), 100), 0o600); err != nil {
		t.Fatal(err)
	}
	for url, want := range map[string]string{
		"mysql://me:hunter2@localhost/db":     "postgres://",
		"host=localhost password=hunter2":     "postgres://",
		"postgres://me:hunter2@localhost:x/y": "not a valid PostgreSQL URL",
		":memory:":                            "must name a file",
		"file:x.db?mode=memory":               "no SQLite options",
		".":                                   "is a folder",
		"notes.txt":                           "not a database",
	} {
		_, err := database.Open(t.Context(), url)
		wantError(t, err, want)
		if strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the error %q shows the password", err)
		}
	}
}

func TestBackupCopiesALiveDatabaseConsistently(t *testing.T) {
	t.Parallel()
	path := databasetest.SQLite(t)
	db := databasetest.Open(t, path)
	writePair := func() error {
		return db.Writer.Exec("INSERT INTO secrets VALUES (?, ''), (?, '')", rand.Text(), rand.Text()).Error
	}
	if err := writePair(); err != nil {
		t.Fatal(err)
	}
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for range 100 {
			if err := writePair(); err != nil {
				t.Errorf("a write during the backup: %v", err)
			}
		}
	})

	target := databasetest.SQLite(t)
	if err := database.Backup(t.Context(), path, target); err != nil {
		t.Fatal(err)
	}
	wantError(t, database.Backup(t.Context(), path, target), "exists already")
	wantError(t, database.Backup(t.Context(), path+"x", target+"x"), "no database")
	wantError(t, database.Backup(t.Context(), "postgres://localhost/x", target+"x"), "pg_dump")

	var rows int
	err := databasetest.Open(t, target).Reader.Raw("SELECT count(*) FROM secrets").Scan(&rows).Error
	if err != nil || rows < 2 || rows%2 != 0 {
		t.Errorf("got %d rows (error %v), want whole pairs, at least one", rows, err)
	}
}
