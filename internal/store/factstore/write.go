package factstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
)

// Write commits what plan returns as the next revision.
func (s *Store) Write(ctx context.Context, plan func(head func() (facts.Version, error)) (facts.Change, error)) (facts.Commit, error) {
	return s.transact(ctx, s.limits.step, func(t *transaction) (facts.Change, error) {
		return t.notingBans(plan(func() (facts.Version, error) { return t.head.Version, nil }))
	})
}

// notingBans takes a plan's result, and passes it on.
func (t *transaction) notingBans(change facts.Change, err error) (facts.Change, error) {
	if err == nil && change.Bans != nil {
		err = t.noteBans(change.Bans)
	}
	return change, err
}

// rejection is an error from the statements that store a change's facts. A
// silent database is none: the watchdog puts its own error in its place.
type rejection struct{ error }

func (r rejection) Unwrap() error { return r.error }

// Rejected reports whether a write failed on its facts, and surely left none.
func (*Store) Rejected(err error) bool {
	_, rejected := errors.AsType[rejection](err)
	return rejected
}

// Busy reports whether a write gave up on a database that may only be locked.
func (*Store) Busy(err error) bool { return errors.Is(err, errSilent) || database.IsLocked(err) }

// transaction holds the lock on the head, so no other write is under way.
type transaction struct {
	store    *Store
	tx       facts.Tx
	watchdog *watchdog
	head     head
	total    int64 // rows in the counted tables
	// allNew says that no row to add is in the table or comes twice. PostgreSQL
	// inserts much faster where it need not allow for that.
	allNew bool
}

// transact commits the change that plan returns. It is patient for that long
// with the lock, and with plan.
func (s *Store) transact(ctx context.Context, patience time.Duration, plan func(*transaction) (facts.Change, error)) (_ facts.Commit, err error) {
	if err := s.inPlace(); err != nil {
		return facts.Commit{}, err
	}
	t := &transaction{store: s, watchdog: watch(ctx, s.limits.step)}
	defer t.watchdog.end(&err)
	tx, err := s.writer.BeginTx(t.watchdog.ctx, nil)
	if err != nil {
		return facts.Commit{}, err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit there is nothing to undo.
	t.tx = tx
	if err := t.lockHead(patience); err != nil {
		return facts.Commit{}, err
	}
	commit, err := t.write(plan)
	if err != nil {
		return facts.Commit{}, err
	}
	t.watchdog.allow(patience)
	return commit, tx.Commit()
}

// write stores the change that plan returns. It needs the lock on the head.
func (t *transaction) write(plan func(*transaction) (facts.Change, error)) (_ facts.Commit, err error) {
	if err := t.takeCensus(); err != nil {
		return facts.Commit{}, err
	}
	commit := facts.Commit{Before: t.head.Version}
	if commit.Change, err = plan(t); err != nil {
		return facts.Commit{}, err
	}
	if !commit.Change.Empty() {
		if err := t.apply(commit.Change); err != nil {
			return facts.Commit{}, rejection{err}
		}
		if err := t.log(commit.Change); err != nil {
			return facts.Commit{}, err
		}
		if err := t.record(commit.Before, commit.Change); err != nil {
			return facts.Commit{}, err
		}
	}
	if err := t.recordCensus(); err != nil {
		return facts.Commit{}, err
	}
	commit.After = t.head.Version
	return commit, nil
}

func (t *transaction) lockHead(patience time.Duration) (err error) {
	query := selectHead // SQLite's transaction has locked the whole file.
	if t.store.postgres {
		query += " FOR UPDATE"
		// A replica that freezes or is cut off must not keep the lock, and a
		// stricter default level would fail each writer that had to wait for it.
		// A plan kept from when a table was small would go on scanning all of it.
		err = t.exec(fmt.Sprintf("SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL plan_cache_mode = force_custom_plan; "+
			"SET LOCAL idle_in_transaction_session_timeout = %d", patience.Milliseconds()))
	}
	if err == nil {
		t.watchdog.allow(patience)
		t.head, err = scanHead(t.tx.QueryRowContext(t.watchdog.ctx, t.store.sql(query)))
	}
	return err
}

func (t *transaction) exec(statement string, args ...any) error {
	_, err := t.change(t.store.limits.step, statement, args...)
	return err
}

// change returns how many rows a statement changed.
func (t *transaction) change(patience time.Duration, statement string, args ...any) (int64, error) {
	t.watchdog.allow(patience)
	result, err := t.tx.ExecContext(t.watchdog.ctx, t.store.sql(statement), args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// count runs an INSERT or a DELETE on a counted table.
func (t *transaction) count(patience time.Duration, statement string, args ...any) error {
	rows, err := t.change(patience, statement, args...)
	if strings.HasPrefix(statement, "DELETE") {
		rows = -rows
	}
	t.total += rows
	return err
}

func (t *transaction) apply(change facts.Change) error {
	for _, table := range t.head.tables() {
		if change.Delete != nil {
			if err := t.delete(table, *change.Delete); err != nil {
				return err
			}
		}
		if err := t.remove(table, slices.Values(change.Remove)); err != nil {
			return err
		}
	}
	if err := t.add(change.Change); err != nil {
		return err
	}
	if err := t.execForRows("DELETE FROM zentodo_entities WHERE (entity_type, entity_id) IN (%s)", entityKeys(change.Reset)); err != nil {
		return err
	}
	return t.putEntities(change.Entities)
}

// putEntities changes rows where they are, which writes fewer pages than to
// delete and insert them. One upsert would not tell the census how many are new.
func (t *transaction) putEntities(rows []entity.Row) error {
	named := map[entity.Key]bool{}
	for _, row := range rows {
		if named[row.Key] {
			return fmt.Errorf("%s is in one change twice", row.UID())
		}
		named[row.Key] = true
	}
	const insert = "INSERT INTO zentodo_entities AS e (" + entityColumns + ") %s ON CONFLICT (entity_type, entity_id) DO "
	before := t.total
	if err := t.execForRows(insert+"NOTHING", entityRows(rows)); err != nil || t.total-before == int64(len(rows)) {
		return err
	}
	total := t.total
	err := t.execForRows(insert+"UPDATE SET contents = excluded.contents, fingerprint = excluded.fingerprint "+
		"WHERE e.contents <> excluded.contents OR e.fingerprint <> excluded.fingerprint", entityRows(rows))
	t.total = total // An update adds no row.
	return err
}

func (t *transaction) delete(table string, f tuple.Selection) error {
	statement, args := "DELETE FROM "+table+" WHERE resource_type = ? AND relation = ?", []any{f.ResourceType, f.Relation}
	narrow := func(applies bool, column, value string) {
		if applies {
			statement, args = statement+" AND "+column+" = ?", append(args, value)
		}
	}
	narrow(f.ResourceID != "", "resource_id", f.ResourceID)
	narrow(f.SubjectType != "", "subject_type", f.SubjectType)
	narrow(f.SubjectID != "", "subject_id", f.SubjectID)
	narrow(f.SubjectRelation != "", "subject_relation", strings.TrimPrefix(f.SubjectRelation, tuple.PlainSubject))
	if f.ResourceID == "" {
		return t.count(t.store.limits.bulk, statement, args...)
	}
	return t.count(t.store.limits.step, statement, args...)
}
