package main

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/policies"
)

// startProvider sets OIDC_ISSUER and OIDC_AUDIENCE, and returns what signs a token with some claims.
func startProvider(t *testing.T) (sign func(claims string) string) {
	encode := base64.RawURLEncoding.EncodeToString
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/keys" {
			fmt.Fprintf(w, `{"keys": [{"kty": "OKP", "crv": "Ed25519", "kid": "1", "x": %q}]}`, encode(public))
			return
		}
		fmt.Fprintf(w, `{"issuer": "http://%s", "jwks_uri": "http://%[1]s/keys"}`, r.Host)
	}))
	t.Cleanup(provider.Close)
	t.Setenv("OIDC_ISSUER", provider.URL)
	t.Setenv("OIDC_AUDIENCE", "invoices")
	return func(claims string) string {
		payload := fmt.Appendf(nil, `{"iss": %q, "aud": "invoices", "exp": %d, %s}`, provider.URL, time.Now().Add(time.Hour).Unix(), claims)
		signed := encode([]byte(`{"alg": "EdDSA", "typ": "at+jwt", "kid": "1"}`)) + "." + encode(payload)
		return signed + "." + encode(ed25519.Sign(private, []byte(signed)))
	}
}

func TestAProvidersTokensNameUsersStaffServicesAndAgents(t *testing.T) {
	sign := startProvider(t)
	verifier, err := newVerifier(t.Context(), false)
	if err != nil {
		t.Fatal(err)
	}
	s, err := open(t.Context(), databasetest.SQLite(t), policies.SaaS(), verifier)
	if err != nil {
		t.Fatal(err)
	}
	defer s.close()
	w, ann := world{T: t, service: s, api: s.routes()}, sign(`"sub": "ann", "client_id": "web"`)
	a := w.newTenant(ann)
	w.want(401, "ann", "GET "+a.invoice)

	w.hire(ann, a, "service/billing", "read_invoices")
	w.sees(sign(`"sub": "billing", "client_id": "billing"`), a, a.invoice)
	w.sees(sign(`"sub": "billing", "client_id": "web"`), a)

	agent := sign(`"sub": "ann", "act": {"sub": "assistant"}`)
	w.sees(agent, a, a.invoice)
	w.want(403, agent, "DELETE "+a.org)

	w.want(403, sign(`"sub": "sam", "staff": "false"`), "PUT "+a.org+"/suspension")
	w.want(403, sign(`"sub": "sam", "staff": true, "act": {"sub": "assistant"}`), "PUT "+a.org+"/suspension")
	w.want(204, sign(`"sub": "sam", "staff": true`), "PUT "+a.org+"/suspension")
}

func TestInsecureSignInIsNeverTheDefaultNorServedToOthers(t *testing.T) {
	for _, c := range []struct {
		insecure     bool
		issuer, host string
	}{{false, "", ""}, {true, "", "0.0.0.0"}, {true, "urn:example", ""}} {
		t.Setenv("OIDC_ISSUER", c.issuer)
		t.Setenv("HOST", c.host)
		if verifier, err := newVerifier(t.Context(), c.insecure); err == nil {
			t.Errorf("%+v: got a %T, want an error", c, verifier)
		}
	}
}
