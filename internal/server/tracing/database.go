package tracing

import (
	"context"
	"database/sql"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/store/factstore"
	"github.com/zentodo/zentodo/pdp"
)

// Statements gives a span to each statement that a request sends through GORM.
// It changes db, which must not be in use yet.
func (t *Tracer) Statements(db *database.DB) {
	if t == nil {
		return
	}
	for _, session := range []*gorm.DB{db.Reader, db.Writer} {
		raw, _ := session.DB() // It fails only for a pool that is not database/sql's, and ours are.
		traced := &pool{statements{raw, t.callsTo(db)}, raw}
		session.ConnPool, session.Statement.ConnPool = traced, traced
	}
}

// Facts returns db's facts, with a span for each write and each wait for the latest.
func (t *Tracer) Facts(db *database.DB) pdp.Database {
	if t == nil {
		return factstore.New(db)
	}
	return tracedFacts{factstore.New(db), t.callsTo(db)}
}

// calls starts the span of one call to the database.
type calls func(ctx context.Context, operation string) trace.Span

func (t *Tracer) callsTo(db *database.DB) calls {
	system := attribute.String("db.system.name", "sqlite")
	if db.Postgres {
		system = system.Key.String("postgresql")
	}
	return func(ctx context.Context, operation string) trace.Span {
		_, span := t.child(ctx, operation, trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(system, attribute.String("db.operation.name", operation)))
		return span
	}
}

type tracedFacts struct {
	*factstore.Store
	begin calls
}

func (f tracedFacts) FactStore() facts.Store { return f }

func (f tracedFacts) Write(ctx context.Context, plan func(func() (facts.Version, error)) (facts.Change, error)) (facts.Commit, error) {
	span := f.begin(ctx, "write facts")
	commit, err := f.Store.Write(ctx, plan)
	end(span, err)
	return commit, err
}

func (f tracedFacts) Awaited(ctx context.Context) (done func(error)) {
	span := f.begin(ctx, "confirm facts")
	return func(err error) { end(span, err) }
}

type statements struct {
	gorm.ConnPool
	begin calls
}

func verb(statement string) string {
	for word := range strings.FieldsSeq(statement) {
		return word
	}
	return ""
}

func (s statements) ExecContext(ctx context.Context, statement string, args ...any) (sql.Result, error) {
	span := s.begin(ctx, verb(statement))
	result, err := s.ConnPool.ExecContext(ctx, statement, args...)
	end(span, err)
	return result, err
}

func (s statements) QueryContext(ctx context.Context, statement string, args ...any) (*sql.Rows, error) {
	span := s.begin(ctx, verb(statement))
	rows, err := s.ConnPool.QueryContext(ctx, statement, args...) //nolint:rowserrcheck // The caller reads them.
	end(span, err)
	return rows, err
}

func (s statements) QueryRowContext(ctx context.Context, statement string, args ...any) *sql.Row {
	span := s.begin(ctx, verb(statement))
	row := s.ConnPool.QueryRowContext(ctx, statement, args...)
	end(span, row.Err())
	return row
}

// pool and transaction have the methods that GORM looks for on each.
type pool struct {
	statements
	raw *sql.DB
}

func (p *pool) GetDBConn() (*sql.DB, error) { return p.raw, nil }

func (p *pool) BeginTx(ctx context.Context, options *sql.TxOptions) (gorm.ConnPool, error) {
	span := p.begin(ctx, "BEGIN")
	tx, err := p.raw.BeginTx(ctx, options)
	end(span, err)
	if err != nil {
		return nil, err
	}
	return &transaction{statements{tx, p.begin}, ctx, tx}, nil
}

type transaction struct {
	statements
	ctx context.Context
	raw *sql.Tx
}

func (t *transaction) Commit() error {
	span := t.begin(t.ctx, "COMMIT")
	err := t.raw.Commit()
	end(span, err)
	return err
}

func (t *transaction) Rollback() error { return t.raw.Rollback() }
