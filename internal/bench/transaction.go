package main

import (
	"fmt"
	"math/rand/v2"
)

// transactionScenario shares todos. Each share is a transaction of the
// application's that locks the todo's row and writes one relationship.
func (b *bench) transactionScenario() {
	b.shareTodos("SQLite")
	if hasPostgres() {
		b.withPostgres(func(url string) { b.shareTodos("PostgreSQL", "DATABASE_URL="+url) })
	}
}

func (b *bench) shareTodos(database string, settings ...string) {
	const users = 1000
	dir, env := b.site(nil)
	s := b.serve(dir, append(append(env, settings...), "WRITABLE_TYPES=user"))
	defer s.stop()
	s.call("POST", "/v1/facts/write", putUsers(0, users, 0))
	owner := target{s.url, "Bearer " + b.output(s, "token", "morty")}
	todos := make([]listedTodo, 500/b.divisor)
	for i := range todos {
		check(readReply(owner.call("POST", "/todos", `{"Title":"To share"}`), &todos[i]))
	}
	b.row("Writing one relationship in the caller's transaction, "+database, 0, workload{target: s.target, fresh: func() *request {
		path := fmt.Sprintf("/todos/%s/editors/user-%d", todos[rand.IntN(len(todos))].ID, rand.IntN(users))
		return &request{wire: owner.encode("PUT", path, ""), verify: want(struct{}{})}
	}})
	var stored struct{ Relationships []struct{} }
	check(readReply(s.call("POST", "/v1/facts/read", `{"relationships":{"resourceType":"todo"}}`), &stored))
	if len(stored.Relationships) == 0 {
		check(fmt.Errorf("no share was stored in %s", database))
	}
}
