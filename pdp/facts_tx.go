package pdp

import (
	"context"
	"database/sql"
	"errors"
)

// WriteFactsTx is [PDP.Write] within a transaction on the database that sqlstore
// opened, so the facts commit or roll back with the caller's rows. No question
// sees them before the commit, and every question does after it. The zookie is
// good only then.
//
// Call it last: other writes of facts wait until tx ends, and PostgreSQL ends a
// tx that is then idle for ten seconds. An error leaves none of the facts, and tx
// usable. It wraps the driver's, such as a serialization failure.
//
// GORM's transaction is tx.Statement.ConnPool.(*sql.Tx). For pgx's, see
// sqlstore.WriteFactsPgx.
func (p *PDP) WriteFactsTx(ctx context.Context, tx *sql.Tx, change Change) (WriteResult, error) {
	if tx == nil {
		return WriteResult{}, errors.New("WriteFactsTx needs a transaction, and got nil")
	}
	result, err := p.engine().WriteTx(ctx, tx, change.internal())
	return WriteResult(result), err
}
