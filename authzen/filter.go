package authzen

import (
	"context"
	"errors"
	"net/http"
)

// ErrNoFilter says that the policy cannot be said exactly as a filter. Test for
// it with [errors.Is]: it matches any [*Error] of status 422, whose message
// names the rule or the limit.
var ErrNoFilter error = &Error{Status: http.StatusUnprocessableEntity, Message: "the policy cannot be said exactly as a filter"}

// Is makes a 422 match [ErrNoFilter], and a 501 [errors.ErrUnsupported], in
// process and over HTTP alike.
func (e *Error) Is(target error) bool {
	return e.Status == http.StatusUnprocessableEntity && target == ErrNoFilter ||
		e.Status == http.StatusNotImplemented && target == errors.ErrUnsupported
}

// Filterer turns a policy into a condition on the rows of the caller's own
// table. This is zentodo's addition to AuthZEN.
type Filterer interface {
	Filter(ctx context.Context, request FilterRequest) (Filter, error)
}

// FilterRequest asks which resources of a type the subject may act on. Of the
// resource, only the type counts.
type FilterRequest struct {
	Subject  Subject        `json:"subject"`
	Action   Action         `json:"action"`
	Resource Resource       `json:"resource"`
	Context  map[string]any `json:"context,omitempty"`
	// Table, where set, gets SQL too.
	Table *Table `json:"table,omitzero"`
}

// Table says how the resources are stored.
type Table struct {
	// Dialect is "postgres" or "sqlite".
	Dialect string `json:"dialect"`
	// Columns has the column of each attribute, and under "id" that of the
	// resource's id. A nil column says that no row has the attribute. A key with
	// a dot, such as "project.region", is an attribute of a record.
	Columns map[string]*Column `json:"columns"`
}

// Column holds one attribute. NULL means that the row lacks it.
type Column struct {
	// Name may have its table before it, as in "e.author".
	Name string `json:"name"`
	// Type is "string", "integer", "boolean", "uuid", or "strings" for a text[] or,
	// in SQLite, a JSON array. PostgreSQL also has "timestamp" and "decimal".
	Type string `json:"type"`
}

// Filter passes exactly the rows whose evaluation is a yes.
type Filter struct {
	// Decision is "always", "never" or "conditional".
	Decision string `json:"decision"`
	// Condition is a UCAST tree of JSON values, where the decision is conditional.
	Condition map[string]any `json:"condition,omitempty"`
	// SQL is there whenever the request has a table.
	SQL *SQL `json:"sql,omitzero"`
}

// SQL is a condition that is safe to join to others with AND.
type SQL struct {
	// Where has the placeholders $1, $2, … for PostgreSQL and ? for SQLite, each
	// once and in order. Neither $ nor ? is in it otherwise.
	Where string `json:"where"`
	// Args are strings, int64s and bools.
	Args []any `json:"args"`
}

// Search returns the resource search that asks the same of stored resources.
func (r FilterRequest) Search() Search {
	return Search{Target: Resources, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: r.Context}.Question()
}
