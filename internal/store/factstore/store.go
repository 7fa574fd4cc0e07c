// Package factstore keeps relationships and written entities in SQLite or
// PostgreSQL, with a revision number and a log of changes for replicas to follow.
package factstore

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
)

// Store is a facts.Store.
type Store struct {
	reader, writer   *sql.DB
	postgres, shared bool
	named            func(statement string) string
	inPlace          func() error
	isOwn            func(name string) bool
	schema           string
	limits           limits
	lastWritten      atomic.Pointer[facts.Version]
}

var _ facts.SQLStore = (*Store)(nil)

type limits struct {
	// How long the database may be silent: when asked for its version, in an
	// ordinary step, and in one that may touch every row.
	head, step, bulk time.Duration
	// The log keeps at least this many revisions, and fewer than pruneEvery more.
	keep, pruneEvery uint64
	// The bytes in the log of one change, and of all the large ones.
	change, largeChanges int
}

// New returns the store in an open database.
func New(db *database.DB) *Store {
	// DB fails only for a pool that is not database/sql's, and ours are.
	reader, _ := db.Reader.DB()
	writer, _ := db.Writer.DB()
	return &Store{reader: reader, writer: writer, postgres: db.Postgres, shared: db.Shared, named: db.Named, inPlace: db.InPlace, isOwn: db.Is, schema: db.Schema, limits: limits{
		head: 3 * time.Second, step: 10 * time.Second, bulk: 2 * time.Minute,
		keep: 10_000, pruneEvery: 100, change: 16 << 20, largeChanges: 64 << 20,
	}}
}

// FactStore makes the store a pdp.Database.
func (s *Store) FactStore() facts.Store { return s }

// Shared is false for a server on SQLite, which has its file to itself.
func (s *Store) Shared() bool { return s.shared }

// Awaited does nothing. A wrapper that traces requests overrides it.
func (*Store) Awaited(context.Context) (done func(error)) { return func(error) {} }

// sql spells a statement for this database: its tables' names, and on
// PostgreSQL its placeholders.
func (s *Store) sql(statement string) string {
	statement = s.named(statement)
	if !s.postgres {
		return statement
	}
	var numbered strings.Builder
	for i, part := range strings.Split(statement, "?") {
		if i > 0 {
			numbered.WriteString("$" + strconv.Itoa(i))
		}
		numbered.WriteString(part)
	}
	return numbered.String()
}

var errSilent = errors.New("the database did not answer in time")

// watchdog cancels work that has stopped making progress. A deadline would
// have to be long enough for the largest table.
type watchdog struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
}

func watch(ctx context.Context, patience time.Duration) *watchdog {
	ctx, cancel := context.WithCancelCause(ctx)
	return &watchdog{ctx, cancel, time.AfterFunc(patience, func() { cancel(errSilent) })}
}

// allow gives the next step this much time.
func (w *watchdog) allow(patience time.Duration) { w.timer.Reset(patience) }

// end releases the watchdog, and names it as the cause of *err where it was.
func (w *watchdog) end(err *error) {
	if *err != nil && errors.Is(context.Cause(w.ctx), errSilent) {
		*err = errSilent
	}
	w.timer.Stop()
	w.cancel(nil)
}
