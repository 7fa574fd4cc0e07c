package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
)

const (
	postgresConnections = 16
	// migrationLock is an advisory lock's key: "zentodo" in ASCII.
	migrationLock = 0x7a656e746f646f
)

func (db *DB) openPostgres(ctx context.Context, url string) error {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The parser's message may quote the password.
		return errors.New("is not a valid PostgreSQL URL; write postgres://user:password@host:5432/database, with special characters percent-encoded")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 5 * time.Second
	}
	config.ValidateConnect = primaryOnly(config.ValidateConnect)
	// A pooler would refuse this parameter, or drop it without a word.
	searchPath := config.RuntimeParams["search_path"]
	delete(config.RuntimeParams, "search_path")
	db.name = fmt.Sprintf("PostgreSQL, %s on %s:%d", config.Database, config.Host, config.Port)

	prepare := db.migratePostgres
	if db.opener == onlooker {
		prepare = db.inspectPostgres
	}
	schema, err := prepare(ctx, config, searchPath)
	if err != nil {
		return fmt.Errorf("%s: %w", db.name, err)
	}
	if schema != "public" {
		db.name += ", schema " + schema
	}
	pool := sql.OpenDB(newConnector(config, schema))
	pool.SetMaxOpenConns(postgresConnections)
	pool.SetMaxIdleConns(postgresConnections)
	pool.SetConnMaxLifetime(30 * time.Minute)
	db.closers = append(db.closers, pool.Close)
	db.Schema = schema
	// Behind a pooler, the URL may have another name for it.
	if err := pool.QueryRowContext(ctx, "SELECT current_database()::text").Scan(&db.catalog); err != nil {
		return fmt.Errorf("%s: %w", db.name, err)
	}

	db.Writer, err = gorm.Open(postgres.New(postgres.Config{Conn: pool}), gormConfig())
	db.Reader = db.Writer
	return err
}

// migratePostgres lets one replica migrate while the others wait, and returns
// the schema of the tables.
func (db *DB) migratePostgres(ctx context.Context, config *pgx.ConnConfig, searchPath string) (schema string, err error) {
	pool := sql.OpenDB(newConnector(config, ""))
	defer pool.Close()
	// At a stricter level, a replica that waited would not see the other's work.
	tx, err := pool.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return "", err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit there is nothing to undo.
	if _, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock($1)", migrationLock); err != nil {
		return "", err
	}
	if schema, err = findSchema(ctx, tx, searchPath); err != nil {
		return "", err
	}
	if _, err := tx.ExecContext(ctx, "SET LOCAL "+searchOnly(schema)); err != nil {
		return "", err
	}
	if err := refuseDuringRestore(ctx, tx, db.opener); err != nil {
		return "", err
	}
	if err := postgresDialect.migrate(ctx, tx, db.opener); err != nil {
		return "", err
	}
	if db.naming, err = postgresDialect.naming(ctx, tx); err != nil {
		return "", err
	}
	return schema, tx.Commit()
}

// refuseDuringRestore keeps a start from making tables where pg_restore has
// just dropped them, or is about to make them. The restore would fail on those,
// and every replica would answer from them, without the backup's bans.
func refuseDuringRestore(ctx context.Context, tx *sql.Tx, opener opener) error {
	applied, err := postgresDialect.applied(ctx, tx)
	if err != nil || len(postgresDialect.pending(applied, opener)) == 0 {
		return err
	}
	restores, err := list[int](ctx, tx, "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pg_restore'")
	if err == nil && len(restores) > 0 {
		err = fmt.Errorf("pg_restore is at work in this database (process %d), so no table was made; start again once it has ended", restores[0])
	}
	return err
}
