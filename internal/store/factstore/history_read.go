package factstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
)

// History reads one version of the entries, oldest first.
func (s *Store) History(ctx context.Context, query facts.HistoryQuery) (page facts.HistoryPage, err error) {
	if err := s.inPlace(); err != nil {
		return page, err
	}
	w := watch(ctx, s.limits.step)
	defer w.end(&err)
	tx, err := s.reader.BeginTx(w.ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return page, err
	}
	defer tx.Rollback() //nolint:errcheck // It has only read.
	if page, err = s.readSpan(w, tx); err != nil {
		return page, err
	}
	w.allow(s.limits.bulk) // A query by time alone has no index.
	statement, args := selectEntries(query, page.Head.Revision)
	rows, err := tx.QueryContext(w.ctx, s.sql(statement), args...)
	if err != nil {
		return page, err
	}
	defer rows.Close()
	for room, full := query.Bytes, false; !full && rows.Next(); {
		entry, err := scanEntry(rows)
		if err != nil {
			return page, err
		}
		page.Entries = append(page.Entries, entry)
		room, full = room-entry.Bytes, room < 0
	}
	return page, rows.Err()
}

// readSpan returns a page without its entries, unless a restore is under way.
func (s *Store) readSpan(w *watchdog, tx *sql.Tx) (page facts.HistoryPage, err error) {
	head, err := scanHead(tx.QueryRowContext(w.ctx, s.sql(selectHead)))
	if err != nil {
		return page, err
	}
	c, err := s.readCensus(w.ctx, tx, head.Version)
	if err == nil && !c.sealed {
		w.allow(s.limits.bulk)
		_, err = s.recount(w.ctx, tx, c)
	}
	if err != nil {
		return page, err
	}
	var recorded bool
	err = tx.QueryRowContext(w.ctx, s.sql("SELECT whole_after, revision = ? AND stamp = ? FROM zentodo_history_span"),
		head.Revision, head.Stamp).Scan(&page.WholeAfter, &recorded)
	if errors.Is(err, sql.ErrNoRows) {
		return page, errNoSpan
	}
	page.Head = head.Version
	if !recorded {
		page.WholeAfter = head.Revision
	}
	return page, err
}

// selectEntries reads a range of one index, or for an object one of each side's.
func selectEntries(query facts.HistoryQuery, head uint64) (statement string, args []any) {
	const inOrder = " ORDER BY revision, number LIMIT ?"
	where := "(revision, number) >= (?, ?) AND revision <= ?"
	args = []any{int64(query.From.Revision), int64(query.From.Number), int64(head)}
	narrow := func(applies bool, condition string, value any) {
		if applies {
			where, args = where+" AND "+condition, append(args, value)
		}
	}
	narrow(!query.Since.IsZero(), "time >= ?", microsecondsUp(query.Since))
	narrow(!query.Until.IsZero(), "time < ?", microsecondsUp(query.Until))
	hasActor, hasObject := query.Actor != entity.Key{}, query.Object != entity.Key{}
	narrow(hasActor && !hasObject, names("actor"), historyKey(query.Actor))
	narrow(hasActor && hasObject, "actor || '' = ?", historyKey(query.Actor)) // The object's index is the narrower.
	statement = "SELECT revision, number, time, zookie, entry FROM zentodo_history WHERE " + where
	if !hasObject {
		return statement + inOrder, append(args, query.Limit)
	}
	var sides []string
	for _, column := range []string{"object", "subject"} {
		sides = append(sides, "SELECT * FROM ("+statement+" AND "+names(column)+inOrder+") AS by_"+column)
	}
	args = append(args, historyKey(query.Object), query.Limit)
	return strings.Join(sides, " UNION ") + inOrder, append(slices.Repeat(args, len(sides)), query.Limit)
}

// microsecondsUp rounds so that a bound divides the stored times as the exact moment would.
func microsecondsUp(t time.Time) int64 { return t.Add(time.Microsecond - 1).UnixMicro() }

func scanEntry(rows *sql.Rows) (e facts.StoredEntry, err error) {
	var at int64
	var encoded []byte
	if err := rows.Scan(&e.Revision, &e.Number, &at, &e.Zookie, &encoded); err != nil {
		return e, err
	}
	e.Time, e.Bytes = time.UnixMicro(at).UTC(), len(encoded)
	if err := json.Unmarshal(encoded, &e.Entry); err != nil {
		return e, fmt.Errorf("the table zentodo_history is damaged at revision %d: %w", e.Revision, err)
	}
	return e, nil
}
