package transfer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/internal/store/spicedb"
)

// refuseData passes a store that has only what a server makes by starting: its
// keys, and the lines of relationships.txt with the entries of their loads.
func refuseData(ctx context.Context, s session, remote *spicedb.Client) error {
	for _, t := range []*table{todos, entities, sentTuples} {
		if n, err := s.count(ctx, t.name); err != nil {
			return err
		} else if n > 0 {
			return errHasData(s.db, fmt.Sprintf("%s: %d", t.noun, n))
		}
	}
	facts := factstore.New(s.db).In(s.Tx)
	var halfFilled string
	err := s.QueryRowContext(ctx, "SELECT value FROM secrets WHERE name = $1", unfinished).Scan(&halfFilled)
	if errors.Is(err, sql.ErrNoRows) {
		err = facts.Whole(ctx)
	}
	if err != nil {
		return err
	}
	var now spicedb.Snapshot
	if remote != nil {
		if now, err = remote.Snapshot(ctx); err != nil {
			return err
		}
		// All that is there is an interrupted import's, unless a server has taken it over.
		if serves, err := now.Serves(ctx); err != nil || !serves && remote.String() == halfFilled {
			return err
		}
	}

	file, err := facts.File(ctx)
	if err != nil {
		return err
	}
	if noted, err := s.notes(ctx); err != nil {
		return err
	} else if noted.Remote != nil && remote == nil {
		return errHasData(s.db, "it was used with a SpiceDB")
	} else if len(noted.Revoked) > 0 {
		return errHasData(s.db, "the revocation of "+noted.Revoked[0])
	}
	stored := make([]bool, len(file.Lines))
	onlyLines := func(place fmt.Stringer, all iter.Seq2[tuple.Stored, error]) error {
		for r, err := range all {
			if err != nil {
				return err
			}
			i, found := slices.BinarySearch(file.Lines, r.String())
			if !found {
				return errHasData(place, "the relationship "+r.String())
			}
			stored[i] = true
		}
		return nil
	}
	if err := onlyLines(s.db, converted(s.rows(ctx, relationships), relationshipOf)); err != nil {
		return err
	}
	if remote != nil {
		if err := onlyLines(remote, now.All(ctx)); err != nil {
			return err
		}
	}
	for i, line := range file.Lines {
		if stored[i] || halfFilled != "" {
			continue
		}
		if r, err := tuple.ParseStored(line); err != nil || !r.Expired(time.Now()) {
			return errHasData(s.db, "the revocation of "+line)
		}
	}
	n, err := s.count(ctx, history.name+" WHERE object <> ''")
	if err == nil && n > 0 {
		err = errHasData(s.db, fmt.Sprintf("%s: %d", history.noun, n))
	}
	return err
}

// refuseOtherLines is for PostgreSQL, where a server may still be running. It would
// load its own relationships.txt over the import, and so delete the lines that it lacks.
func refuseOtherLines(ctx context.Context, s session, digest []byte) error {
	if !s.db.Postgres || digest == nil {
		return nil
	}
	n, err := s.count(ctx, loadedFile.name+" WHERE digest <> $1", digest)
	if err == nil && n > 0 {
		err = fmt.Errorf("a server was started on the target (%s) with another relationships.txt than the export's, and if it still runs, "+
			"it would delete the imported lines that it lacks, bans among them; nothing was imported. "+
			"Start it with the exported server's POLICY_DIR first, or name a new, empty database in DATABASE_URL", s.db)
	}
	return err
}

func errHasData(place fmt.Stringer, what string) error {
	return fmt.Errorf("the target (%s) has data (%s), and an import neither merges nor overwrites; nothing was imported. "+
		"Name a new, empty one in DATABASE_URL or DATA_DIR, and in SPICEDB_URL if you set it", place, what)
}
