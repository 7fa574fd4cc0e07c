package main

import (
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/zentodo/zentodo/internal/app/demologin"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/sqlstore"
	"github.com/zentodo/zentodo/pep"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestWhatAnAuthorSharesStaysShared(t *testing.T) {
	issuer := must(demologin.New(demologin.Config{Key: must(demologin.GenerateKey())}))
	verifier := must(pep.NewVerifier(t.Context(), pep.VerifierConfig{
		Issuers: []string{demologin.TokenIssuer}, Audiences: []string{demologin.Audience}, KeySet: issuer.KeySet(),
	}))
	path := filepath.Join(t.TempDir(), "reports.db")
	for _, c := range []struct {
		user, method, path string
		want               int
	}{
		{"alice", "GET", "/reports/1", 200},
		{"alice", "GET", "/reports/3", 403},
		{"bob", "GET", "/reports/1", 403},
		{"bob", "PUT", "/reports/1/readers/bob", 403},
		{"alice", "PUT", "/reports/1/readers/*", 400},
		{"alice", "PUT", "/reports/1/readers/bob", 200},
		{"bob", "GET", "/reports/1", 200},
		{"bob", "PUT", "/reports/1/readers/eve", 403},
	} {
		db := must(sqlstore.Open(t.Context(), path)) // Each request follows a restart.
		router := routes(verifier, must(pdp.New(t.Context(), pdp.Config{Policies: os.DirFS("policies"), Database: db})))
		request := httptest.NewRequest(c.method, c.path, nil)
		request.Header.Set("Authorization", "Bearer "+must(issuer.TokenFor(c.user, nil)))
		got := httptest.NewRecorder()
		if router.ServeHTTP(got, request); got.Code != c.want {
			t.Errorf("%s, %s %s: got %d, want %d", c.user, c.method, c.path, got.Code, c.want)
		}
		must(0, db.Close())
	}
}
