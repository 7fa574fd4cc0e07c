package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/zentodo/zentodo/internal/store/database"
)

// listScenario holds a page among a million todos to half the speed of one among a thousand.
func (b *bench) listScenario() {
	compare := func(kind string, withDatabase func(use func(url string))) {
		var half float64
		withDatabase(func(url string) {
			half = b.ownPage("50 of one's own todos among 1,000, "+kind, 0, url, 1000) / 2
		})
		withDatabase(func(url string) { b.ownPage("The same among 1,000,000, "+kind, half, url, 1_000_000/b.divisor) })
	}
	compare("SQLite", func(use func(string)) { use(filepath.Join(must(os.MkdirTemp(b.folder, "")), "todos.db")) })
	if hasPostgres() {
		compare("PostgreSQL", b.withPostgres)
	}
}

// ownPage spreads 100 of Morty's todos evenly among those of other owners, and
// returns the fraction of the floor at which he lists the first 50.
func (b *bench) ownPage(name string, fraction float64, url string, total int) float64 {
	morty, step := characters[1], total/100
	db := must(database.Open(b.ctx, url))
	check(db.Writer.WithContext(b.ctx).Exec(fmt.Sprintf(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO todos (id, title, completed, owner_id)
		SELECT 'todo-' || i, 'Buy milk', false, CASE i %% %[2]d WHEN 0 THEN ? ELSE 'user-' || (i %% %[2]d) END FROM n`, total, step), morty.Email).Error)
	if db.Postgres { // As autovacuum soon would.
		check(db.Writer.WithContext(b.ctx).Exec("VACUUM ANALYZE todos").Error)
	}
	check(db.Close())

	dir, env := b.site(nil)
	s := b.serve(dir, append(env, "DATABASE_URL="+url, "DEMO_LOGIN=true"))
	defer s.stop()
	expected := make([]listedTodo, 50)
	for i := range expected {
		expected[i] = listedTodo{ID: fmt.Sprint("todo-", (i+1)*step), Title: "Buy milk", OwnerID: morty.Email}
	}
	signedIn := target{s.url, "Bearer " + b.output(s, "token", morty.Name)}
	page := request{wire: signedIn.encode("GET", "/todos?can=can_update_todo&limit=50", ""), verify: want(expected)}
	return b.row(name, fraction, workload{target: s.target, requests: []request{page}}).fraction
}
