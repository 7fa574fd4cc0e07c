package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"

	"github.com/jackc/pgx/v5"
)

// hasPostgres says so where there is none.
func hasPostgres() bool {
	found := os.Getenv("TEST_POSTGRES_URL") != ""
	if !found {
		fmt.Fprintln(os.Stderr, "The PostgreSQL rows are left out: its server is not installed, and TEST_POSTGRES_URL is not set.")
	}
	return found
}

// withPostgres lends an empty database.
func (b *bench) withPostgres(use func(url string)) {
	server := os.Getenv("TEST_POSTGRES_URL")
	admin := must(pgx.Connect(b.ctx, server))
	defer admin.Close(context.Background())
	database := must(url.Parse(server))
	database.Path = fmt.Sprint("/zentodo_bench_", rand.Uint32())
	must(admin.Exec(b.ctx, "CREATE DATABASE "+database.Path[1:]))
	defer func() { must(admin.Exec(context.Background(), "DROP DATABASE "+database.Path[1:]+" WITH (FORCE)")) }()
	use(database.String())
}

// analyze gives the planner its statistics, which autovacuum would do only within a minute.
func (b *bench) analyze(url string) {
	conn := must(pgx.Connect(b.ctx, url))
	defer conn.Close(b.ctx)
	must(conn.Exec(b.ctx, "VACUUM ANALYZE"))
}
