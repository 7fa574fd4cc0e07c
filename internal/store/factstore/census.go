package factstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/facts"
)

// counted are the tables where a missing row could change an answer.
var counted = []string{plainTable, termsTable, "relationship_file", "relationship_notes", "zentodo_entities"}

var historyTables = []string{"zentodo_history", "zentodo_history_span"}

func regclasses(tables []string) string {
	return "to_regclass('" + strings.Join(tables, "'), to_regclass('") + "')"
}

// census is what the last write recorded of those tables.
type census struct {
	total int64
	// current is false after a write that kept no census, as by a replica that
	// still runs format 3.
	current bool
	// sealed says that the row is as a write left it, and so was not restored.
	sealed bool
}

func errNotWhole(format string, args ...any) error {
	return &authzen.Error{Status: http.StatusServiceUnavailable,
		Message: "the database is not whole, as during a restore: " + fmt.Sprintf(format, args...)}
}

func (s *Store) readCensus(ctx context.Context, tx facts.Tx, head facts.Version) (c census, err error) {
	sealed := "true" // SQLite is restored in one step.
	if s.postgres {
		sealed = "xmin::text = seal"
	}
	err = tx.QueryRowContext(ctx, s.sql("SELECT total, revision = ? AND stamp = ?, "+sealed+" FROM relationship_census"),
		head.Revision, head.Stamp).Scan(&c.total, &c.current, &c.sealed)
	if errors.Is(err, sql.ErrNoRows) {
		err = errNotWhole("relationship_census is empty")
	}
	return c, err
}

// recount fails unless the tables have all their rows, and returns how many.
func (s *Store) recount(ctx context.Context, tx facts.Tx, c census) (total int64, err error) {
	if s.postgres { // A restore makes a table's key after its rows.
		tables := slices.Concat(counted, []string{"relationship_head", "relationship_changes", "relationship_stamps"})
		var keyed, ofHistory int // A database that is only read may be from before the history.
		err = tx.QueryRowContext(ctx, s.sql("SELECT count(*), num_nonnulls("+regclasses(historyTables)+") FROM pg_index "+
			"WHERE indisprimary AND indrelid IN ("+regclasses(slices.Concat(tables, historyTables))+")")).Scan(&keyed, &ofHistory)
		if err == nil && keyed < len(tables)+ofHistory {
			err = errNotWhole("some tables lack their primary keys")
		}
	}
	if err == nil {
		err = tx.QueryRowContext(ctx, s.sql("SELECT (SELECT count(*) FROM "+strings.Join(counted, ") + (SELECT count(*) FROM ")+")")).Scan(&total)
	}
	if err == nil && c.current && total != c.total {
		err = errNotWhole("it has %d rows of facts where %d were written; if you changed them by hand, "+
			"accept them with %s", total, c.total, s.sql("UPDATE relationship_census SET stamp = 0"))
	}
	return total, err
}

// takeCensus keeps a write out of tables that a restore is still filling,
// where it would delete nothing and then see the row return.
func (t *transaction) takeCensus() error {
	c, err := t.store.readCensus(t.watchdog.ctx, t.tx, t.head.Version)
	t.total = c.total
	if err != nil || c.current && c.sealed {
		return err
	}
	t.watchdog.allow(t.store.limits.bulk)
	if t.total, err = t.store.recount(t.watchdog.ctx, t.tx, c); err != nil {
		return err
	}
	// A backup of format 3 has no stamps, and leaves those of the lost history.
	return t.exec("DELETE FROM relationship_stamps WHERE revision > ?", t.head.Revision)
}

func (t *transaction) recordCensus() error {
	seal := "''"
	if t.store.postgres {
		seal = "pg_current_xact_id()::xid::text"
	}
	return t.exec("UPDATE relationship_census SET revision = ?, stamp = ?, total = ?, seal = "+seal, t.head.Revision, t.head.Stamp, t.total)
}
