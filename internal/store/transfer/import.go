package transfer

import (
	"context"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/store/spicedb"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Options are an import's.
type Options struct {
	// Schema has the policy folder's .zed files, which only SpiceDB needs.
	Schema []policyfile.File
	// WithoutOrphans leaves out what SpiceDB cannot keep, instead of refusing.
	WithoutOrphans bool
	// Recorded gives the import an entry in the history, where one can be kept.
	Recorded bool
	Progress Progress
}

// Imported is what an import has done.
type Imported struct {
	Target string
	Counts Counts
	// Orphans were left out.
	Orphans int64
	// ReplacedKeys says that a server may be running with the store's former keys.
	ReplacedKeys bool
}

// importer is one import.
type importer struct {
	Store
	Options
	Imported
	file   *os.File
	rows   int64
	digest []byte            // of the file's relationships.txt, if it has one
	remote *spicedb.Importer // nil without SpiceDB
	db     *database.DB
}

// Import fills a store that has no data from an export. The database gets all
// of it in one transaction. With SpiceDB it first gives up its version, so
// that no server answers from facts until that transaction has committed.
func Import(ctx context.Context, path string, to Store, options Options) (_ Imported, err error) {
	im := &importer{Store: to, Options: options}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Imported{}, fmt.Errorf("%s is not a plain file; an import reads its file twice, first to check it", path)
	}
	if im.file, err = os.Open(path); err != nil {
		return Imported{}, err
	}
	defer im.file.Close()
	if to.SpiceDB != nil {
		if im.remote, err = to.SpiceDB.NewImporter(ctx, options.Schema); err != nil {
			return Imported{}, fmt.Errorf("the schema for %s: %w", to.SpiceDB, err)
		}
	}
	if err := im.check(ctx); err != nil {
		return Imported{}, fmt.Errorf("%s: %w", path, err)
	}
	if im.db, err = database.OpenForImport(ctx, to.DatabaseURL); err != nil {
		return Imported{}, err
	}
	defer im.db.Close()
	im.Target = im.db.String()
	if to.SpiceDB == nil {
		err = im.whileEmpty(ctx, im.fill)
		if err == nil && im.db.Postgres {
			time.Sleep(facts.TrustFor) // Until then, a running server may answer its own zookies from its old copy.
		}
		return im.Imported, err
	}

	im.Target += " and " + to.SpiceDB.String()
	if err := im.whileEmpty(ctx, im.markUnfinished); err != nil {
		return Imported{}, err
	}
	if err := im.whileEmpty(ctx, im.fill); err != nil {
		return Imported{}, fmt.Errorf("%w\nThe import is unfinished, and servers refuse the store until you have run it again", err)
	}
	if err := im.remote.Open(context.WithoutCancel(ctx)); err != nil {
		return Imported{}, fmt.Errorf("all was imported, and a server will take the last step when it starts: %w", err)
	}
	return im.Imported, nil
}

func (im *importer) read(ctx context.Context, m *meter, use func(*table, iter.Seq2[row, error]) error) error {
	if _, err := im.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return read(ctx, im.file, func(t *table, rows iter.Seq2[row, error]) error { return use(t, m.watch(t, rows)) })
}

// check reads the whole file before anything is changed.
func (im *importer) check(ctx context.Context) error {
	var examples []string
	var expired int64
	m := newMeter("Checking", im.Progress, 0)
	err := im.read(ctx, m, func(t *table, rows iter.Seq2[row, error]) error {
		for r, err := range rows {
			if err != nil {
				return err
			} else if t == loadedFile {
				im.digest, _ = r[1].([]byte)
			}
			if t != relationships {
				continue
			}
			if s, err := relationshipOf(r); err != nil {
				return fmt.Errorf("the file is damaged at relationship %d: %w", m.counts[t.name], err)
			} else if im.remote == nil {
				continue
			} else if s.Expired(time.Now()) {
				expired++
			} else if misfit := im.remote.Check(s); misfit != nil {
				im.Orphans++
				if im.Orphans <= 5 {
					examples = append(examples, fmt.Sprintf("%.200s: %v", s, misfit))
				}
			}
		}
		return nil
	})
	if err == nil && im.Orphans > 0 && !im.WithoutOrphans {
		err = fmt.Errorf("the schema has no place for %d of its %d relationships, and SpiceDB cannot keep such orphans; nothing was imported. The first:\n  %s\n"+
			"Set POLICY_DIR to a folder whose schema allows them, or leave them out with --without-orphans, which ends any bans among them",
			im.Orphans, m.counts[relationships.name], strings.Join(examples, "\n  "))
	}
	im.Counts, im.rows = m.counts, m.done
	im.Counts[relationships.name] -= im.Orphans + expired
	return err
}

