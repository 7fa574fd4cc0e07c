package pep

import (
	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/pep/httppep"
)

// Visible returns a GORM scope that narrows a query, count, update or delete to
// the rows on which the caller has the action. Use it behind [Enforcer.Require]
// or [Enforcer.Authenticate], on PostgreSQL or SQLite.
//
// Where there is no filter the query fails, with an error of [Enforcer.Where].
// So do Raw, Exec and an upsert, which no scope can narrow.
//
// With generics, write gorm.G[T](db).Scopes(func(s *gorm.Statement) { visible(s.DB) }).
// GORM never runs the scopes of a handle that is given to gorm.G or to Joins, so
// those queries are not narrowed.
func (e *Enforcer) Visible(c *gin.Context, action string, rows Rows) func(*gorm.DB) *gorm.DB {
	return scope(func(dialect string) (*httppep.Condition, error) {
		return e.Condition(c, action, rows, dialect)
	})
}

// Where is [Enforcer.Visible] for database/sql. The dialect is "postgres" or
// "sqlite". Give it the arguments that come earlier in the query: it numbers its
// placeholders after them, and returns them followed by its own.
//
// Its error is fit for [Abort]. It is [errors.ErrUnsupported] where the PDP has no
// filters (501), and [authzen.ErrNoFilter] where the policy has no exact one
// (500). A PDP that gives no answer is neither (503).
func (e *Enforcer) Where(c *gin.Context, action string, rows Rows, dialect string, earlier ...any) (where string, args []any, err error) {
	return e.plain().Where(requestOf(c), action, rows, dialect, earlier...)
}

// Condition is [Enforcer.Where] for a caller that builds its query from the parts.
func (e *Enforcer) Condition(c *gin.Context, action string, rows Rows, dialect string) (*httppep.Condition, error) {
	return e.plain().Condition(requestOf(c), action, rows, dialect)
}
