package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/zentodo/zentodo/migrations"
)

// ledger is the table that lists the applied migrations.
const ledger = "zentodo_migrations"

var errEmptyLedger = errors.New("the database is not whole, as during a restore: " + ledger + " is empty; start again once the restore has ended")

// An import may yet be refused, and the earlier release could not open an upgraded database.
var errEarlierFormat = errors.New("an earlier zentodo made this database, and an import upgrades nothing, so it was left untouched; name a new, empty one")

type dialect struct {
	folder string
	// columns is a query for the column names of the table $1, in order.
	columns string
}

var (
	sqliteDialect   = dialect{"sqlite", "SELECT lower(name) FROM pragma_table_info($1) ORDER BY cid"}
	postgresDialect = dialect{"postgres", `SELECT attname::text FROM pg_attribute
		WHERE attrelid = to_regclass($1::text) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`}
)

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// list returns the one column of a query.
func list[T any](ctx context.Context, db querier, query string, args ...any) (values []T, err error) {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var value T
		if err := rows.Scan(&value); err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, rows.Err()
}

// files returns the migrations; the first is version 1.
func (d dialect) files() []string {
	names, _ := fs.Glob(migrations.Files, d.folder+"/*.sql") // The pattern is valid.
	return names
}

// versions returns the versions in a ledger, or none where there is no such table.
func (d dialect) versions(ctx context.Context, db querier, table string) ([]int, error) {
	columns, err := list[string](ctx, db, d.columns, table)
	if err != nil || !slices.Contains(columns, "version_id") {
		return nil, err
	}
	return list[int](ctx, db, "SELECT version_id FROM "+table+" ORDER BY version_id")
}

// applied returns the versions in our ledger, and refuses one that it does not
// know. It only reads.
func (d dialect) applied(ctx context.Context, db querier) ([]int, error) {
	versions, err := d.versions(ctx, db, ledger)
	if err != nil || len(versions) == 0 {
		return nil, err
	}
	if version, known := slices.Max(versions), len(d.files()); version > known {
		return nil, fmt.Errorf("a newer zentodo wrote this database (version %d; this one knows up to %d), so it was left untouched; upgrade zentodo", version, known)
	}
	return versions, nil
}

// serverMigrations make and change the tables that only the server needs.
var serverMigrations = []int{1, 2, 6, 7}

// pending returns the versions that an opener needs, and that are not applied.
func (d dialect) pending(applied []int, opener opener) (versions []int) {
	for i := range d.files() {
		if !slices.Contains(applied, i+1) && (opener != library || !slices.Contains(serverMigrations, i+1)) {
			versions = append(versions, i+1)
		}
	}
	return versions
}

// migrate brings the database to the latest version. It all happens in the
// caller's one transaction, so a crash leaves nothing half done, and a pooler
// needs no second connection for it.
func (d dialect) migrate(ctx context.Context, tx *sql.Tx, opener opener) error {
	applied, err := d.applied(ctx, tx)
	if err != nil {
		return err
	}
	names, err := d.naming(ctx, tx)
	if err != nil {
		return err
	}
	if len(applied) > 0 {
		err = d.refuseTakenNames(ctx, tx, d.pending(applied, opener))
	} else {
		applied, err = d.startLedger(ctx, tx, opener)
		if len(applied) == 0 && opener == library {
			names = prefixed
		}
	}
	if err != nil {
		return err
	}
	if opener == importer && len(applied) > 0 && len(d.pending(applied, library)) > 0 {
		return errEarlierFormat
	}
	pending := d.pending(applied, opener)
	for _, version := range pending {
		name := d.files()[version-1]
		if err := runFile(ctx, tx, name, names); err != nil {
			return fmt.Errorf("migration %s: %w", name, err)
		}
	}
	return d.record(ctx, tx, pending)
}

// startLedger makes the ledger, with the versions that the first release applied.
func (d dialect) startLedger(ctx context.Context, tx *sql.Tx, opener opener) (adopted []int, err error) {
	if found, err := d.hasTable(ctx, tx, ledger); err != nil || found {
		return nil, cmp.Or(err, errEmptyLedger)
	}
	if adopted, err = d.adopt(ctx, tx, opener); err != nil {
		return nil, err
	}
	if _, err := tx.ExecContext(ctx, "CREATE TABLE "+ledger+" (version_id BIGINT PRIMARY KEY)"); err != nil {
		return nil, fmt.Errorf("making the table %s: %w", ledger, err)
	}
	return adopted, d.record(ctx, tx, adopted)
}

func (d dialect) record(ctx context.Context, tx *sql.Tx, versions []int) (err error) {
	for _, version := range versions {
		if _, err := tx.ExecContext(ctx, "INSERT INTO "+ledger+" VALUES ($1)", version); err != nil {
			return err
		}
	}
	if slices.Contains(versions, 1) && d == sqliteDialect {
		_, err = tx.ExecContext(ctx, blockFirstMigration)
	}
	return err
}

func runFile(ctx context.Context, tx *sql.Tx, name string, names naming) error {
	statements, err := fs.ReadFile(migrations.Files, name)
	if err == nil {
		_, err = tx.ExecContext(ctx, names.apply(string(statements)))
	}
	return err
}
