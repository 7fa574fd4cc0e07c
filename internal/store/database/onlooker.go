package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/jackc/pgx/v5"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
)

func (db *DB) readSQLite(ctx context.Context, path string) (err error) {
	db.name, db.path = "SQLite, "+path, path
	if db.file, err = os.Stat(path); err != nil {
		return fmt.Errorf("no database to read: %w", err)
	}
	reader, err := db.sqlitePool(path, readerOptions+"&mode=ro", readerConnections)
	if err != nil {
		return err
	}
	if db.naming, err = sqliteDialect.inspect(ctx, reader); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	db.Reader, err = gorm.Open(sqlite.New(sqlite.Config{Conn: reader}), gormConfig())
	db.Writer = db.Reader
	return err
}

// inspectPostgres returns the schema of the tables.
func (db *DB) inspectPostgres(ctx context.Context, config *pgx.ConnConfig, searchPath string) (schema string, err error) {
	pool := sql.OpenDB(newConnector(config, ""))
	defer pool.Close()
	tx, err := pool.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return "", err
	}
	defer tx.Rollback() //nolint:errcheck // It has only read.
	if schema, err = findSchema(ctx, tx, searchPath); err != nil {
		return "", err
	}
	if _, err := tx.ExecContext(ctx, "SET LOCAL "+searchOnly(schema)); err != nil {
		return "", err
	}
	db.naming, err = postgresDialect.inspect(ctx, tx)
	return schema, err
}

// historyMigration adds only tables that no fact is read from.
const historyMigration = 9

// inspect refuses a database whose facts it would take a migration to read.
func (d dialect) inspect(ctx context.Context, db querier) (naming, error) {
	applied, err := d.applied(ctx, db)
	if err != nil {
		return "", err
	}
	if slices.ContainsFunc(d.pending(applied, library), func(version int) bool { return version != historyMigration }) {
		return "", errors.New("this version of zentodo has not made or upgraded the tables there, and reading changes nothing; start the server on it first")
	}
	return d.naming(ctx, db)
}
