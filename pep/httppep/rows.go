package httppep

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

// Rows says how a table holds the resources of one type.
type Rows struct {
	// Type is the resource type.
	Type string
	// Columns has the column of each attribute, and under "id" that of the
	// resource's id. A nil column says that no row has the attribute.
	Columns map[string]*authzen.Column
}

// The causes name rules and columns, so they are for the log.
var (
	errNoFilters = &authzen.Error{Status: http.StatusNotImplemented, Message: "this PDP cannot filter a list"}
	errBadFilter = &authzen.Error{Status: http.StatusInternalServerError, Message: "the policy cannot be applied to this list"}
)

// NoFilter is the SQL that stands where a filter could not be had. No database
// takes it, so the query fails even if the error is dropped.
const NoFilter = "no_filter_could_be_had()"

// Where returns SQL that narrows a query, count, update or delete to the rows on
// which the caller has the action. Use it behind [Enforcer.Require] or
// [Enforcer.Authenticate]. The dialect is "postgres" or "sqlite". Give it the
// arguments that come earlier in the query: it numbers its placeholders after
// them, and returns them followed by its own.
//
// Its error is fit for [Abort]. It is [errors.ErrUnsupported] where the PDP has no
// filters (501), and [authzen.ErrNoFilter] where the policy has no exact one
// (500). A PDP that gives no answer is neither (503).
func (e *Enforcer) Where(r *http.Request, action string, rows Rows, dialect string, earlier ...any) (where string, args []any, err error) {
	condition, err := e.Condition(r, action, rows, dialect)
	if err != nil {
		return NoFilter, earlier, err
	}
	where, args = condition.Where(dialect, earlier...)
	return where, args, nil
}

// Condition is a filter's SQL, cut at its placeholders: each argument stands
// between two pieces of text.
type Condition struct {
	Text []string
	Args []any
	// Never says that no row can pass.
	Never bool
}

// Condition is [Enforcer.Where] for a query builder that writes its own placeholders.
func (e *Enforcer) Condition(r *http.Request, action string, rows Rows, dialect string) (*Condition, error) {
	asker, err := e.askerOf(r)
	if err != nil {
		return nil, err
	}
	request := authzen.FilterRequest{
		Subject: asker.subject, Action: authzen.Action{Name: action}, Resource: authzen.Resource{Type: rows.Type},
		Context: asker.context, Table: &authzen.Table{Dialect: dialect, Columns: rows.Columns},
	}
	if err := request.Search().Validate(); err != nil {
		return nil, err
	}
	filter, err := authzen.AskFilter(questionContext(r), asker.pdp, request)
	refused, _ := errors.AsType[*authzen.Error](err)
	switch {
	case err == nil:
		return cut(filter, dialect)
	case errors.Is(err, errors.ErrUnsupported):
		return nil, fmt.Errorf("%w: %w", errNoFilters, err)
	case refused != nil && refused.Status < http.StatusInternalServerError:
		return nil, fmt.Errorf("%w: %w", errBadFilter, err)
	}
	return nil, fmt.Errorf("%w: %w", errNoAnswer, err)
}

var placeholders = regexp.MustCompile(`\?|\$\d*`)

func placeholder(dialect string, position int) string {
	if dialect == "postgres" {
		return "$" + strconv.Itoa(position)
	}
	return "?"
}

// cut refuses placeholders that are not the arguments', since one of those would
// take a value of the query's own.
func cut(filter authzen.Filter, dialect string) (*Condition, error) {
	sql := filter.SQL
	want := make([]string, len(sql.Args))
	for i := range want {
		want[i] = placeholder(dialect, i+1)
	}
	if !slices.Equal(placeholders.FindAllString(sql.Where, -1), want) {
		return nil, fmt.Errorf("%w: the filter's placeholders do not match its %d arguments", errNoAnswer, len(want))
	}
	return &Condition{Text: placeholders.Split("("+sql.Where+")", -1), Args: sql.Args, Never: filter.Decision == "never"}, nil
}

// Where returns the SQL and the arguments, as [Enforcer.Where] does.
func (c *Condition) Where(dialect string, earlier ...any) (where string, args []any) {
	var text strings.Builder
	text.WriteString(c.Text[0])
	for i, piece := range c.Text[1:] {
		text.WriteString(placeholder(dialect, len(earlier)+i+1))
		text.WriteString(piece)
	}
	return text.String(), slices.Concat(earlier, c.Args)
}
