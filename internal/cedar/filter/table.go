// Package filter binds a condition on a resource to the columns of the caller's
// table, and prints it as a UCAST tree and as SQL. A row passes exactly where the
// condition holds of it; what cannot be said so is refused.
package filter

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

const (
	postgres = "postgres"
	sqlite   = "sqlite"

	stringColumn    = "string"
	integerColumn   = "integer"
	booleanColumn   = "boolean"
	listColumn      = "strings"
	uuidColumn      = "uuid"
	timestampColumn = "timestamp"
	decimalColumn   = "decimal"

	idAttribute = "id"
	// maxNameBytes is where PostgreSQL would cut a name short.
	maxNameBytes = 63
)

// column holds one attribute, or under a key with dots a member of one. Without a table it has no name, and no type but
// the one that a schema declares.
type column struct {
	attribute string
	authzen.Column
}

func (c *column) isID() bool { return c.attribute == idAttribute }

// hasPlainIDs reports whether each of a column's values is a valid id of any type.
func (c *column) hasPlainIDs() bool { return c.Type == integerColumn || c.Type == uuidColumn }

// Validate refuses a table that no SQL can be written for. Nil is valid.
func Validate(table *authzen.Table) error {
	if table == nil {
		return nil
	}
	if table.Dialect != postgres && table.Dialect != sqlite {
		return invalid.Request(`table.dialect is "postgres" or "sqlite", not %.40q`, table.Dialect)
	}
	var first, fault string
	for attribute, c := range table.Columns {
		if found := faultOf(table.Dialect, attribute, c); found != "" && (fault == "" || attribute < first) {
			first, fault = attribute, found
		}
	}
	if fault != "" {
		return invalid.Request("table.columns[%.100q]: %s", first, fault)
	}
	return nil
}

func faultOf(dialect, attribute string, c *authzen.Column) string {
	switch {
	case attribute == idAttribute && (c == nil || !slices.Contains(columnTypes[value.Entity], c.Type)):
		return `the id needs a column whose type is "string", "integer" or "uuid"`
	case c == nil:
		return ""
	case plainTypes[c.Type].Kind == "":
		return fmt.Sprintf(`the type is "string", "integer", "boolean", "strings", "uuid", "timestamp" or "decimal", not %.40q`, c.Type)
	case dialect == sqlite && isPostgresOnly(c.Type):
		return fmt.Sprintf(`SQLite has no %q; keep an "integer", such as milliseconds or cents`, c.Type)
	case !isName(c.Name):
		return fmt.Sprintf(`%.100q is not a name such as "author" or "e.author": each part has 1 to %d bytes of letters, digits and _`, c.Name, maxNameBytes)
	}
	return ""
}

func isPostgresOnly(columnType string) bool {
	return columnType == timestampColumn || columnType == decimalColumn
}

func isName(name string) bool {
	isForeign := func(char rune) bool { return char != '_' && !unicode.IsLetter(char) && !unicode.IsDigit(char) }
	for part := range strings.SplitSeq(name, ".") {
		if part == "" || len(part) > maxNameBytes || strings.ContainsFunc(part, isForeign) {
			return false
		}
	}
	return strings.Count(name, ".") <= 2 // schema.table.column
}

// Print returns the filter of the rows on which a node holds.
func Print(n *Node, table *authzen.Table) (authzen.Filter, error) {
	var printed authzen.Filter
	switch {
	case n.refusal != nil:
		return printed, Refusal(n.refusal)
	case n == Always:
		printed.Decision = "always"
	case n == Never:
		printed.Decision = "never"
	default:
		printed.Decision, printed.Condition = "conditional", n.ucast()
	}
	if table != nil {
		printed.SQL = n.sql(table.Dialect)
	}
	return printed, nil
}

// Refusal is the 422 for what cannot be said exactly.
func Refusal(cause error) error {
	return &authzen.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf("%v: %v", authzen.ErrNoFilter, cause)}
}
