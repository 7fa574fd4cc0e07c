package todo

import (
	"context"
	"errors"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep"
)

// A policy sees an owner as text or as a number; see [handlers.resourceOf].
var (
	withTextOwner   = todoRows(authzen.Column{Name: "owner_id", Type: "string"})
	withNumberOwner = todoRows(authzen.Column{Name: "owner_number", Type: "integer"})
)

func todoRows(owner authzen.Column) pep.Rows {
	return pep.Rows{Type: "todo", Columns: map[string]*authzen.Column{"id": {Name: "id", Type: "string"}, "ownerID": &owner}}
}

// permitted returns the first count todos beyond a position on which the caller
// has all the actions. SQL finds the candidates, and the PDP confirms each.
func (h handlers) permitted(c *gin.Context, actions []string, after int64, count int) ([]row, error) {
	candidates, args := h.candidates(c, actions)
	return pep.Sieve[row]{
		Actions:  actions,
		Resource: func(r row) authzen.Resource { return r.resource },
		Next: func(ctx context.Context, count int) ([]row, error) {
			rows, err := h.store.list(ctx, candidates, args, after, count)
			for i := 0; i < len(rows) && err == nil; i++ {
				after = rows[i].position
				rows[i].resource, err = h.resourceOf(ctx, rows[i].Todo)
			}
			return rows, err
		},
	}.Take(c, h.enforce, count)
}

// candidates returns an SQL condition that every permitted todo meets. A filter only
// saves questions, so the list does without one whatever another vendor's PDP replies.
func (h handlers) candidates(c *gin.Context, actions []string) (where string, args []any) {
	where = "1 = 1"
	for _, action := range actions {
		either, more, err := h.filter(c, action, args)
		switch {
		case err == nil:
			where, args = where+" AND "+either, more
		case !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, authzen.ErrNoFilter):
			_ = c.Error(err) // For the log.
		}
	}
	return where, args
}

// filter passes a todo that has the action under either reading of its owner.
func (h handlers) filter(c *gin.Context, action string, earlier []any) (string, []any, error) {
	dialect := h.store.reader.Name()
	asText, args, err := h.enforce.Where(c, action, withTextOwner, dialect, earlier...)
	if err != nil {
		return "", nil, err
	}
	numeric, err := h.enforce.Condition(c, action, withNumberOwner, dialect)
	if err != nil {
		return "", nil, err
	}
	if numeric.Never { // An OR would keep SQLite from reading the index in order.
		return asText, args, nil
	}
	asNumber, args := numeric.Where(dialect, args...)
	return "(" + asText + " OR owner_number IS NOT NULL AND " + asNumber + ")", args, nil
}
