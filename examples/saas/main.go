// Saas is an invoicing service with many tenants, and the PDP inside it.
// docs/multi-tenant.md explains it, and routes.go is the place to start reading.
//
//	go run ./examples/saas -insecure-sign-in
//	curl -H "Authorization: Bearer ann" -d '{"name": "Acme"}' localhost:4000/orgs
//
// Its settings are in the environment:
//
//	DATABASE_URL                 postgres://…, or an SQLite file; saas.db by default
//	POLICY_DIR                   by default, what `zentodo init --starter saas` writes
//	OIDC_ISSUER, OIDC_AUDIENCE   whose tokens to accept, without -insecure-sign-in
//	HOST, PORT                   127.0.0.1 and 4000 by default
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/zentodo/zentodo/policies"
)

func main() {
	insecure := flag.Bool("insecure-sign-in", false, "to try it out: take any name as a token, on loopback alone")
	flag.Parse()
	if err := run(*insecure); err != nil {
		log.Fatal(err)
	}
}

func run(insecure bool) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	verifier, err := newVerifier(ctx, insecure)
	if err != nil {
		return err
	}
	policy := policies.SaaS()
	if dir := os.Getenv("POLICY_DIR"); dir != "" {
		policy = os.DirFS(dir)
	}
	s, err := open(ctx, cmp.Or(os.Getenv("DATABASE_URL"), "saas.db"), policy, verifier)
	if err != nil {
		return err
	}
	defer s.close()

	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(os.Getenv("HOST"), "127.0.0.1"), cmp.Or(os.Getenv("PORT"), "4000")))
	if err != nil {
		return err
	}
	fmt.Printf("Listening  %s\nThe service is ready at http://%[1]s\n", listener.Addr())
	server := http.Server{Handler: s.routes(), ReadTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	patience, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return errors.Join(err, server.Shutdown(patience))
}
