package demologin

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
)

const (
	home = "http://127.0.0.1:8080"
	// The example of RFC 7636, appendix B.
	verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

func serve(issuer *Issuer, request *http.Request) *httptest.ResponseRecorder {
	gin.SetMode(gin.TestMode)
	router := gin.New()
	issuer.Register(router)
	reply := httptest.NewRecorder()
	router.ServeHTTP(reply, request)
	return reply
}

// changed sets the name and value pairs of changes.
func changed(values url.Values, changes []string) string {
	for i := 0; i < len(changes); i += 2 {
		values.Set(changes[i], changes[i+1])
	}
	return values.Encode()
}

func authorize(issuer *Issuer, changes ...string) *httptest.ResponseRecorder {
	query := changed(url.Values{
		"client_id": {ClientID}, "redirect_uri": {home + "/callback"}, "response_type": {"code"},
		"code_challenge": {challenge}, "code_challenge_method": {"S256"},
		"state": {"a&b"}, "nonce": {"once"}, "login_hint": {"morty"},
	}, changes)
	return serve(issuer, httptest.NewRequest(http.MethodGet, home+"/demo/authorize?"+query, nil))
}

func newCode(t *testing.T, issuer *Issuer) string {
	t.Helper()
	target, err := url.Parse(authorize(issuer).Header().Get("Location"))
	if err != nil || target.Query().Get("state") != "a&b" {
		t.Fatalf("got a redirect to %v (%v), want one with the state a&b", target, err)
	}
	return target.Query().Get("code")
}

type tokenReply struct {
	Access      string `json:"access_token"`
	Identity    string `json:"id_token"`
	Description string `json:"error_description"`
}

func exchange(t *testing.T, issuer *Issuer, code string, changes ...string) (reply tokenReply) {
	t.Helper()
	form := changed(url.Values{
		"grant_type": {"authorization_code"}, "client_id": {ClientID},
		"redirect_uri": {home + "/callback"}, "code": {code}, "code_verifier": {verifier},
	}, changes)
	request := httptest.NewRequest(http.MethodPost, home+"/demo/token", strings.NewReader(form))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if err := json.Unmarshal(serve(issuer, request).Body.Bytes(), &reply); err != nil {
		t.Fatal(err)
	}
	return reply
}

func wantRefusal(t *testing.T, got tokenReply, want string) {
	t.Helper()
	if got.Access != "" || !strings.Contains(got.Description, want) {
		t.Errorf("got %+v, want no token and a refusal about %q", got, want)
	}
}

func TestACodeFromOneReplicaGivesTokensOnAnother(t *testing.T) {
	first, second := newIssuer(t, Config{PublicURL: home}), newIssuer(t, Config{PublicURL: home})
	tokens := exchange(t, second, newCode(t, first))

	if access, err := verify(first, tokens.Access, TokenIssuer, Audience); err != nil || access.Subject() != mortyPID {
		t.Errorf("got access token %v (%v), want Morty's", access, err)
	}
	if id, err := verify(first, tokens.Identity, home+"/demo", ClientID); err != nil || id.PrivateClaims()["nonce"] != "once" {
		t.Errorf("got ID token %v (%v), want one with the nonce", id, err)
	}
	if _, err := verify(first, tokens.Identity, TokenIssuer, Audience); err == nil {
		t.Error("got an ID token that passes for an access token, want it refused")
	}
}

func TestACodeWorksOnceAndForAMinute(t *testing.T) {
	issuer := newIssuer(t, Config{PublicURL: home})
	now := time.Now()
	issuer.now = func() time.Time { return now }
	used, late := newCode(t, issuer), newCode(t, issuer)

	now = now.Add(time.Minute)
	if got := exchange(t, issuer, used); got.Access == "" {
		t.Fatalf("got %+v after a minute, want tokens", got)
	}
	wantRefusal(t, exchange(t, issuer, used), "has been used")

	now = now.Add(time.Second)
	wantRefusal(t, exchange(t, issuer, late), "expired")
	exchange(t, issuer, newCode(t, issuer))
	if got := len(issuer.codes.spent); got != 1 {
		t.Errorf("got %d remembered codes, want only the one that has not expired", got)
	}
}

func TestABadExchangeGivesNoToken(t *testing.T) {
	issuer := newIssuer(t, Config{PublicURL: home})
	otherKey, err := GenerateKey()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ name, value, want string }{
		{"code_verifier", "", "code_verifier"},
		{"code_verifier", challenge, "code_verifier"},
		{"redirect_uri", home + "/other", "redirect_uri"},
		{"client_id", "other", "client_id"},
		{"grant_type", "password", "grant_type"},
		{"code", "", "not issued here"},
		{"code", newCode(t, newIssuer(t, Config{Key: otherKey, PublicURL: home})), "not issued here"},
		{"padding", strings.Repeat("x", maxFormBytes), "too large"},
	} {
		wantRefusal(t, exchange(t, issuer, newCode(t, issuer), c.name, c.value), c.want)
	}
}

