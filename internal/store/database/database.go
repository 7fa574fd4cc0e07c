// Package database opens, migrates and backs up the SQLite or PostgreSQL
// database, and keeps the generated secrets in it.
package database

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

// DB is an open database at the current version.
type DB struct {
	// Reader is for queries, and Writer for whatever changes data. On SQLite
	// the Writer has one connection, so writers queue in order instead of
	// polling for the file's lock, and its transactions are immediate. On
	// PostgreSQL they are one pool.
	Reader, Writer *gorm.DB
	// Postgres is true where other servers may share the database.
	Postgres bool
	// Shared is true where others may write facts while this is open.
	Shared bool
	// Schema has the tables, on PostgreSQL.
	Schema string

	opener  opener
	naming  naming
	name    string
	catalog string      // PostgreSQL's name for the database
	path    string      // of an SQLite file
	file    fs.FileInfo // which was there when it was opened
	closers []func() error
}

// opener is the kind of process that has a database open.
type opener uint8

const (
	command opener = iota
	server
	// A library is a guest in another program's database.
	library
	// An onlooker only reads the facts.
	onlooker
	// An importer replaces the facts, which a server on SQLite would not notice.
	importer
)

// Open opens and migrates the database at url: postgres://…, or an SQLite
// file, which is made if it is absent. A server may be running on it.
func Open(ctx context.Context, url string) (*DB, error) {
	return open(ctx, url, command)
}

// OpenForServer is like [Open], and refuses an SQLite file that another server
// has: each would answer from its own stale copy of the facts.
func OpenForServer(ctx context.Context, url string) (*DB, error) {
	return open(ctx, url, server)
}

// OpenForLibrary is like [Open], and makes only the tables of the facts. Several
// programs may share an SQLite file, but not with a server.
func OpenForLibrary(ctx context.Context, url string) (*DB, error) {
	return open(ctx, url, library)
}

// OpenForImport is like [OpenForServer], and keeps servers off an SQLite file.
// It refuses a database of an earlier format.
func OpenForImport(ctx context.Context, url string) (*DB, error) {
	return open(ctx, url, importer)
}

// OpenToRead opens a database that exists, for its facts. It makes, migrates and
// locks nothing, so a server may be running on it.
func OpenToRead(ctx context.Context, url string) (*DB, error) {
	return open(ctx, url, onlooker)
}

func open(ctx context.Context, url string, opener opener) (*DB, error) {
	db := &DB{Postgres: IsPostgres(url), Shared: IsPostgres(url) || opener == library || opener == onlooker, opener: opener}
	var err error
	if db.Postgres {
		err = db.openPostgres(ctx, url)
	} else {
		err = db.openSQLite(ctx, url)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// IsPostgres tells a PostgreSQL URL from the name of an SQLite file.
func IsPostgres(url string) bool {
	return strings.HasPrefix(url, "postgres://") || strings.HasPrefix(url, "postgresql://")
}

// GORM's logger would print users' text and secrets; callers log the errors.
func gormConfig() *gorm.Config {
	return &gorm.Config{Logger: logger.Discard, SkipDefaultTransaction: true}
}

// String names the database, without credentials.
func (db *DB) String() string { return db.name }

// Is reports whether a connection leads to this database, given PostgreSQL's
// current_database() or the path of SQLite's file.
func (db *DB) Is(name string) bool {
	if db.Postgres {
		return name == db.catalog
	}
	file, err := os.Stat(name)
	return err == nil && os.SameFile(db.file, file)
}

// Ping reports whether the database answers a query.
func (db *DB) Ping(ctx context.Context) error {
	if err := db.InPlace(); err != nil {
		return err
	}
	var count int
	return db.Reader.WithContext(ctx).Raw("SELECT count(*) FROM secrets").Scan(&count).Error
}

// Close releases the connections and locks.
func (db *DB) Close() error {
	var err error
	for _, release := range slices.Backward(db.closers) {
		err = errors.Join(err, release())
	}
	db.closers = nil
	return err
}
