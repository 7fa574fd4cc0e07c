package pep

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

var errWidened = errors.New("an Or would get around the filter, which GORM takes as one condition here; add the filter with Scopes, or put the Or in a group of its own")

// isWidened reports whether a statement has an OR with a filter on one side and
// none on another. GORM copies a filter into a group or a join as a plain
// condition, and gives it no say in the brackets there.
func isWidened(statement *gorm.Statement) bool {
	parts := []clause.Expression{statement.Clauses["WHERE"].Expression, statement.Clauses["GROUP BY"].Expression}
	from, _ := statement.Clauses["FROM"].Expression.(clause.From)
	for _, join := range from.Joins {
		parts = append(parts, join)
	}
	return slices.ContainsFunc(parts, func(part clause.Expression) bool {
		var sql outline
		if part != nil {
			part.Build(&sql)
		}
		return sql.hasOrAroundFilter()
	})
}

// outline is SQL with no values or subqueries, and filterMark for each filter.
// Only the text shows where GORM puts brackets, and an OR that it overlooks.
type outline struct{ strings.Builder }

const filterMark = "\x00"

func (*outline) WriteQuoted(any)          {}
func (*outline) AddError(err error) error { return err }

func (o *outline) AddVar(_ clause.Writer, values ...any) {
	for _, value := range values {
		switch value.(type) {
		case clause.Expr, clause.NamedExpr, clause.AndConditions, clause.OrConditions:
			value.(clause.Expression).Build(o)
		}
	}
}

// tokens matches quotes and comments too, so that nothing in them counts.
var tokens = regexp.MustCompile(`(?i)'[^']*'|"[^"]*"|--.*|/\*(?s:.*?)\*/|\bOR\b|[()` + filterMark + `]`)

func (o *outline) hasOrAroundFilter() bool {
	// Each open bracket has, for each side of its ORs, whether a filter is there.
	var open [][]bool
	sides := []bool{false}
	for _, token := range tokens.FindAllString("("+o.String()+"\n)", -1) {
		switch {
		case token == "(":
			open, sides = append(open, sides), []bool{false}
		case strings.EqualFold(token, "OR"):
			sides = append(sides, false)
		case token == filterMark:
			sides[len(sides)-1] = true
		case token == ")":
			filtered := slices.Contains(sides, true)
			if len(open) == 0 || filtered && slices.Contains(sides, false) {
				return true
			}
			open, sides = open[:len(open)-1], open[len(open)-1]
			sides[len(sides)-1] = sides[len(sides)-1] || filtered
		}
	}
	return len(open) > 0
}
