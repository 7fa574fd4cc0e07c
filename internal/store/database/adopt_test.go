package database_test

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/pressly/goose/v3"

	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/migrations"
)

func column[T any](t *testing.T, url, query string) (values []T) {
	t.Helper()
	pool := databasetest.Connect(t, url)
	defer pool.Close()
	rows, err := pool.Query(query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	defer rows.Close()
	for rows.Next() {
		var value T
		if err := rows.Scan(&value); err != nil {
			t.Fatal(err)
		}
		values = append(values, value)
	}
	if err := rows.Err(); err != nil {
		t.Fatal(err)
	}
	return values
}

func wantColumn[T comparable](t *testing.T, url, query string, want ...T) {
	t.Helper()
	if got := column[T](t, url, query); !slices.Equal(got, want) {
		t.Errorf("%s: got %v, want %v", query, got, want)
	}
}

const selectGooseVersions = "SELECT version_id FROM goose_db_version ORDER BY id"

func kindOf(url string) (goose.Dialect, string) {
	if strings.HasPrefix(url, "postgres") {
		return goose.DialectPostgres, "postgres"
	}
	return goose.DialectSQLite3, "sqlite"
}

func gooseUp(t *testing.T, url string, files fs.FS, upTo int64) error {
	t.Helper()
	pool := databasetest.Connect(t, url)
	defer pool.Close()
	dialect, _ := kindOf(url)
	provider, err := goose.NewProvider(dialect, pool, files)
	if err != nil {
		t.Fatal(err)
	}
	_, err = provider.UpTo(t.Context(), upTo)
	return err
}

// firstRelease migrates as the first release does.
func firstRelease(t *testing.T, url string, upTo int64) error {
	t.Helper()
	_, folder := kindOf(url)
	files, err := fs.Sub(migrations.Files, folder)
	if err != nil {
		t.Fatal(err)
	}
	return gooseUp(t, url, files, upTo)
}

// otherProgram makes a table for each version, with goose.
func otherProgram(t *testing.T, url string, versions ...int64) {
	t.Helper()
	files := fstest.MapFS{}
	for _, version := range versions {
		files[fmt.Sprint(version, "_other.sql")] = &fstest.MapFile{Data: fmt.Appendf(nil, "-- +goose Up\nCREATE TABLE other_%d (id INTEGER);", version)}
	}
	noError(t, gooseUp(t, url, files, slices.Max(versions)))
	for _, version := range versions {
		wantColumn(t, url, fmt.Sprint("SELECT count(*) FROM other_", version), 0)
	}
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantMigrated starts three times at once, and wants every migration in force.
func wantMigrated(t *testing.T, url string) {
	t.Helper()
	var starts sync.WaitGroup
	for range 3 {
		starts.Go(func() {
			db, err := database.Open(t.Context(), url)
			if err != nil {
				t.Errorf("starting: %v", err)
				return
			}
			defer db.Close()
			if err := db.Reader.Exec("SELECT owner_id, value, origin FROM todos, secrets, relationship_head").Error; err != nil {
				t.Errorf("reading the tables: %v", err)
			}
		})
	}
	starts.Wait()
}

func TestMigrationsAreNumberedWithoutGapsAndOnlyGoUp(t *testing.T) {
	t.Parallel()
	for _, folder := range []string{"sqlite", "postgres"} {
		files, err := fs.ReadDir(migrations.Files, folder)
		noError(t, err)
		for i, file := range files {
			text, err := fs.ReadFile(migrations.Files, folder+"/"+file.Name())
			noError(t, err)
			if want := fmt.Sprintf("%05d_", i+1); !strings.HasPrefix(file.Name(), want) || strings.Contains(string(text), "+goose Down") {
				t.Errorf("got %s/%s, want a name that starts with %s, and no Down part", folder, file.Name(), want)
			}
		}
	}
}

func TestTheFirstReleasesLedgerIsAdoptedAndClosedToIt(t *testing.T) {
	t.Parallel()
	for upTo, want := range map[int64][]int{1: {0, 1, 4}, 3: {0, 1, 2, 3, 4}} {
		databasetest.Each(t, func(t *testing.T, url string) {
			noError(t, firstRelease(t, url, upTo))
			databasetest.Execute(t, url, "INSERT INTO todos VALUES (7, 'a', 'kept', false, 'ann')")
			wantMigrated(t, url)
			wantColumn(t, url, "SELECT position FROM todos", 7)
			wantColumn(t, url, selectGooseVersions, want...)
		})
	}
}

func TestAnotherProgramsLedgerIsNeverTouched(t *testing.T) {
	t.Parallel()
	for name, before := range map[string]func(*testing.T, string){
		"same numbers":   func(t *testing.T, url string) { otherProgram(t, url, 1, 2, 3) },
		"higher numbers": func(t *testing.T, url string) { otherProgram(t, url, 20240101120000) },
		"shared, so the first release skipped a migration": func(t *testing.T, url string) {
			otherProgram(t, url, 1)
			noError(t, firstRelease(t, url, 3))
		},
		"shared, after the first release": func(t *testing.T, url string) {
			noError(t, firstRelease(t, url, 3))
			otherProgram(t, url, 4, 5)
		},
	} {
		t.Run(name, func(t *testing.T) {
			databasetest.Each(t, func(t *testing.T, url string) {
				before(t, url)
				want := column[int64](t, url, selectGooseVersions)
				wantMigrated(t, url)
				wantColumn(t, url, selectGooseVersions, want...)
			})
		})
	}
}

func TestANewDatabaseStopsTheFirstReleaseAndLeavesGooseToOthers(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		wantMigrated(t, url)
		databasetest.Execute(t, url, "INSERT INTO todos VALUES (7, 'a', 'kept', false, 'ann')")
		wantError(t, firstRelease(t, url, 3), "version:1")
		wantColumn(t, url, "SELECT position FROM todos", 7)
		otherProgram(t, url, 1, 2)
		wantMigrated(t, url)
	})
}

func TestAnAdoptionThatFailsLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		noError(t, firstRelease(t, url, 2))
		databasetest.Execute(t, url, "CREATE TABLE relationship_file (obstacle TEXT)")
		_, err := database.Open(t.Context(), url)
		wantError(t, err, "relationship_file")
		wantColumn(t, url, selectGooseVersions, 0, 1, 2)

		databasetest.Execute(t, url, "DROP TABLE relationship_file")
		wantMigrated(t, url)
	})
}

func TestAnotherProgramsTableOfOurNameIsRefused(t *testing.T) {
	t.Parallel()
	for table, columns := range map[string]string{
		"todos":   "ID TEXT, Title TEXT, Completed BOOLEAN, OwnerID TEXT, Due TEXT",
		"secrets": "name TEXT, value TEXT",
	} {
		databasetest.Each(t, func(t *testing.T, url string) {
			otherProgram(t, url, 1, 2)
			databasetest.Execute(t, url, "CREATE TABLE "+table+" ("+columns+")")
			_, err := database.Open(t.Context(), url)
			wantError(t, err, "the table "+table+" is another program's")
		})
	}
}

func TestAStartInTheMiddleOfARestoreSaysSo(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		wantMigrated(t, url)
		databasetest.Execute(t, url, "DELETE FROM zentodo_migrations")
		_, err := database.Open(t.Context(), url)
		wantError(t, err, "as during a restore")
	})
}

func TestALibraryAdoptsTheFirstReleasesDatabase(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		noError(t, firstRelease(t, url, 3))
		databasetest.Execute(t, url, "INSERT INTO relationships VALUES ('doc', 'd', 'banned', 'user', 'eve', '')")
		db, err := database.OpenForLibrary(t.Context(), url)
		noError(t, err)
		noError(t, db.Close())
		wantColumn(t, url, db.Named("SELECT subject_id FROM relationships"), "eve")
		wantColumn(t, url, "SELECT count(*) FROM zentodo_entities", 0)
		wantColumn(t, url, selectGooseVersions, 0, 1, 2, 3, 4)
		wantMigrated(t, url)
	})
}
