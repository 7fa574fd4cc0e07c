// Package sqlstore keeps a PDP's facts in SQLite or PostgreSQL, where they
// outlive the process and are shared with its replicas.
//
// The database may be the program's own. The names of the tables made there all
// start with zentodo_, and no other table is changed.
package sqlstore

import (
	"context"
	"fmt"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
)

// DB is an open database, for the Database of a pdp.Config. Any number of PDPs
// may use one database, and each answers with all that the others have written.
type DB struct{ db *database.DB }

// Open opens the database at url, and makes or migrates the PDP's tables. The
// url is postgres://…, or the path of an SQLite file, which is made if it is
// absent and is put in WAL mode. A file that a zentodo server is using is refused.
func Open(ctx context.Context, url string) (*DB, error) {
	db, err := database.OpenForLibrary(ctx, url)
	if err != nil {
		return nil, fmt.Errorf("the PDP's database: %w", err)
	}
	return &DB{db}, nil
}

// Close releases the connections. Questions that need facts fail from then on.
func (db *DB) Close() error { return db.db.Close() }

// FactStore is for package pdp alone.
func (db *DB) FactStore() facts.Store { return factstore.New(db.db) }
