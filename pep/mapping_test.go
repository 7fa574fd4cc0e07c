package pep_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
	"github.com/zentodo/zentodo/pep/httppep"
)

// A map's key must be comparable.
var _, _ = map[pep.Enforcer]bool{}, map[httppep.Enforcer]bool{}

const callerRules = `
permit (principal is user, action, resource) when { ["ann", "bob"].contains(principal.id) };
permit (principal == service::"billing", action, resource);
forbid (principal == user::"bob", action, resource);
@reason_user("Only the helper may act for you")
forbid (principal, action, resource) when { context has actor && context.actor != "helper" };`

func mappedEnforcer(t *testing.T) *pep.Enforcer {
	t.Helper()
	decider, err := pdp.New(t.Context(), pdp.Config{
		Policies: fstest.MapFS{"rules.cedar": {Data: []byte(callerRules)}}, Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	tokens := pep.StaticTokens{
		"ann":            {ID: "ann"},
		"service":        {ID: "billing", Claims: map[string]any{"kind": "service"}},
		"namesake":       {ID: "billing"},
		"ann's helper":   {ID: "ann", Claims: map[string]any{"act": "helper"}},
		"ann's scraper":  {ID: "ann", Claims: map[string]any{"act": "scraper"}},
		"bob's helper":   {ID: "bob", Claims: map[string]any{"act": "helper"}},
		"eve's scraper":  {ID: "eve", Claims: map[string]any{"act": "scraper"}},
		"unknown kind":   {ID: "ann", Claims: map[string]any{"kind": "robot"}},
		"empty subject":  {Claims: map[string]any{"kind": "service"}},
		"broken context": {ID: "ann", Claims: map[string]any{"act": 7}},
		"nobody":         nil,
	}
	return &pep.Enforcer{Verifier: tokens, PDP: decider, Mapping: &pep.Mapping{
		Subject: func(caller *pep.Caller) (authzen.Subject, error) {
			switch caller.Claims["kind"] {
			case nil:
				return caller.Subject(), nil
			case "service":
				return authzen.Subject{Type: "service", ID: caller.ID}, nil
			}
			return caller.Subject(), &authzen.Error{Status: http.StatusTeapot, Message: "no robots"}
		},
		Context: func(r *http.Request) (map[string]any, error) {
			switch actor := httppep.CallerOf(r).Claims["act"].(type) {
			case nil:
				return nil, nil
			case string:
				return map[string]any{"actor": actor}, nil
			}
			return nil, errors.New("secret cause")
		},
	}}
}

var (
	oneNote  = authzen.Resource{Type: "note", ID: "1"}
	noteRows = pep.Rows{Type: "note", Columns: map[string]*authzen.Column{"id": {Name: "id", Type: "integer"}}}
)

// requirers returns the same route, behind each package's Require.
func requirers(enforce *pep.Enforcer) map[string]http.Handler {
	gin.SetMode(gin.TestMode)
	router := gin.New()
	router.GET("/", enforce.Require("read", func(*gin.Context) (authzen.Resource, error) { return oneNote, nil }))
	require := (*httppep.Enforcer)(enforce).Require("read", func(*http.Request) (authzen.Resource, error) { return oneNote, nil })
	return map[string]http.Handler{"pep": router, "httppep": require(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))}
}

func bearing(token string) *http.Request {
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	request.Header.Set("Authorization", "Bearer "+token)
	return request
}

func TestRequireKnowsServicesAndAgentsAndGivesTheUsersReason(t *testing.T) {
	const denied = `403 {"error":"the policy does not grant you read on this note"}`
	const hidden = `500 {"error":"something went wrong on the server"}`
	const unknown = `401 {"error":"the token is not known"}`
	for name, handler := range requirers(mappedEnforcer(t)) {
		for token, want := range map[string]string{
			"ann": "200", "service": "200", "ann's helper": "200",
			"namesake": denied, "bob's helper": denied, "eve's scraper": denied,
			"ann's scraper": `403 {"error":"Only the helper may act for you"}`,
			"unknown kind":  `418 {"error":"no robots"}`,
			"empty subject": hidden, "broken context": hidden,
			"forged": unknown, "nobody": unknown,
		} {
			reply := httptest.NewRecorder()
			handler.ServeHTTP(reply, bearing(token))
			if got := strings.TrimSpace(fmt.Sprint(reply.Code, " ", reply.Body)); got != want {
				t.Errorf("%s, %s: got %s, want %s", name, token, got, want)
			}
		}
	}
}

func TestTheMiddlewareDoesNotTrustWithCaller(t *testing.T) {
	for name, handler := range requirers(mappedEnforcer(t)) {
		reply := httptest.NewRecorder()
		handler.ServeHTTP(reply, httppep.WithCaller(httptest.NewRequest(http.MethodGet, "/", nil), &pep.Caller{ID: "ann"}))
		if reply.Code != http.StatusUnauthorized {
			t.Errorf("%s: got %d, want 401", name, reply.Code)
		}
	}
}

func TestEveryQuestionAndFilterUsesTheMapping(t *testing.T) {
	enforce := mappedEnforcer(t)
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		asking := func(own map[string]any) func(*gin.Context) (bool, error) {
			return func(c *gin.Context) (bool, error) {
				items := []authzen.Item{{Action: &authzen.Action{Name: "read"}, Resource: &oneNote, Context: own}}
				before := fmt.Sprint(items)
				decisions, err := enforce.Ask(c, items)
				if after := fmt.Sprint(items); after != before {
					t.Errorf("got the items changed to %s, want %s", after, before)
				}
				return len(decisions) == 1 && decisions[0].Allowed, err
			}
		}
		ways := map[string]func(*gin.Context) (bool, error){
			"Ask":                     asking(nil),
			"Ask with more context":   asking(map[string]any{"page": "home"}),
			"Ask with empty context":  asking(map[string]any{}),
			"Ask with a second actor": asking(map[string]any{"actor": "helper"}),
			"Allowed": func(c *gin.Context) (bool, error) {
				answers, err := enforce.Allowed(c, "read", []authzen.Resource{oneNote})
				return len(answers) == 1 && answers[0], err
			},
			"Sieve": func(c *gin.Context) (bool, error) {
				rows, err := pep.Sieve[int]{
					Actions:  []string{"read"},
					Resource: func(int) authzen.Resource { return oneNote },
					Next:     func(context.Context, int) ([]int, error) { return []int{1}, nil },
				}.Take(c, enforce, 2)
				return len(rows) > 0, err
			},
			"Where": func(c *gin.Context) (found bool, err error) {
				where, args, _ := enforce.Where(c, "read", noteRows, db.Name())
				err = db.ConnPool.QueryRowContext(t.Context(), "SELECT count(*) > 0 FROM notes WHERE "+where, args...).Scan(&found)
				return found, err
			},
			"Visible": func(c *gin.Context) (bool, error) {
				var notes []note
				err := db.Scopes(enforce.Visible(c, "read", noteRows)).Find(&notes).Error
				return len(notes) > 0, err
			},
		}
		for token, want := range map[string]struct{ allowed, fails bool }{
			"ann": {allowed: true}, "service": {allowed: true}, "ann's helper": {allowed: true},
			"namesake": {}, "ann's scraper": {}, "bob's helper": {},
			"unknown kind": {fails: true}, "empty subject": {fails: true}, "broken context": {fails: true},
		} {
			for name, ask := range ways {
				c, _ := gin.CreateTestContext(httptest.NewRecorder())
				c.Request = bearing(token)
				enforce.Authenticate(c)
				if allowed, err := ask(c); allowed != want.allowed || (err != nil) != want.fails {
					t.Errorf("%s, %s: got %v, %v; want %+v", name, token, allowed, err, want)
				}
			}
		}
	})
}

func TestAGuardGivesTheUsersReasonToo(t *testing.T) {
	decider, err := pdp.New(t.Context(), pdp.Config{
		Policies: fstest.MapFS{"rules.cedar": {Data: []byte(`permit (principal, action, resource);
			@reason_user("Closed for the night") forbid (principal, action, resource);`)}},
		Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	config := pep.GuardConfig{Verifier: pep.StaticTokens{"ann": {ID: "ann"}}, PDP: decider, DeniedStatus: http.StatusForbidden}
	forEachGuard(t, func(t *testing.T, send guardedSend) {
		reply := send(config, http.MethodGet, "/shop", "Bearer ann")
		if want := `{"error":"Closed for the night"}`; reply.Code != http.StatusForbidden || reply.Body.String() != want {
			t.Errorf("got %d %s, want 403 %s", reply.Code, reply.Body, want)
		}
	})
}
