package todo_test

import (
	"context"
	"database/sql"
	"regexp"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pep"
	"github.com/zentodo/zentodo/todo"
)

// lastQuery remembers what the store asked.
type lastQuery struct {
	gorm.ConnPool
	text string
	args []any
}

func (q *lastQuery) QueryContext(ctx context.Context, text string, args ...any) (*sql.Rows, error) {
	q.text, q.args = text, args
	return q.ConnPool.QueryContext(ctx, text, args...)
}

func (q *lastQuery) plan(t *testing.T, postgres bool) string {
	var line string
	explain, columns := "EXPLAIN QUERY PLAN ", []any{new(int), new(int), new(int), &line}
	if postgres {
		explain, columns = "EXPLAIN ", []any{&line}
	}
	rows, err := q.ConnPool.QueryContext(t.Context(), explain+q.text, q.args...)
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		if err := rows.Scan(columns...); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	if err := rows.Err(); err != nil {
		t.Fatal(err)
	}
	return strings.Join(lines, "\n")
}

func TestAPageOfOnesOwnIsARangeOfTheOwnerIndex(t *testing.T) {
	gin.SetMode(gin.TestMode)
	isRange, sorts := regexp.MustCompile(`(?s)todos_by_owner.*owner_id ?=.*position"? ?>`), regexp.MustCompile(`Sort|TEMP B-TREE`)
	databasetest.Each(t, func(t *testing.T, url string) {
		db, builtin := databasetest.Open(t, url), viewingPDP(t)
		if err := db.Writer.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
			INSERT INTO todos (id, title, completed, owner_id)
			SELECT 't' || i, 't', false, CASE i % 200 WHEN 0 THEN 'morty@the-citadel.com' ELSE 'user-' || (i % 200) END FROM n`).Error; err != nil {
			t.Fatal(err)
		}
		if db.Postgres { // As autovacuum soon would.
			if err := db.Writer.Exec("ANALYZE todos").Error; err != nil {
				t.Fatal(err)
			}
		}
		reader := db.Reader.WithContext(t.Context())
		query := &lastQuery{ConnPool: reader.Statement.ConnPool}
		reader.Statement.ConnPool = query

		for visible, path := range map[string]string{"": "/todos?limit=5&can=can_update_todo", "can_update_todo": "/todos?limit=5", "can_delete_todo": "/todos?limit=5&can=can_update_todo"} {
			a := app{t: t, db: db, router: gin.New()}
			todo.Options{VisibleAction: visible}.Register(a.router, &pep.Enforcer{Verifier: subsAsTokens{}, PDP: builtin}, todo.NewStore(reader, db.Writer), builtin)
			page, _ := a.listAs(morty, path)
			if plan := query.plan(t, db.Postgres); len(page) != 5 || !isRange.MatchString(plan) || sorts.MatchString(plan) {
				t.Errorf("%q, %s: got %d todos by\n%s\n%s\nwant 5, read in order from todos_by_owner", visible, path, len(page), query.text, plan)
			}
		}
	})
}
