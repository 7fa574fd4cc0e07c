package database

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// pooledConn is a connection through a pooler such as PgBouncer, which may give
// each transaction to another session, even on another server. So it leaves
// nothing in a session, and runs every statement in a transaction that has
// first checked its server and set its schema.
type pooledConn struct {
	*stdlib.Conn
	setSchema     string
	mode          pgx.QueryExecMode
	inTransaction bool
}

func newPooledConn(conn *stdlib.Conn, schema string) *pooledConn {
	c := &pooledConn{Conn: conn, mode: conn.Conn().Config().DefaultQueryExecMode}
	if c.mode == pgx.QueryExecModeCacheStatement {
		// This encodes arguments in the same way, without named statements.
		c.mode = pgx.QueryExecModeCacheDescribe
	}
	if schema != "" {
		c.setSchema = "SET LOCAL " + searchOnly(schema)
	}
	return c
}

// check gives up the connection where it fails. Nothing of the caller's has run
// yet, so database/sql may try another, and with it the URL's other hosts.
func (c *pooledConn) check(ctx context.Context, before, after string) error {
	if err := refuseStandby(ctx, c.Conn.Conn().PgConn(), before, after+c.setSchema); err != nil {
		_ = c.Close()
		return fmt.Errorf("%w: %w", driver.ErrBadConn, err)
	}
	return nil
}

func (c *pooledConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	tx, err := c.Conn.BeginTx(ctx, options)
	if err != nil {
		return nil, err
	}
	// The chain keeps the session and the options, and lets the caller's
	// statement be the transaction's first, as SET TRANSACTION must be.
	if err := c.check(ctx, "", "COMMIT AND CHAIN;"); err != nil {
		return nil, err
	}
	c.inTransaction = true
	return pooledTx{tx, c}, nil
}

type pooledTx struct {
	driver.Tx
	conn *pooledConn
}

func (t pooledTx) Commit() error {
	t.conn.inTransaction = false
	return t.Tx.Commit()
}

func (t pooledTx) Rollback() error {
	t.conn.inTransaction = false
	return t.Tx.Rollback()
}

// enclose begins a transaction for one statement, unless the caller has one.
// end takes the statement's error, and returns it or else the commit's.
func (c *pooledConn) enclose(ctx context.Context) (end func(error) error, err error) {
	if c.inTransaction {
		return func(err error) error { return err }, nil
	}
	return func(failure error) error {
		statement := "COMMIT"
		if failure != nil {
			statement = "ROLLBACK"
		}
		_, err := c.Conn.Conn().Exec(ctx, statement)
		if err != nil {
			_ = c.Close() // An open transaction would keep the pooler's session.
		}
		if failure != nil {
			return failure
		}
		return err
	}, c.check(ctx, "BEGIN;", "")
}

func (c *pooledConn) withMode(args []driver.NamedValue) []driver.NamedValue {
	all := append([]driver.NamedValue{{Value: c.mode}}, args...)
	for i := range all {
		all[i].Ordinal = i + 1
	}
	return all
}

func (c *pooledConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	end, err := c.enclose(ctx)
	if err != nil {
		return nil, err
	}
	result, err := c.Conn.ExecContext(ctx, query, c.withMode(args))
	return result, end(err)
}

func (c *pooledConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	end, err := c.enclose(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := c.Conn.QueryContext(ctx, query, c.withMode(args))
	if err != nil {
		return nil, end(err)
	}
	return &pooledRows{rows.(*stdlib.Rows), end}, nil
}

func (c *pooledConn) PrepareContext(context.Context, string) (driver.Stmt, error) {
	return nil, errors.New("a prepared statement cannot be kept behind a connection pooler")
}

type pooledRows struct {
	*stdlib.Rows
	end func(error) error
}

// Next commits after the last row, so that a commit that fails, as of an
// INSERT … RETURNING, is the rows' error.
func (r *pooledRows) Next(values []driver.Value) error {
	err := r.Rows.Next(values)
	if errors.Is(err, io.EOF) {
		if err := r.Close(); err != nil {
			return err
		}
	}
	return err
}

func (r *pooledRows) Close() error {
	end := r.end
	if end == nil {
		return nil
	}
	r.end = nil
	return end(r.Rows.Close())
}
