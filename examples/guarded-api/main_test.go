package main

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/pep"
)

func TestPolicyDecidesWhoReachesEachRoute(t *testing.T) {
	gin.SetMode(gin.TestMode)
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	encode := base64.RawURLEncoding.EncodeToString
	bearer := func(subject, permission string) string {
		claims := fmt.Appendf(nil, `{"iss":"test","aud":"api","exp":%d,"sub":%q,"permissions":[%q]}`,
			time.Now().Add(time.Hour).Unix(), subject, permission)
		signed := encode([]byte(`{"alg":"EdDSA","kid":"1"}`)) + "." + encode(claims)
		return "Bearer " + signed + "." + encode(ed25519.Sign(private, []byte(signed)))
	}
	api, err := newAPI(t.Context(), "../../policies/demo/routes", pep.VerifierConfig{
		Issuers:   []string{"test"},
		Audiences: []string{"api"},
		KeySet:    fmt.Appendf(nil, `{"keys":[{"kty":"OKP","crv":"Ed25519","kid":"1","x":%q}]}`, encode(public)),
	})
	if err != nil {
		t.Fatal(err)
	}

	const id, notifications = "627b10e1019dd10068e03db4", "/api/notifications/QwfsJDutXwPD"
	for _, c := range []struct {
		name, path, authorization string
		want                      int
	}{
		{"public, without a token", "/api/public", "", 200},
		{"public, with a token", "/api/public", bearer("auth0|"+id, "none"), 200},
		{"own notifications", notifications, bearer("auth0|"+id, "none"), 200},
		{"someone else's notifications", notifications, bearer("auth0|f00d1e", "none"), 401},
		{"same id at another provider", notifications, bearer("google-oauth2|"+id, "none"), 401},
		{"incidents, with the permission", "/api/incidents", bearer("auth0|f00d1e", "read:incidents"), 200},
		{"incidents, without it", "/api/incidents", bearer("auth0|f00d1e", "none"), 401},
	} {
		request, response := httptest.NewRequest(http.MethodGet, c.path, nil), httptest.NewRecorder()
		if c.authorization != "" {
			request.Header.Set("Authorization", c.authorization)
		}
		if api.ServeHTTP(response, request); response.Code != c.want {
			t.Errorf("%s: got %d %s, want %d", c.name, response.Code, response.Body, c.want)
		}
	}
}
