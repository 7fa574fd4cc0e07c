package factstore

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

var errEnded = fmt.Errorf("%w: %w",
	&authzen.Error{Status: http.StatusInternalServerError, Message: "the transaction has ended; nothing was written"}, sql.ErrTxDone)

// WriteTx is [Store.Write] within a caller's transaction, which keeps the lock
// on the head until it ends. It uses no other connection: there may be none.
func (s *Store) WriteTx(ctx context.Context, tx facts.Tx, plan func(facts.Version, facts.TxStore) (facts.Change, error)) (commit facts.Commit, err error) {
	if err := s.inPlace(); err != nil {
		return commit, err
	}
	// To interrupt a statement would end the caller's transaction. So the
	// database itself ends a wait for the lock, before the watchdog would.
	wait := s.limits.step
	if deadline, ok := ctx.Deadline(); ok {
		wait = max(min(wait, time.Until(deadline)), time.Millisecond)
	}
	t := &transaction{store: s, tx: tx, watchdog: watch(context.WithoutCancel(ctx), s.limits.step)}
	defer t.watchdog.end(&err)
	write := func() (err error) {
		commit, err = t.write(func(t *transaction) (facts.Change, error) {
			t.watchdog.allow(s.limits.bulk)
			return t.notingBans(plan(t.head.Version, txStore{s, tx}))
		})
		return err
	}
	if s.postgres {
		err = t.inSavepoint(func() error { return t.joinPostgres(wait, write) })
	} else {
		err = t.joinSQLite(write)
	}
	if errors.Is(err, sql.ErrTxDone) {
		err = errEnded
	}
	return commit, err
}

// inSavepoint undoes work that fails or panics, and with it its locks and settings.
func (t *transaction) inSavepoint(work func() error) (err error) {
	if err := t.exec("SAVEPOINT zentodo"); err != nil {
		return err
	}
	released := false
	defer func() {
		if !released {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(t.watchdog.ctx), t.store.limits.bulk)
			defer cancel()
			if _, failure := t.tx.ExecContext(ctx, "ROLLBACK TO zentodo; RELEASE zentodo"); failure != nil {
				err = errors.Join(err, failure)
			}
		}
	}()
	if err = work(); err == nil {
		err = t.exec("RELEASE zentodo")
	}
	released = err == nil
	return err
}

// joinSQLite locks the head for write. It reads no table before that, since
// SQLite fails at once, and does not wait, where a reader asks to write.
func (t *transaction) joinSQLite(write func() error) error {
	var file string
	if err := t.tx.QueryRowContext(t.watchdog.ctx, "PRAGMA database_list").Scan(new(int), new(string), &file); err != nil {
		return err
	}
	if !t.store.isOwn(file) {
		return facts.ErrOtherDatabase
	}
	// Some errors end a transaction unknown to its driver. A savepoint would then commit alone.
	if t.exec("BEGIN") == nil {
		return cmp.Or(t.exec("ROLLBACK"), errEnded)
	}
	return t.inSavepoint(func() (err error) {
		if _, err = t.change(t.store.limits.bulk, "UPDATE relationship_head SET stamp = stamp"); err != nil {
			return err
		}
		if t.head, err = scanHead(t.tx.QueryRowContext(t.watchdog.ctx, t.store.sql(selectHead))); err != nil {
			return err
		}
		return write()
	})
}

// joinPostgres locks the head for write, under the settings of [transaction.lockHead].
// It gives the caller back all of them but the idle time-out.
//
// Above READ COMMITTED, the transaction may not see the last write. Each write
// updates the census, so this one's update of it then fails.
func (t *transaction) joinPostgres(wait time.Duration, write func() error) error {
	var name, searchPath, planCache, lockTimeout string
	err := t.tx.QueryRowContext(t.watchdog.ctx,
		"SELECT current_database()::text, current_setting('search_path'), current_setting('plan_cache_mode'), current_setting('lock_timeout')",
	).Scan(&name, &searchPath, &planCache, &lockTimeout)
	if err != nil {
		return err
	}
	if !t.store.isOwn(name) {
		return facts.ErrOtherDatabase
	}
	err = t.exec("SELECT set_config('search_path', quote_ident(?), true), set_config('plan_cache_mode', 'force_custom_plan', true), "+
		atMost("lock_timeout")+", "+atMost("idle_in_transaction_session_timeout"), t.store.schema, wait.Milliseconds(), t.store.limits.step.Milliseconds())
	if err != nil {
		return err
	}
	t.watchdog.allow(t.store.limits.bulk)
	if t.head, err = scanHead(t.tx.QueryRowContext(t.watchdog.ctx, t.store.sql(selectHead+" FOR UPDATE"))); err != nil {
		return err
	}
	if err := write(); err != nil {
		return err
	}
	// A savepoint's rows have an xmin of their own. With the wrong seal, the next write would count all rows.
	if err := t.exec("UPDATE relationship_census SET seal = xmin::text"); err != nil {
		return err
	}
	return t.exec("SELECT set_config('search_path', ?, true), set_config('plan_cache_mode', ?, true), set_config('lock_timeout', ?, true)", searchPath, planCache, lockTimeout)
}

// atMost is the SQL that sets a time-out to an argument's milliseconds, unless the caller has a shorter one.
func atMost(setting string) string {
	return fmt.Sprintf("set_config('%[1]s', least(nullif(extract(epoch FROM current_setting('%[1]s')::interval) * 1000, 0), ?::bigint)::int::text, true)", setting)
}

// txStore is a [facts.TxStore].
type txStore struct {
	store *Store
	tx    facts.Tx
}

func (t txStore) Replay(ctx context.Context, after facts.Version, apply func(facts.Commit) error) error {
	return t.store.replay(ctx, t.tx, after, apply)
}

func (t txStore) Includes(ctx context.Context, v facts.Version) (bool, error) {
	return t.store.includes(ctx, t.tx, v)
}

func (t txStore) SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (_ facts.Version, file facts.File, err error) {
	w := watch(ctx, t.store.limits.step)
	defer w.end(&err)
	version, err := t.store.readAll(w, t.tx, relationships, entities, &file)
	return version, file, err
}
