package facts

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Tx is a transaction that a caller began and will end: a *sql.Tx, or a wrapper of one.
type Tx interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// TxStore is a store as a [Tx] sees it, with that transaction's earlier writes.
type TxStore interface {
	Replay(ctx context.Context, after Version, apply func(Commit) error) error
	SnapshotWithFile(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (Version, File, error)
	Includes(ctx context.Context, version Version) (bool, error)
}

// ErrOtherDatabase refuses a [Tx] whose facts the PDP would never read.
var ErrOtherDatabase = &authzen.Error{Status: http.StatusInternalServerError,
	Message: "the transaction is on another database than the PDP's; nothing was written"}

var errOtherHistory = errUnavailable("the transaction is on another database than the PDP's, or that was just restored; nothing was written")

// WriteTx is [Keeper.Update] within a caller's transaction. The zookie holds once that commits.
func (k *Keeper) WriteTx(ctx context.Context, tx Tx, prepare func(*State) (Edit, error)) (zookie string, err error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	k.clearSoon()
	return k.backend.writeTx(ctx, tx, prepare)
}

func (local) writeTx(context.Context, Tx, func(*State) (Edit, error)) (string, error) {
	return "", &authzen.Error{Status: http.StatusNotImplemented, Message: "to write facts in a transaction, the PDP needs a database from sqlstore"}
}

func (remote) writeTx(context.Context, Tx, func(*State) (Edit, error)) (string, error) {
	return "", &authzen.Error{Status: http.StatusNotImplemented, Message: "SpiceDB cannot join a transaction of the database"}
}

// writeTx must wait for nothing in this process. Whoever has the turn, the
// advancing lock or a connection may itself be waiting for tx.
func (d database) writeTx(ctx context.Context, tx Tx, prepare func(*State) (Edit, error)) (zookie string, err error) {
	var refusal error
	commit, err := d.sql.WriteTx(ctx, tx, func(head Version, store TxStore) (Change, error) {
		s, err := d.stateAt(context.WithoutCancel(ctx), head, store)
		if err != nil {
			return Change{}, err
		}
		var edit Edit
		if edit, refusal = prepare(s); refusal != nil {
			return Change{}, refusal
		}
		change, err := d.recording(ctx, edit.plan)(func() (*State, error) { return s, nil })
		// Without the turn, this may follow a load of our own, as an older replica's write would.
		return change.withBans(s, s.Graph.Policy().BansIn(change.Change)), err
	})
	if _, explained := errors.AsType[*authzen.Error](err); explained || refusal != nil {
		return "", cmp.Or(refusal, err)
	} else if err != nil { // The caller needs the cause, to retry a serialization failure.
		return "", fmt.Errorf("%w: %w", errUnavailable("the facts were not written in the transaction"), err)
	}
	d.freshness.expect(commit.After)
	return commit.After.Zookie(), nil
}

// stateAt returns the facts that a transaction sees. They may never be
// committed, so the state is not published.
func (d database) stateAt(ctx context.Context, head Version, store TxStore) (*State, error) {
	from := d.Current()
	if from.Version == head {
		return from, nil
	}
	// A process that only writes would fall ever further behind.
	defer d.freshness.nextConfirmation()
	if from.Version.Origin != head.Origin {
		return nil, errOtherHistory
	}
	s := from
	err := store.Replay(ctx, from.Version, func(commit Commit) (err error) {
		s, err = s.with(commit)
		return err
	})
	if !errors.Is(err, ErrNotInLog) && (err != nil || s.Version == head) {
		return s, err
	}
	if included, err := store.Includes(ctx, from.Version); !included || err != nil {
		return nil, cmp.Or(err, errOtherHistory)
	}
	s, file, err := from.readFrom(ctx, store.SnapshotWithFile)
	if err == nil && file.Notes != nil {
		err = s.followFile(from.answering(), file)
	}
	return s, err
}
