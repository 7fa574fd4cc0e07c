package transfer

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/store/database"
)

// session is one transaction.
type session struct {
	*sql.Tx
	db *database.DB
}

func beginReading(ctx context.Context, db *database.DB) (session, error) {
	pool, _ := db.Reader.DB() // Ours are database/sql's.
	tx, err := pool.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	return session{tx, db}, err
}

// beginAlone waits for the writes under way, and holds up all others.
func beginAlone(ctx context.Context, db *database.DB) (session, error) {
	pool, _ := db.Writer.DB()
	tx, err := pool.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	s := session{tx, db}
	if err != nil || !db.Postgres { // SQLite's transaction has locked the whole file.
		return s, err
	}
	// Every write of facts begins at the head.
	if err = s.exec(ctx, "LOCK TABLE relationship_head, todos, secrets, openfga_tuples IN EXCLUSIVE MODE"); err != nil {
		s.end()
	}
	return s, err
}

// end undoes what was not committed.
func (s session) end() { _ = s.Rollback() }

func (s session) exec(ctx context.Context, statement string, args ...any) error {
	_, err := s.ExecContext(ctx, s.db.Named(statement), args...)
	return err
}

func (s session) count(ctx context.Context, from string, args ...any) (n int64, err error) {
	err = s.QueryRowContext(ctx, s.db.Named("SELECT count(*) FROM "+from), args...).Scan(&n)
	return n, err
}

func (s session) notes(ctx context.Context) (noted graph.Notes, err error) {
	var written []byte
	if err = s.QueryRowContext(ctx, s.db.Named("SELECT notes FROM relationship_notes")).Scan(&written); err == nil {
		err = json.Unmarshal(written, &noted)
	}
	return noted, err
}

func (s session) query(t *table) string {
	switch {
	case t == todoSequence && s.db.Postgres:
		return "SELECT coalesce(pg_sequence_last_value(pg_get_serial_sequence('todos', 'position')), 0)"
	case t == todoSequence:
		return "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'todos'"
	case t == relationships: // Under a positive revision, rows with terms are left over from before a restore.
		return fmt.Sprintf("SELECT %[1]s, '' AS terms FROM %[2]s UNION ALL SELECT %[1]s, terms FROM %[3]s WHERE (SELECT revision < 0 FROM relationship_head)",
			strings.Join(plain.columnNames(), ", "), plain.name, withTerms.name)
	case t == history: // So are entries past the head.
		return fmt.Sprintf("SELECT %s FROM %s WHERE revision <= (SELECT abs(revision) FROM relationship_head)", strings.Join(t.columnNames(), ", "), t.name)
	}
	query := "SELECT " + strings.Join(t.columnNames(), ", ") + " FROM " + t.name
	if t.order != "" {
		query += " ORDER BY " + t.order
	}
	return query
}

// rows streams a table. Each row is valid until the next.
func (s session) rows(ctx context.Context, t *table) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		rows, err := s.QueryContext(ctx, s.db.Named(s.query(t)))
		if err != nil {
			yield(nil, err)
			return
		}
		defer rows.Close()
		r, targets := make(row, len(t.columns)), make([]any, len(t.columns))
		for i := range r {
			targets[i] = &r[i]
		}
		for rows.Next() {
			if err := rows.Scan(targets...); !yield(r, err) || err != nil {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(nil, err)
		}
	}
}

func noRows(func(row, error) bool) {}

// replace makes the rows a table's only ones.
func (s session) replace(ctx context.Context, t *table, rows iter.Seq2[row, error]) error {
	if t == todoSequence {
		return s.advanceSequence(ctx, rows)
	}
	var batches []*database.Batch
	for _, home := range t.homes() {
		if err := s.exec(ctx, "DELETE FROM "+home.name); err != nil {
			return err
		}
		batches = append(batches, s.inserter(ctx, home))
	}
	for r, err := range rows {
		if err != nil {
			return err
		}
		batch := batches[t.homeOf(r)]
		if err := batch.Add(r[:len(batch.Columns)]); err != nil {
			return err
		}
	}
	for _, batch := range batches {
		if err := batch.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func (s session) inserter(ctx context.Context, t *table) *database.Batch {
	batch, done := &database.Batch{Postgres: s.db.Postgres}, 0
	for _, c := range t.columns {
		batch.Columns = append(batch.Columns, c.kind)
	}
	batch.Run = func(selectRows string, args []any) error {
		if err := s.exec(ctx, "INSERT INTO "+t.name+" ("+strings.Join(t.columnNames(), ", ")+") "+selectRows, args...); err != nil {
			return fmt.Errorf("%s, among rows %d to %d: %w", t.name, done+1, done+batch.Len(), err)
		}
		done += batch.Len()
		return nil
	}
	return batch
}

// advanceSequence comes after the todos.
func (s session) advanceSequence(ctx context.Context, rows iter.Seq2[row, error]) error {
	statement := `DELETE FROM sqlite_sequence WHERE name = 'todos';
		INSERT INTO sqlite_sequence (name, seq) SELECT 'todos', max(?, coalesce(max(position), 0)) FROM todos`
	if s.db.Postgres {
		statement = `SELECT setval(pg_get_serial_sequence('todos', 'position'), last)
			FROM (SELECT greatest($1::bigint, max(position)) AS last FROM todos) AS given WHERE last > 0`
	}
	for r, err := range rows {
		if err == nil {
			err = s.exec(ctx, statement, r...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
