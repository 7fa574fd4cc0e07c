package factstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
)

// Bulk is the store as a transaction sees it that copies whole tables. It waits
// for as long as its context lets it.
type Bulk struct {
	store *Store
	tx    facts.Tx
}

// In returns the store within the caller's transaction.
func (s *Store) In(tx facts.Tx) Bulk { return Bulk{s, tx} }

// Whole fails where a restore or an import has not finished.
func (b Bulk) Whole(ctx context.Context) error {
	head, err := scanHead(b.tx.QueryRowContext(ctx, b.store.sql(selectHead)))
	if err != nil {
		return err
	}
	c, err := b.store.readCensus(ctx, b.tx, head.Version)
	if err == nil {
		_, err = b.store.recount(ctx, b.tx, c)
	}
	return err
}

// File returns what the last load of relationships.txt has left.
func (b Bulk) File(ctx context.Context) (file facts.File, err error) {
	if err := b.tx.QueryRowContext(ctx, b.store.sql("SELECT notes FROM relationship_notes")).Scan(&file.Notes); err != nil {
		return file, err
	}
	var packed []byte
	err = b.tx.QueryRowContext(ctx, b.store.sql("SELECT digest, lines FROM relationship_file")).Scan(&file.Digest, &packed)
	if errors.Is(err, sql.ErrNoRows) {
		return file, nil
	} else if err != nil {
		return file, err
	}
	if file.Lines, err = unpack(packed); err != nil {
		return file, fmt.Errorf("the table relationship_file is damaged: %w", err)
	}
	return file, nil
}

// EndOrigin leaves the store without a version, so that nobody reads or writes
// facts until [Bulk.BeginOrigin].
func (b Bulk) EndOrigin(ctx context.Context) error {
	for _, table := range []string{"relationship_head", "relationship_changes", "relationship_stamps"} {
		if _, err := b.tx.ExecContext(ctx, b.store.sql("DELETE FROM "+table)); err != nil {
			return err
		}
	}
	return nil
}

// BeginOrigin makes what is in the tables the first version of a new origin.
// To that, every earlier zookie is foreign, and every server's copy is void.
// Its revision follows those of the history, which gains the entries.
func (b Bulk) BeginOrigin(ctx context.Context, entries ...facts.Entry) (err error) {
	if err := b.EndOrigin(ctx); err != nil {
		return err
	}
	t := &transaction{store: b.store, tx: b.tx, watchdog: watch(ctx, time.Hour)}
	defer t.watchdog.end(&err)
	var revision int64
	if err := b.tx.QueryRowContext(t.watchdog.ctx, "SELECT coalesce(max(revision), 0) + 1 FROM zentodo_history").Scan(&revision); err != nil {
		return err
	}
	t.head.Version = facts.Version{Origin: rand.Int64(), Revision: uint64(revision), Stamp: rand.Int64()}
	if t.total, err = b.store.recount(t.watchdog.ctx, b.tx, census{}); err != nil {
		return err
	}
	err = t.exec("INSERT INTO relationship_head (id, origin, revision, stamp) VALUES (1, ?, CAST(? AS BIGINT) * CASE WHEN EXISTS (SELECT 1 FROM "+termsTable+") THEN -1 ELSE 1 END, ?)",
		t.head.Origin, revision, t.head.Stamp)
	if err != nil {
		return err
	}
	for _, table := range []string{"relationship_changes", "relationship_stamps"} {
		if err := t.exec("INSERT INTO "+table+" (revision, stamp) VALUES (?, ?)", revision, t.head.Stamp); err != nil {
			return err
		}
	}
	if err := t.exec("UPDATE zentodo_history_span SET whole_after = ?, revision = ?, stamp = ?", revision, revision, t.head.Stamp); err != nil {
		return err
	}
	if _, err := t.addEntries(0, facts.Listed(entries...)); err != nil {
		return err
	}
	return t.recordCensus()
}
