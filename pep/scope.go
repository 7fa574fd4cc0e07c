package pep

import (
	"errors"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/zentodo/zentodo/pep/httppep"
)

var (
	errRawSQL = errors.New("GORM adds no scope to Raw or Exec; put the text from Enforcer.Where in the SQL instead")
	errUpsert = errors.New("a filter cannot hold for an upsert, which Save falls back on where it may not update the row; use Updates")
)

// scope returns a GORM scope that holds a query to a condition, or fails it.
func scope(conditionIn func(dialect string) (*httppep.Condition, error)) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB {
		// A statement of its own, should db be a shared handle.
		if own := db.Clauses(); own != db && !isInGroup() {
			db = own
		}
		r := &restriction{}
		switch {
		case db.Error != nil:
			r.err = db.Error
		case upserts(db.Statement):
			r.err = errUpsert
		case db.Statement.SQL.Len() > 0:
			r.err = errRawSQL
		default:
			r.Condition, r.err = conditionIn(db.Name())
		}
		r.addTo(db.Statement)
		refuseLaterUpserts(db.Statement)
		refuseGenerics(db)
		if r.err != nil {
			db.Error = r.err
			db.Statement.SQL.Reset()
			db.Statement.SQL.WriteString("SELECT " + httppep.NoFilter)
		}
		return db
	}
}

func upserts(statement *gorm.Statement) bool {
	_, has := statement.Clauses["ON CONFLICT"]
	return has
}

// refuseLaterUpserts is for a query that goes on to Save after its scopes have run.
func refuseLaterUpserts(statement *gorm.Statement) {
	values := statement.Clauses["VALUES"]
	earlierBuilder := values.Builder
	values.Builder = func(final clause.Clause, builder clause.Builder) {
		if written, ok := builder.(*gorm.Statement); !ok || upserts(written) {
			_ = builder.AddError(errUpsert)
		}
		final.Builder = earlierBuilder
		final.Build(builder)
	}
	statement.Clauses["VALUES"] = values
}

// restriction is a condition as a GORM expression. It writes itself, so GORM
// never looks for ? or @name in its text.
type restriction struct {
	*httppep.Condition
	err error
}

func (r *restriction) Build(builder clause.Builder) {
	if sql, ok := builder.(*outline); ok {
		_, _ = sql.WriteString(filterMark)
		return
	}
	if r.err != nil { // A group of conditions drops the error of its scopes.
		fail(builder, r.err)
		return
	}
	if statement, ok := builder.(*gorm.Statement); ok {
		if _, isArranged := statement.Settings.Load(r); !isArranged && isWidened(statement) {
			fail(builder, errWidened)
			return
		}
	}
	_, _ = builder.WriteString(r.Text[0])
	for i, arg := range r.Args {
		builder.AddVar(builder, arg)
		_, _ = builder.WriteString(r.Text[i+1])
	}
}

// fail also spoils the SQL, since GORM drops the error of a subquery.
func fail(builder clause.Builder, err error) {
	_ = builder.AddError(err)
	_, _ = builder.WriteString(httppep.NoFilter)
}

// addTo makes the WHERE clause "(all else) AND r". As one more condition, r would
// bind to the last Or alone. The clause is arranged now, for a query that serves
// as a group in another, and again when it is written, for what is added later.
func (r *restriction) addTo(statement *gorm.Statement) {
	where := statement.Clauses["WHERE"]
	arranged := []clause.Expression{r}
	if others := r.others(where); len(others) > 0 {
		arranged = []clause.Expression{grouped(others), r}
	}
	earlierBuilder := where.Builder
	where.Name, where.Expression = "WHERE", clause.Where{Exprs: arranged}
	where.Builder = func(final clause.Clause, builder clause.Builder) {
		if written, ok := builder.(*gorm.Statement); ok { // Tells Build that no Or gets around r here.
			written.Settings.Store(r, true)
			defer written.Settings.Delete(r)
		}
		all := []clause.Expression{r}
		if others := r.others(final); len(others) > 0 {
			all = []clause.Expression{bracketed(others), r}
		}
		final.Builder, final.Expression = earlierBuilder, clause.Where{Exprs: all}
		final.Build(builder)
	}
	statement.Clauses["WHERE"] = where
}

func (r *restriction) others(where clause.Clause) []clause.Expression {
	conditions, _ := where.Expression.(clause.Where)
	return slices.DeleteFunc(slices.Clone(conditions.Exprs), func(e clause.Expression) bool { return e == r })
}

// grouped makes one condition of several, and leaves those that FirstOrCreate reads
// in a form that it knows.
func grouped(conditions []clause.Expression) clause.Expression {
	switch all := clause.And(conditions...).(type) {
	case clause.Eq:
		return all
	case clause.AndConditions:
		if len(all.Exprs) > 1 { // GORM brackets these itself.
			return all
		}
	}
	return bracketed(conditions)
}

// bracketed always has its brackets. GORM's own depend on finding " OR " in the
// text, and so miss an OR at the start of a line.
type bracketed []clause.Expression

func (b bracketed) Build(builder clause.Builder) {
	_ = builder.WriteByte('(')
	clause.Where{Exprs: b}.Build(builder)
	_ = builder.WriteByte(')')
}
