package factstore

import (
	"context"
	"math/rand/v2"

	"github.com/zentodo/zentodo/internal/facts"
)

// advance makes the head the next version. The store keeps its stamp only if
// the database still has its last revision, so each revision under one stamp
// descends from all the earlier ones, and the last vouches for them.
func (t *transaction) advance() error {
	t.head.Revision++
	var kept int64
	if last := t.store.lastWritten.Load(); last != nil {
		var err error
		t.head.Stamp = last.Stamp
		kept, err = t.change(t.store.limits.step, "UPDATE relationship_stamps SET revision = ? WHERE stamp = ? AND revision = ?", t.head.Revision, last.Stamp, last.Revision)
		if err != nil {
			return err
		}
	}
	if kept == 0 {
		t.head.Stamp = rand.Int64()
		if err := t.exec("INSERT INTO relationship_stamps (stamp, revision) VALUES (?, ?)", t.head.Stamp, t.head.Revision); err != nil {
			return err
		}
	}
	t.store.lastWritten.Store(new(t.head.Version)) // Before the commit, whose reply may be lost.
	revision := int64(t.head.Revision)
	if t.head.hasTerms {
		revision = -revision
	}
	return t.exec("UPDATE relationship_head SET revision = ?, stamp = ?", revision, t.head.Stamp)
}

// Includes reports whether the latest version descends from the given one.
func (s *Store) Includes(ctx context.Context, v facts.Version) (bool, error) {
	return s.includes(ctx, s.reader, v)
}

func (s *Store) includes(ctx context.Context, from facts.Tx, v facts.Version) (included bool, err error) {
	w := watch(ctx, s.limits.head)
	defer w.end(&err)
	// The log also knows the revisions of a replica that still runs format 3.
	err = from.QueryRowContext(w.ctx, s.sql(`SELECT abs(revision) >= ? AND (
		EXISTS (SELECT 1 FROM relationship_stamps WHERE stamp = ? AND revision >= ?) OR
		EXISTS (SELECT 1 FROM relationship_changes WHERE stamp = ? AND revision = ?)) FROM relationship_head`),
		int64(v.Revision), v.Stamp, int64(v.Revision), v.Stamp, int64(v.Revision)).Scan(&included)
	return included, err
}