// whileEmpty commits a change, unless the store has data.
func (im *importer) whileEmpty(ctx context.Context, change func(context.Context, session) error) error {
	s, err := beginAlone(ctx, im.db)
	if err != nil {
		return err
	}
	defer s.end()
	if err := refuseData(ctx, s, im.SpiceDB); err != nil {
		return err
	}
	if err := refuseOtherLines(ctx, s, im.digest); err != nil {
		return err
	}
	keys, err := s.count(ctx, "secrets WHERE name <> $1", unfinished)
	if err != nil {
		return err
	}
	im.ReplacedKeys = keys > 0
	if err := change(ctx, s); err != nil {
		return err
	}
	return s.Commit()
}

// unfinished names the row of secrets that an import has until it ends. Its
// value is the SpiceDB that was found without data, and now has the import's.
const unfinished = "unfinished_import"

func (im *importer) markUnfinished(ctx context.Context, s session) error {
	if err := im.remote.Close(ctx); err != nil {
		return err
	}
	// The database's lock has not kept writes from SpiceDB.
	if err := refuseData(ctx, s, im.SpiceDB); err != nil {
		return err
	}
	if err := s.exec(ctx, "INSERT INTO secrets (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value", unfinished, im.SpiceDB.String()); err != nil {
		return err
	}
	return factstore.New(im.db).In(s.Tx).EndOrigin(ctx)
}

func (im *importer) fill(ctx context.Context, s session) error {
	err := im.read(ctx, newMeter("Importing", im.Progress, im.rows), func(t *table, rows iter.Seq2[row, error]) error {
		switch {
		case im.remote != nil && t == notes:
			rows = converted(rows, keptIn(im.remote.Notes()))
		case im.remote != nil && t == relationships:
			if err := im.remote.Replace(ctx, im.keepable(rows)); err != nil {
				return err
			}
			rows = noRows
		}
		return s.replace(ctx, t, rows)
	})
	if err != nil {
		return err
	}
	// Each table's key finds a row that comes twice, but not one that is in both.
	if n, err := s.count(ctx, withTerms.name+" JOIN "+plain.name+" USING ("+strings.Join(plain.columnNames(), ", ")+")"); err != nil {
		return err
	} else if n > 0 {
		return fmt.Errorf("the file has %d of its relationships twice, with and without terms; nothing was imported", n)
	}
	return factstore.New(im.db).In(s.Tx).BeginOrigin(ctx, im.entries()...)
}

// entries are what the history says of the import itself.
func (im *importer) entries() []facts.Entry {
	if !im.Recorded || im.remote != nil {
		return nil
	}
	counts := map[string]int{"relationships": int(im.Counts[relationships.name]), "entities": int(im.Counts[entities.name])}
	return []facts.Entry{{Kind: facts.Added, Source: "import", Counts: counts}}
}

// keepable leaves out the orphans, and what has expired and so counts for nothing.
func (im *importer) keepable(rows iter.Seq2[row, error]) iter.Seq2[tuple.Stored, error] {
	return func(yield func(tuple.Stored, error) bool) {
		for r, err := range converted(rows, relationshipOf) {
			if (err != nil || !r.Expired(time.Now()) && im.remote.Check(r) == nil) && !yield(r, err) {
				return
			}
		}
	}
}
