package database

import (
	"context"
	"database/sql/driver"
	"errors"
	"net/http"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/zentodo/zentodo/authzen"
)

var errStandby = &authzen.Error{Status: http.StatusServiceUnavailable,
	Message: "the database server is a standby, which could lag behind a revocation; DATABASE_URL must lead to the primary"}

// primaryOnly makes the driver pass over each host that is a standby. Of the
// URL's target_session_attrs, which asked checks, only read-write still counts.
func primaryOnly(asked pgconn.ValidateConnectFunc) pgconn.ValidateConnectFunc {
	return func(ctx context.Context, conn *pgconn.PgConn) error {
		if err := refuseStandby(ctx, conn, "", ""); err != nil || asked == nil {
			return err
		}
		if err := asked(ctx, conn); errors.Is(err, pgconn.ErrReadOnlyConnection) {
			return err
		}
		return nil
	}
}

// refuseStandby asks between two runs of statements that return no rows, all
// in one round trip.
func refuseStandby(ctx context.Context, conn *pgconn.PgConn, before, after string) error {
	inRecovery, err := queryValue(ctx, conn, before+"SELECT pg_catalog.pg_is_in_recovery();"+after)
	if err == nil && inRecovery != "f" {
		return errStandby
	}
	return err
}

// queryValue returns the first value that the statements give. It prepares
// nothing, so it is safe before a pooler has been ruled out.
func queryValue(ctx context.Context, conn *pgconn.PgConn, statements string) (string, error) {
	results, err := conn.Exec(ctx, statements).ReadAll()
	if err != nil {
		return "", err
	}
	for _, result := range results {
		if len(result.Rows) > 0 {
			return string(result.Rows[0][0]), nil
		}
	}
	return "", errors.New("the server returned no row for " + statements)
}

func searchOnly(schema string) string {
	return "search_path = " + pgx.Identifier{schema}.Sanitize()
}

// connector makes connections whose every statement runs on a primary and, if
// schema is set, in that schema alone.
type connector struct {
	driver.Connector
	schema string
}

func newConnector(config *pgx.ConnConfig, schema string) connector {
	return connector{stdlib.GetConnector(*config), schema}
}

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	opened, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	conn := opened.(*stdlib.Conn)
	wire := conn.Conn().PgConn()

	// A pooler greets its client with a process id of its own making.
	backend, err := queryValue(ctx, wire, "SELECT pg_catalog.pg_backend_pid()")
	if err == nil && backend != strconv.FormatUint(uint64(wire.PID()), 10) {
		return newPooledConn(conn, c.schema), nil
	}
	// A direct connection needs no later check: its settings stay, and a primary
	// becomes a standby only by a restart, which ends the connection.
	if err == nil && c.schema != "" {
		_, err = conn.ExecContext(ctx, "SET "+searchOnly(c.schema), nil)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}
