package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/store/spicedb"
)

// Export writes one moment of a store, which may be in use, to a new file that
// only its owner can read.
func Export(ctx context.Context, from Store, path string, progress Progress) (counts Counts, err error) {
	if _, err := os.Lstat(path); err == nil {
		return nil, errExists(path)
	}
	db, err := database.OpenToRead(ctx, from.DatabaseURL)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	m, err := from.freeze(ctx, db)
	if err != nil {
		return nil, err
	}
	defer m.end()
	err = publish(path, func(out io.Writer) (err error) {
		counts, err = m.write(ctx, out, newMeter("Writing", progress, 0))
		return err
	})
	return counts, err
}

// maxStill is how long the servers' writes may wait for SpiceDB to answer us.
const maxStill = 5 * time.Second

// moment is a store as it was at one time.
type moment struct {
	session
	remote *spicedb.Snapshot // nil where the database has the relationships
}

func (from Store) freeze(ctx context.Context, db *database.DB) (m moment, err error) {
	if from.SpiceDB != nil {
		// The database stands still while each of the two fixes its moment.
		writable, err := database.Open(ctx, from.DatabaseURL)
		if err != nil {
			return m, err
		}
		defer writable.Close()
		still, err := beginAlone(ctx, writable)
		if err != nil {
			return m, err
		}
		defer still.end()
		briefly, cancel := context.WithTimeout(ctx, maxStill)
		defer cancel()
		now, err := from.SpiceDB.Snapshot(briefly)
		if err != nil {
			return m, fmt.Errorf("SPICEDB_URL: %w", err)
		}
		m.remote = &now
	}
	if m.session, err = beginReading(ctx, db); err != nil {
		return m, err
	}
	if err = m.whole(ctx); err != nil {
		m.end()
	}
	return m, err
}

// whole fails where the settings name only a part of the data.
func (m moment) whole(ctx context.Context) error {
	if err := factstore.New(m.db).In(m.Tx).Whole(ctx); err != nil {
		return err
	}
	noted, err := m.notes(ctx)
	switch {
	case err != nil:
		return err
	case m.remote == nil && noted.Remote != nil:
		return errors.New("the relationships of this database are in SpiceDB, and would be left behind; set SPICEDB_URL and SPICEDB_TOKEN, as for the server")
	case m.remote == nil:
		return nil
	}
	if n, err := m.count(ctx, "("+m.query(relationships)+") AS own"); err != nil {
		return err
	} else if n > 0 {
		return fmt.Errorf("SPICEDB_URL is set, but the database has %d relationships of its own, which would be left behind; "+
			"export without SPICEDB_URL, and set it for the import", n)
	}
	return m.remote.Whole(ctx, noted)
}

func (m moment) write(ctx context.Context, out io.Writer, meter *meter) (Counts, error) {
	w := newWriter(out)
	for _, t := range tables {
		made, err := m.count(ctx, "zentodo_migrations WHERE version_id = $1", t.migration)
		if err != nil {
			return nil, err
		}
		rows := m.rows(ctx, t)
		switch {
		case made == 0: // A table of that name is another program's.
			rows = noRows
		case t == notes:
			rows = converted(rows, keptIn(nil))
		case t == relationships && m.remote != nil:
			rows = converted(m.remote.All(ctx), rowOf)
		}
		if err := w.table(t, meter.watch(t, rows)); err != nil {
			return nil, err
		}
	}
	return meter.counts, w.close()
}

func errExists(path string) error {
	return fmt.Errorf("%s exists already, and an export overwrites nothing", path)
}

// publish gives a file its name only when it is whole and on disk.
func publish(path string, write func(io.Writer) error) error {
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(partial.Name())
	defer partial.Close()
	if err := write(partial); err != nil {
		return err
	}
	if err := partial.Sync(); err != nil {
		return err
	}
	// Unlike a rename, a link fails where the name was taken in the meantime.
	if err := os.Link(partial.Name(), path); err != nil {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return errExists(path)
		}
		if err := os.Rename(partial.Name(), path); err != nil { // Not every disk has links.
			return err
		}
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		defer folder.Close()
		_ = folder.Sync() // Not every system can.
	}
	return nil
}
