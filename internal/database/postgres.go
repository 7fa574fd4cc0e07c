package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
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
	db.name = fmt.Sprintf("PostgreSQL, %s on %s:%d", config.Database, config.Host, config.Port)

	pool := stdlib.OpenDB(*config)
	pool.SetMaxOpenConns(postgresConnections)
	pool.SetMaxIdleConns(postgresConnections)
	pool.SetConnMaxLifetime(30 * time.Minute)
	db.closers = append(db.closers, pool.Close)

	if err := migrateOnce(ctx, pool); err != nil {
		return fmt.Errorf("%s: %w", db.name, err)
	}
	db.Writer, err = gorm.Open(postgres.New(postgres.Config{Conn: pool}), gormConfig())
	db.Reader = db.Writer
	return err
}

// migrateOnce lets one replica migrate while the others wait. goose's own lock
// does not cover the making of its version table.
func migrateOnce(ctx context.Context, pool *sql.DB) error {
	lock, err := pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer lock.Rollback() //nolint:errcheck // The transaction only holds the lock.
	if _, err := lock.ExecContext(ctx, "SELECT pg_advisory_xact_lock($1)", migrationLock); err != nil {
		return err
	}
	if err := postgresDialect.refuseNewer(ctx, pool); err != nil {
		return err
	}
	return postgresDialect.migrate(ctx, pool)
}
