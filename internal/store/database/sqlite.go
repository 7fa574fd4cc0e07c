package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/authzen"
)

const (
	patient = "_busy_timeout=30000"
	// The driver's default, synchronous=NORMAL, can lose an answered write
	// when the power fails.
	writerOptions = patient + "&_journal_mode=WAL&_synchronous=FULL&_txlock=immediate&_stmt_cache_size=16"
	readerOptions = patient + "&_query_only=true&_stmt_cache_size=16"

	readerConnections = 8
)

func (db *DB) openSQLite(ctx context.Context, location string) error {
	path, err := sqlitePath(location)
	if err != nil {
		return err
	}
	if db.opener == onlooker {
		return db.readSQLite(ctx, path)
	}
	if path, err = createPrivately(path); err != nil {
		return err
	}
	db.name, db.path = "SQLite, "+path, path
	if db.file, err = os.Stat(path); err != nil {
		return err
	}

	if err := db.claim(); err != nil {
		return err
	}
	if err := db.connectSQLite(ctx, path); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// claim keeps a server, which takes itself for the only writer of facts, apart
// from all others.
func (db *DB) claim() error {
	lock := flock.New(db.path + ".server.lock")
	var try func() (bool, error)
	var refusal string
	switch db.opener {
	case command, onlooker:
		return nil
	case server:
		try, refusal = lock.TryLock, "another zentodo server is using %s, or an import or a program with a PDP inside is; stop it, give this one its own DATA_DIR, or use PostgreSQL for replicas"
	case importer:
		try, refusal = lock.TryLock, "a zentodo server or another import is using %s; stop it first"
	case library:
		try, refusal = lock.TryRLock, "a zentodo server is using %s; stop it, or share a PostgreSQL database with it"
	}
	if locked, err := try(); !locked {
		return cmp.Or(err, fmt.Errorf(refusal, db.path))
	}
	db.closers = append(db.closers, lock.Unlock)
	return nil
}

var errReplaced = &authzen.Error{Status: http.StatusServiceUnavailable,
	Message: "the SQLite file was replaced or removed while in use; put it back, or stop the server and restore it as the docs say"}

// InPlace fails where an SQLite file is no longer the one that was opened.
// SQLite would go on with the old one, and what it wrote there would be lost.
func (db *DB) InPlace() error {
	if db.Postgres {
		return nil
	}
	if now, err := os.Stat(db.path); err != nil || !os.SameFile(db.file, now) {
		return errReplaced
	}
	return nil
}

// IsLocked reports whether SQLite gave up waiting for another writer. The
// driver's type of error is absent from a build without cgo.
func IsLocked(err error) bool {
	return err != nil && strings.Contains(err.Error(), "database is locked")
}

func (db *DB) connectSQLite(ctx context.Context, path string) error {
	// A command such as `zentodo token` may meet the server's first start.
	lock := flock.New(path + ".migration.lock")
	if _, err := lock.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return err
	}
	defer lock.Close()

	// Even the switch to WAL writes to the file, so look before that.
	probe, err := sql.Open(sqlite.DriverName, sqliteDSN(path, patient))
	if err != nil {
		return err
	}
	applied, err := sqliteDialect.applied(ctx, probe)
	if err := errors.Join(err, probe.Close()); err != nil {
		return err
	}

	writer, err := db.sqlitePool(path, writerOptions, 1)
	if err != nil {
		return err
	}
	// A command need not wait for a running server's write.
	if len(sqliteDialect.pending(applied, db.opener)) > 0 {
		if err := migrateSQLite(ctx, writer, db.opener); err != nil {
			return err
		}
	}
	reader, err := db.sqlitePool(path, readerOptions, readerConnections)
	if err != nil {
		return err
	}
	if db.naming, err = sqliteDialect.naming(ctx, reader); err != nil {
		return err
	}
	if db.Writer, err = gorm.Open(sqlite.New(sqlite.Config{Conn: writer}), gormConfig()); err != nil {
		return err
	}
	db.Reader, err = gorm.Open(sqlite.New(sqlite.Config{Conn: reader}), gormConfig())
	return err
}

func migrateSQLite(ctx context.Context, writer *sql.DB, opener opener) error {
	tx, err := writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit there is nothing to undo.
	if err := sqliteDialect.migrate(ctx, tx, opener); err != nil {
		return err
	}
	return tx.Commit()
}

func (db *DB) sqlitePool(path, options string, connections int) (*sql.DB, error) {
	pool, err := sql.Open(sqlite.DriverName, sqliteDSN(path, options))
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	db.closers = append(db.closers, pool.Close)
	return pool, nil
}

// sqliteDSN escapes the path, which may hold "?", "#" or "%".
func sqliteDSN(path, options string) string {
	return "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath() + "?" + options
}

// sqlitePath accepts a plain path, or one behind sqlite: or file:.
func sqlitePath(location string) (string, error) {
	path, isURL := location, false
	for _, scheme := range []string{"sqlite://", "sqlite:", "file://", "file:"} {
		path, isURL = strings.CutPrefix(location, scheme)
		if isURL {
			break
		}
	}
	switch {
	case strings.Contains(path, "://"), strings.Contains(path, "dbname="), strings.Contains(path, "password="):
		return "", errors.New("must be the path of an SQLite file, or start with postgres://")
	case path == "", strings.HasPrefix(path, ":memory:"):
		return "", errors.New("must name a file, since an answered write has to be on disk")
	case isURL && strings.Contains(path, "?"):
		return "", errors.New("takes no SQLite options; give the file's path alone")
	}
	return filepath.Abs(path)
}

// createPrivately makes the file, which will hold keys, readable by its owner
// alone. It returns the real path, so that a link cannot evade the lock.
func createPrivately(path string) (string, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	// An existing file is not opened here: closing it would drop the POSIX
	// locks that SQLite holds on it in this process.
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		var file *os.File
		if file, err = os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600); err == nil {
			err = file.Close()
		}
	} else if err == nil && info.IsDir() {
		err = fmt.Errorf("%s is a folder, not a database file", path)
	}
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}
