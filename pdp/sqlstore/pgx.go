package sqlstore

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"

	"github.com/jackc/pgx/v5"

	"github.com/zentodo/zentodo/pdp"
)

// WriteFactsPgx is [pdp.PDP.WriteFactsTx] for a transaction of pgx or pgxpool.
func WriteFactsPgx(ctx context.Context, decider *pdp.PDP, tx pgx.Tx, change pdp.Change) (pdp.WriteResult, error) {
	pool := sql.OpenDB(pgxDriver{tx})
	defer pool.Close()
	wrapped, err := pool.BeginTx(context.WithoutCancel(ctx), nil)
	if err != nil {
		return pdp.WriteResult{}, err
	}
	defer wrapped.Rollback() //nolint:errcheck // It leaves tx alone.
	return decider.WriteFactsTx(ctx, wrapped, change)
}

// pgxDriver is a database/sql connector, connection and transaction in one. It
// runs each statement in tx, which it neither begins nor ends.
type pgxDriver struct{ tx pgx.Tx }

func (d pgxDriver) Connect(context.Context) (driver.Conn, error) { return d, nil }
func (d pgxDriver) Driver() driver.Driver                        { return d }
func (d pgxDriver) Open(string) (driver.Conn, error)             { return d, nil }
func (d pgxDriver) Begin() (driver.Tx, error)                    { return d, nil }
func (pgxDriver) Commit() error                                  { return nil }
func (pgxDriver) Rollback() error                                { return nil }
func (pgxDriver) Close() error                                   { return nil }
func (pgxDriver) Prepare(string) (driver.Stmt, error)            { return nil, errors.ErrUnsupported }

// CheckNamedValue leaves the encoding of arguments to pgx.
func (pgxDriver) CheckNamedValue(*driver.NamedValue) error { return nil }

func (d pgxDriver) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	tag, err := d.tx.Exec(ctx, query, values(args)...)
	return driver.RowsAffected(tag.RowsAffected()), sqlError(err)
}

func (d pgxDriver) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	rows, err := d.tx.Query(ctx, query, values(args)...)
	if err != nil {
		return nil, sqlError(err)
	}
	return &pgxRows{rows: rows, more: rows.Next()}, nil
}

func values(args []driver.NamedValue) []any {
	all := make([]any, len(args))
	for i, arg := range args {
		all[i] = arg.Value
	}
	return all
}

func sqlError(err error) error {
	if errors.Is(err, pgx.ErrTxClosed) {
		return sql.ErrTxDone
	}
	return err
}

// pgxRows stays one row ahead, since pgx may not know the columns before the first.
type pgxRows struct {
	rows pgx.Rows
	more bool
}

func (r *pgxRows) Columns() []string { return make([]string, len(r.rows.FieldDescriptions())) }

func (r *pgxRows) Next(into []driver.Value) error {
	if !r.more {
		return cmp.Or(r.rows.Err(), io.EOF)
	}
	row, err := r.rows.Values()
	for i, value := range row {
		into[i] = value
	}
	r.more = r.rows.Next()
	return err
}

func (r *pgxRows) Close() error {
	r.rows.Close()
	return r.rows.Err()
}
