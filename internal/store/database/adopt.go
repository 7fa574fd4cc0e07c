package database

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
)

// gooseLedger is where the first release listed its migrations, as does every
// other program that uses goose.
const gooseLedger = "goose_db_version"

// releasedTables has a table of each migration of the first release.
var releasedTables = []struct{ name, columns string }{
	{"todos", "position id title completed owner_id"},
	{"secrets", "name value"},
	{"relationship_head", "id origin revision stamp"},
}

const (
	nodeBackendColumns = "id title completed ownerid"

	// Without its rows in gooseLedger, the first release starts again at
	// migration 1. On PostgreSQL that fails. On SQLite it would rebuild the
	// todos, unless the name that it moves them to is taken.
	blockFirstMigration = `CREATE VIEW IF NOT EXISTS adopted_todos AS
		SELECT 'This view keeps an older zentodo from migrating this database again.' AS purpose`
)

// adopt returns the migrations that the first release has applied. It goes by
// the tables, since a row in gooseLedger may be another program's, which made
// that release skip the migration of the same number.
func (d dialect) adopt(ctx context.Context, tx *sql.Tx, opener opener) (adopted []int, err error) {
	var taken []string
	for i, table := range releasedTables {
		names, err := list[string](ctx, tx, d.columns, table.name)
		if err != nil {
			return nil, err
		}
		switch columns := strings.Join(names, " "); {
		case columns == table.columns:
			adopted = append(adopted, i+1)
		case columns == "", columns == nodeBackendColumns && table.name == "todos" && d == sqliteDialect:
		default:
			taken = append(taken, table.name)
		}
	}
	if opener == library { // It needs none of those names, and a program may have copied the Todo tables.
		taken = nil
		if !slices.Contains(adopted, len(releasedTables)) {
			return nil, nil
		}
	}
	listed, err := d.versions(ctx, tx, gooseLedger)
	if err != nil {
		return nil, err
	}
	// A first start that was cut short leaves only the first tables. Their shapes
	// are common, so they count only with a ledger that lists just them.
	onlyOurs := slices.Contains(adopted, 1) && slices.Equal(listed, append([]int{0}, adopted...))
	if !onlyOurs && !slices.Contains(adopted, len(releasedTables)) {
		for _, version := range adopted {
			taken = append(taken, releasedTables[version-1].name)
		}
	}
	if len(taken) > 0 {
		return nil, errTaken(taken[0])
	}
	if onlyOurs {
		// The first release refuses a version beyond its own, and says why.
		_, err = tx.ExecContext(ctx, "INSERT INTO "+gooseLedger+" (version_id, is_applied) VALUES ($1, true)", len(releasedTables)+1)
	}
	return adopted, err
}

// refuseTakenNames is for a server in a database that a library began. On SQLite,
// migration 1 would rebuild the program's own todos.
func (d dialect) refuseTakenNames(ctx context.Context, tx *sql.Tx, pending []int) error {
	for i, table := range releasedTables {
		if !slices.Contains(serverMigrations, i+1) || !slices.Contains(pending, i+1) {
			continue
		}
		if found, err := d.hasTable(ctx, tx, table.name); err != nil || found {
			return cmp.Or(err, errTaken(table.name))
		}
	}
	return nil
}

func errTaken(table string) error {
	return fmt.Errorf("the table %s is another program's, and zentodo needs that name; give zentodo a database or a schema of its own", table)
}
