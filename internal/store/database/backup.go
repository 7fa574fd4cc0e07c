package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"gorm.io/driver/sqlite"
)

// Backup copies one consistent state of the SQLite database at url, which may
// be in use, to a new file. It does not migrate, so it can precede an upgrade.
func Backup(ctx context.Context, url, target string) error {
	if IsPostgres(url) {
		return errors.New("the database is PostgreSQL; back it up with pg_dump")
	}
	source, err := sqlitePath(url)
	if err != nil {
		return fmt.Errorf("DATABASE_URL: %w", err)
	}
	if _, err := os.Stat(source); err != nil {
		return fmt.Errorf("no database to back up: %w", err)
	}
	if _, err := os.Lstat(target); err == nil {
		return fmt.Errorf("%s exists already, and a backup overwrites nothing", target)
	}

	// The copy gets its name only when it is whole and on disk.
	partial, err := os.CreateTemp(filepath.Dir(target), filepath.Base(target)+".partial-")
	if err != nil {
		return err
	}
	defer os.Remove(partial.Name())
	defer partial.Close()

	pool, err := sql.Open(sqlite.DriverName, sqliteDSN(source, patient))
	if err != nil {
		return err
	}
	defer pool.Close()
	// An absolute path cannot be taken for a file: URI.
	partialPath, err := filepath.Abs(partial.Name())
	if err != nil {
		return err
	}
	if _, err := pool.ExecContext(ctx, "VACUUM INTO ?", partialPath); err != nil {
		return fmt.Errorf("copying %s: %w", source, err)
	}
	if err := partial.Sync(); err != nil {
		return err
	}
	return os.Rename(partialPath, target)
}
