package database

import (
	"context"
	"strings"
)

// naming is the prefix of the relationships' tables, for good. A server makes
// them without one. A library leaves such common names to its program.
type naming string

const prefixed naming = "zentodo_"

func (n naming) apply(statement string) string {
	if n == "" {
		return statement
	}
	return strings.ReplaceAll(statement, "relationship", string(n)+"relationship")
}

// Named gives the relationships' tables in a statement the names that they have
// in this database. The statement must take its values as arguments.
func (db *DB) Named(statement string) string { return db.naming.apply(statement) }

func (d dialect) naming(ctx context.Context, db querier) (naming, error) {
	if found, err := d.hasTable(ctx, db, prefixed.apply("relationship_head")); !found {
		return "", err
	}
	return prefixed, nil
}

func (d dialect) hasTable(ctx context.Context, db querier, name string) (bool, error) {
	columns, err := list[string](ctx, db, d.columns, name)
	return len(columns) > 0, err
}
