package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// selectHomes finds the schemas with our tables, by our ledger or by the first
// release's relationship_head.
const selectHomes = `SELECT DISTINCT nspname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
	WHERE relkind = 'r' AND relname IN ('` + ledger + `', 'relationship_head')`

// findSchema returns the PostgreSQL schema that has our tables, or is to get
// them. The default search path, "$user", public, leads elsewhere as soon as
// someone makes a schema with the role's name, so its first schema is trusted
// only where the URL asks for it. searchPath is the URL's, if any.
func findSchema(ctx context.Context, tx *sql.Tx, searchPath string) (string, error) {
	if searchPath != "" {
		if _, err := tx.ExecContext(ctx, "SELECT set_config('search_path', $1, true)", searchPath); err != nil {
			return "", err
		}
	}
	var setting, source string
	if err := tx.QueryRowContext(ctx, "SELECT setting, source FROM pg_settings WHERE name = 'search_path'").Scan(&setting, &source); err != nil {
		return "", err
	}
	// The source is "client" for options=-c search_path=…
	chosen := (searchPath != "" || source == "client") && !strings.Contains(setting, "$user")

	path, err := list[string](ctx, tx, "SELECT unnest(current_schemas(false))::text")
	if err != nil {
		return "", err
	}
	homes, err := list[string](ctx, tx, selectHomes+" ORDER BY 1")
	if err != nil {
		return "", err
	}
	// Tables that this role may not read are another role's deployment.
	reachable, err := list[string](ctx, tx, selectHomes+" AND nspname = ANY (current_schemas(false)) AND has_table_privilege(c.oid, 'SELECT') ORDER BY 1")
	if err != nil {
		return "", err
	}

	const wayOut = "add search_path=SCHEMA to DATABASE_URL, with the one schema to use"
	switch {
	case len(path) == 0:
		return "", errors.New("the search path (" + setting + ") has no schema that exists and that this role may use; create it, or " + wayOut)
	case len(homes) == 0, chosen && (len(reachable) == 0 || slices.Contains(homes, path[0])):
		return path[0], nil
	case chosen:
		return "", fmt.Errorf("the search path starts with the schema %s, but zentodo's tables are in %s; %s", path[0], strings.Join(reachable, " and "), wayOut)
	case len(reachable) == 1:
		return reachable[0], nil
	case len(reachable) > 1:
		return "", fmt.Errorf("the schemas %s each have a set of zentodo's tables, and one may lack the other's relationships; %s", strings.Join(reachable, " and "), wayOut)
	default:
		return "", fmt.Errorf("zentodo's tables are in the schema %s, which is outside the search path (%s) or closed to this role; %s, or an empty one for a separate deployment", strings.Join(homes, " and "), setting, wayOut)
	}
}
