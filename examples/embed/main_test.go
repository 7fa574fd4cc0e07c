package main

import (
	"net/http/httptest"
	"os"
	"testing"

	"github.com/zentodo/zentodo/internal/demologin"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestOnlyTheAuthorPublishes(t *testing.T) {
	issuer := must(demologin.New(demologin.Config{Key: must(demologin.GenerateKey())}))
	router := routes(&pep.Enforcer{
		Verifier: must(pep.NewVerifier(t.Context(), pep.VerifierConfig{
			Issuers: []string{demologin.TokenIssuer}, Audiences: []string{demologin.Audience}, KeySet: issuer.KeySet(),
		})),
		PDP: must(pdp.New(t.Context(), pdp.Config{Policies: os.DirFS("policies")})),
	})
	for _, c := range []struct {
		method, path string
		want         int
	}{{"GET", "/reports/2", 200}, {"GET", "/reports/3", 403}, {"POST", "/reports/1/publish", 200}, {"POST", "/reports/2/publish", 403}} {
		request := httptest.NewRequest(c.method, c.path, nil)
		request.Header.Set("Authorization", "Bearer "+must(issuer.TokenFor("alice", nil)))
		got := httptest.NewRecorder()
		if router.ServeHTTP(got, request); got.Code != c.want {
			t.Errorf("alice, %s %s: got %d, want %d", c.method, c.path, got.Code, c.want)
		}
	}
}
