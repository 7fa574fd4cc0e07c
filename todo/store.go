package todo

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/semaphore"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/zentodo/zentodo/authzen"
)

// queryTimeout keeps a database that hangs from holding requests for ever.
const queryTimeout = 10 * time.Second

var (
	errNotFound = refusal(http.StatusNotFound, "there is no such todo")
	errDatabase = refusal(http.StatusServiceUnavailable, "the database failed or did not answer")
)

// Store keeps todos in the table that package migrations makes.
type Store struct {
	reader, writer *gorm.DB
	// factWriters all wait for one lock, so only a few may hold a connection.
	factWriters *semaphore.Weighted
}

// NewStore returns a store that queries through reader and changes data through
// writer. The two may be one.
func NewStore(reader, writer *gorm.DB) *Store {
	return &Store{reader, writer, semaphore.NewWeighted(4)}
}

// run gives one statement its deadline, and its error a status.
func run(ctx context.Context, db *gorm.DB, statement func(db *gorm.DB) error) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	err := statement(db.WithContext(ctx))
	switch {
	case err == nil:
		return nil
	case errors.Is(err, gorm.ErrRecordNotFound):
		return errNotFound
	default:
		return fmt.Errorf("%w: %w", errDatabase, err)
	}
}

// row is a todo with its place in the list, and the resource that stands for it.
type row struct {
	Todo
	position int64
	resource authzen.Resource
}

// ownerNumber is the owner as a number, or NULL, in each dialect.
var ownerNumber = map[string]string{
	"sqlite":   "CASE owner_id WHEN CAST(CAST(owner_id AS INTEGER) AS TEXT) THEN CAST(owner_id AS INTEGER) END",
	"postgres": "CASE WHEN owner_id ~ '^-?[0-9]{1,19}$' THEN owner_id::numeric END",
}

// list returns up to limit todos beyond a position that meet an SQL condition,
// oldest first.
func (s *Store) list(ctx context.Context, where string, args []any, after int64, limit int) (listed []row, err error) {
	query := fmt.Sprintf(`SELECT position, id, title, completed, owner_id FROM (SELECT *, %s AS owner_number FROM todos) AS todos
		WHERE %s AND position > $%d ORDER BY position LIMIT $%d`, ownerNumber[s.reader.Name()], where, len(args)+1, len(args)+2)
	err = run(ctx, s.reader, func(db *gorm.DB) error {
		// Scanning by hand spares every row GORM's reflection.
		rows, err := db.Statement.ConnPool.QueryContext(db.Statement.Context, query, append(slices.Clip(args), after, limit)...)
		if err != nil {
			return err
		}
		defer rows.Close()
		var r row
		for rows.Next() {
			if err := rows.Scan(&r.position, &r.ID, &r.Title, &r.Completed, &r.OwnerID); err != nil {
				return err
			}
			listed = append(listed, r)
		}
		return rows.Err()
	})
	return listed, err
}

func (s *Store) get(ctx context.Context, id string) (todo Todo, err error) {
	if !isStorable(id) {
		return todo, errNotFound
	}
	err = run(ctx, s.reader, func(db *gorm.DB) error { return db.Take(&todo, "id = ?", id).Error })
	return todo, err
}

// create stores the todo under a new ID.
func (s *Store) create(ctx context.Context, todo Todo) (Todo, error) {
	todo.ID = uuid.NewString()
	err := run(ctx, s.writer, func(db *gorm.DB) error { return db.Create(&todo).Error })
	return todo, err
}

// update changes only the given fields of a row that still exists, so it
// undoes neither another client's change nor a delete.
func (s *Store) update(ctx context.Context, id string, change change) (todo Todo, err error) {
	if change.title == nil && change.completed == nil {
		return s.get(ctx, id)
	}
	err = run(ctx, s.writer, func(db *gorm.DB) error {
		// Outside a transaction, SQLite would return the row before it commits.
		return db.Transaction(func(tx *gorm.DB) error {
			return oneRow(tx.Model(&todo).Clauses(clause.Returning{}).Where("id = ?", id).Updates(change.columns()))
		})
	})
	return todo, err
}

func (s *Store) delete(ctx context.Context, id string) error {
	return run(ctx, s.writer, deleteTodo(id))
}

func deleteTodo(id string) func(*gorm.DB) error {
	return func(db *gorm.DB) error { return oneRow(db.Delete(&Todo{}, "id = ?", id)) }
}

// holdTodo keeps a todo from being deleted until the transaction ends.
func holdTodo(id string) func(*gorm.DB) error {
	return func(tx *gorm.DB) error {
		return tx.Clauses(clause.Locking{Strength: clause.LockingStrengthShare}).Take(&Todo{}, "id = ?", id).Error
	}
}

// withFacts commits a statement on a todo and a write of facts, both or neither.
func (s *Store) withFacts(ctx context.Context, statement, writeFacts func(tx *gorm.DB) error) error {
	var refused error // It has its own status.
	err := run(ctx, s.writer, func(db *gorm.DB) error {
		if err := s.factWriters.Acquire(db.Statement.Context, 1); err != nil {
			return err
		}
		defer s.factWriters.Release(1)
		return db.Transaction(func(tx *gorm.DB) error {
			if err := statement(tx); err != nil {
				return err
			}
			refused = writeFacts(tx)
			return refused
		}, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	})
	if refused != nil && !errors.Is(refused, sql.ErrTxDone) { // That is from the deadline.
		return refused
	}
	return err
}

func oneRow(result *gorm.DB) error {
	if result.Error == nil && result.RowsAffected == 0 {
		return gorm.ErrRecordNotFound
	}
	return result.Error
}
