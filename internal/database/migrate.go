package database

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"

	"github.com/zentodo/zentodo/migrations"
)

type dialect struct {
	goose           goose.Dialect
	folder          string
	hasVersionTable string
}

var (
	sqliteDialect = dialect{
		goose.DialectSQLite3, "sqlite",
		"SELECT count(*) > 0 FROM sqlite_master WHERE name = 'goose_db_version'",
	}
	postgresDialect = dialect{
		goose.DialectPostgres, "postgres",
		"SELECT to_regclass('goose_db_version') IS NOT NULL",
	}
)

func (d dialect) provider(pool *sql.DB) (*goose.Provider, error) {
	files, err := fs.Sub(migrations.Files, d.folder)
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(d.goose, pool, files, goose.WithDisableGlobalRegistry(true))
}

func (d dialect) migrate(ctx context.Context, pool *sql.DB) error {
	provider, err := d.provider(pool)
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}

// refuseNewer only reads. goose would accept a version that it does not know.
func (d dialect) refuseNewer(ctx context.Context, pool *sql.DB) error {
	var migrated bool
	if err := pool.QueryRowContext(ctx, d.hasVersionTable).Scan(&migrated); err != nil || !migrated {
		return err
	}
	var version int64
	if err := pool.QueryRowContext(ctx, "SELECT coalesce(max(version_id), 0) FROM goose_db_version").Scan(&version); err != nil {
		return err
	}
	provider, err := d.provider(pool)
	if err != nil {
		return err
	}
	sources := provider.ListSources()
	if known := sources[len(sources)-1].Version; version > known {
		return fmt.Errorf("a newer zentodo wrote this database (version %d; this one knows up to %d), so it was left untouched; upgrade zentodo", version, known)
	}
	return nil
}
