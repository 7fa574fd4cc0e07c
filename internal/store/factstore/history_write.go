package factstore

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
)

// dropAtOnce is how many old entries go in one transaction.
const dropAtOnce = 500

var (
	// historyKeys are the columns that name an object. Each has an index.
	historyKeys = []string{"object", "subject", "actor"}

	errNoSpan = errNotWhole("zentodo_history_span is empty")
)

func historyKey(key entity.Key) string {
	if key == (entity.Key{}) {
		return ""
	}
	return key.Type + "\t" + key.ID
}

// names is the condition on one of the [historyKeys]. Its second half lets the partial index serve.
func names(column string) string { return column + " = ? AND " + column + " <> ''" }

// record brings the history from the version before a change to the head.
func (t *transaction) record(before facts.Version, change facts.Change) error {
	if change.Recorded {
		if err := t.extendSpan(before); err != nil {
			return err
		}
	}
	next, err := t.addEntries(0, change.Entries)
	if err != nil {
		return err
	}
	erased, err := t.erase(change.Erase) // It takes this write's own entries too.
	if err != nil || erased == 0 || !change.Recorded {
		return err
	}
	entry := facts.Entry{Author: change.Author, Kind: facts.Removed, Source: "delete.history", Counts: map[string]int{"erased": erased}}
	if slices.Contains(change.Erase, entry.Actor) {
		entry.Actor = entity.Key{}
	}
	_, err = t.addEntries(next, facts.Listed(entry))
	return err
}

// extendSpan starts the span anew where the last write was not recorded.
func (t *transaction) extendSpan(before facts.Version) error {
	extended, err := t.change(t.store.limits.step, "UPDATE zentodo_history_span SET revision = ?, stamp = ? WHERE revision = ? AND stamp = ?",
		t.head.Revision, t.head.Stamp, before.Revision, before.Stamp)
	if err != nil || extended > 0 {
		return err
	}
	// A backup of an earlier format has no history, and leaves that of the lost changes.
	if _, err := t.change(t.store.limits.bulk, "DELETE FROM zentodo_history WHERE revision > ?", before.Revision); err != nil {
		return err
	}
	started, err := t.change(t.store.limits.step, "UPDATE zentodo_history_span SET whole_after = ?, revision = ?, stamp = ?",
		before.Revision, t.head.Revision, t.head.Stamp)
	if err == nil && started == 0 {
		return errNoSpan
	}
	return err
}

// addEntries numbers them from first, within the head's revision.
func (t *transaction) addEntries(first int, entries facts.Entries) (next int, err error) {
	if entries == nil {
		return first, nil
	}
	const integer, text = database.Integer, database.Text
	batch := database.Batch{Postgres: t.store.postgres, Columns: []database.Type{integer, integer, integer, text, text, text, text, text},
		Run: func(selectRows string, args []any) error {
			return t.exec(t.store.inserting("INSERT INTO zentodo_history (revision, number, time, zookie, object, subject, actor, entry) ")+selectRows, args...)
		}}
	now, zookie := time.Now().UnixMicro(), t.head.Zookie()
	next = first
	err = entries(func(entry facts.Entry) error {
		encoded, err := json.Marshal(entry, json.Deterministic(true))
		if err != nil {
			return err
		}
		row := []any{int64(t.head.Revision), int64(next), now, zookie,
			historyKey(entry.Object), historyKey(entry.Subject), historyKey(entry.Actor), string(encoded)}
		next++
		return batch.Add(row)
	})
	if err != nil {
		return 0, err
	}
	return next, batch.Flush()
}

// erase deletes the entries that name any of the objects, and counts them.
func (t *transaction) erase(objects []entity.Key) (erased int, err error) {
	for _, object := range objects {
		for _, column := range historyKeys {
			rows, err := t.change(t.store.limits.bulk, "DELETE FROM zentodo_history WHERE "+names(column), historyKey(object))
			if err != nil {
				return 0, err
			}
			erased += int(rows)
		}
	}
	return erased, nil
}

// OldestEntry returns the time of the first entry, or the zero time.
func (s *Store) OldestEntry(ctx context.Context) (_ time.Time, err error) {
	w := watch(ctx, s.limits.step)
	defer w.end(&err)
	var at int64
	err = s.reader.QueryRowContext(w.ctx, "SELECT time FROM zentodo_history ORDER BY revision, number LIMIT 1").Scan(&at)
	if errors.Is(err, sql.ErrNoRows) {
		return time.Time{}, nil
	}
	return time.UnixMicro(at), err
}

// DropHistory drops those of the first [dropAtOnce] entries that are from before a moment.
func (s *Store) DropHistory(ctx context.Context, before time.Time) error {
	const old = "FROM (SELECT revision, number, time FROM zentodo_history ORDER BY revision, number LIMIT ?) AS oldest WHERE time < ?"
	_, err := s.transact(ctx, s.limits.step, func(t *transaction) (facts.Change, error) {
		var last int64
		err := t.tx.QueryRowContext(t.watchdog.ctx, s.sql("SELECT coalesce(max(revision), 0) "+old), dropAtOnce, before.UnixMicro()).Scan(&last)
		if err == nil {
			err = t.exec("UPDATE zentodo_history_span SET whole_after = ? WHERE whole_after < ?", last, last)
		}
		if err == nil {
			err = t.exec("DELETE FROM zentodo_history WHERE (revision, number) IN (SELECT revision, number "+old+")", dropAtOnce, before.UnixMicro())
		}
		return facts.Change{}, err
	})
	return err
}