func TestOnlyKnownOriginsReceiveACode(t *testing.T) {
	issuer := newIssuer(t, Config{PublicURL: home, Origins: []string{"http://localhost:3000", "https://app.example.com", "*"}})
	for target, want := range map[string]bool{
		"http://localhost:8080/callback":       true,
		"http://[::1]:8080/callback?a=b":       true,
		"http://127.0.0.1:3000":                true,
		"https://APP.example.com:443/callback": true,
		"http://127.0.0.1:8081/callback":       false,
		"https://127.0.0.1:8080/callback":      false,
		"http://app.example.com/callback":      false,
		"https://app.example.com.example.org/": false,
		"http://127.0.0.1:8080@example.org/":   false,
		`http://example.org\@127.0.0.1:8080/`:  false,
		"http://127.0.0.1:8080/callback#part":  false,
		"//127.0.0.1:8080/callback":            false,
		"javascript://127.0.0.1:8080/":         false,
		"":                                     false,
	} {
		if got := authorize(issuer, "redirect_uri", target).Header().Get("Location") != ""; got != want {
			t.Errorf("redirect_uri %q: got a redirect %v, want %v", target, got, want)
		}
	}
}

func TestABadAuthorizationNamesTheParameter(t *testing.T) {
	issuer := newIssuer(t, Config{PublicURL: home})
	for name, value := range map[string]string{
		"client_id": "other", "response_type": "token", "code_challenge_method": "plain",
		"code_challenge": "", "redirect_uri": "<script>",
	} {
		reply := authorize(issuer, name, value)
		if page := reply.Body.String(); reply.Code != http.StatusBadRequest || !strings.Contains(page, name+" ") || strings.Contains(page, "<script") {
			t.Errorf("%s=%s: got status %d and\n%s\nwant 400 and text that names it", name, value, reply.Code, page)
		}
	}
}

func TestThePageOffersEveryCharacter(t *testing.T) {
	reply := authorize(newIssuer(t, Config{PublicURL: home}), "login_hint", "", "state", `"><script>`)
	page := reply.Body.String()
	for _, want := range []string{"=rick", "=morty", "=summer", "=beth", "=jerry", "evil_genius", "anyone can sign in"} {
		if !strings.Contains(page, want) {
			t.Errorf("got a page without %q, want it there:\n%s", want, page)
		}
	}
	if policy := reply.Header().Get("Content-Security-Policy"); strings.Contains(page, "<script") || !strings.HasPrefix(policy, "default-src 'none'") {
		t.Errorf("got policy %q and\n%s\nwant no script allowed or present", policy, page)
	}
}

func TestDiscoveryFollowsOnlyAKnownSpellingOfTheHost(t *testing.T) {
	issuer := newIssuer(t, Config{PublicURL: home + "/", AllowProxied: true})
	for asked, want := range map[string]string{
		home: home, "http://localhost:8080": "http://localhost:8080", "http://example.org": home,
	} {
		got := serve(issuer, httptest.NewRequest(http.MethodGet, asked+"/demo/.well-known/openid-configuration", nil)).Body.String()
		if !strings.Contains(got, `"token_endpoint":"`+want+`/demo/token"`) {
			t.Errorf("asked at %s: got %s, want endpoints under %s", asked, got, want)
		}
	}
}

func TestProxiedRequestsAreRefusedUnlessAllowed(t *testing.T) {
	strict, open := newIssuer(t, Config{PublicURL: home}), newIssuer(t, Config{PublicURL: home, AllowProxied: true})
	for _, route := range []string{"GET /.well-known/openid-configuration", "GET /keys", "GET /authorize", "POST /token"} {
		for _, sign := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "Via", "X-Real-IP", "Host"} {
			method, path, _ := strings.Cut(route, " ")
			request := httptest.NewRequest(method, home+basePath+path, nil)
			request.Header.Set(sign, "")
			if sign == "Host" {
				request.Host = "localhost.example.com"
			}
			if got := serve(strict, request); got.Code != http.StatusForbidden || !strings.Contains(got.Body.String(), "DEMO_LOGIN") {
				t.Errorf("%s with %s: got %d %s, want 403 that names DEMO_LOGIN", route, sign, got.Code, got.Body)
			}
			if got := serve(open, request).Code; got == http.StatusForbidden {
				t.Errorf("%s with %s, allowed: got 403, want it served", route, sign)
			}
		}
	}
}
