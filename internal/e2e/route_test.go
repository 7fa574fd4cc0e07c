package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
)

const (
	notifiedUser      = "627b10e1019dd10068e03db4"
	notificationsPath = "/api/notifications/QwfsJDutXwPD"
)

type routeCase struct {
	path, token string
	status      int
	subject     string
}

// demoRouteCases tries each kind of row in the demo's route policy.
func demoRouteCases(s *server) []routeCase {
	owner, other := s.token("--sub", "auth0|"+notifiedUser), s.token("--sub", "auth0|f00d1e")
	return []routeCase{
		{"/api/public", "", 200, "anonymous"},
		{"/api/public", owner, 200, notifiedUser},
		{notificationsPath, owner, 200, notifiedUser},
		{notificationsPath, other, 401, ""},

		{notificationsPath, "", 401, ""},
		{notificationsPath, s.token("--sub", "google-oauth2|"+notifiedUser), 401, ""},
		{"/api/public?next=/../a;b", "", 200, "anonymous"},
		{"/api/public", owner + "x", 401, ""},
		{"/api/incidents", s.token("--sub", "auth0|f00d1e", "--permission", "read:incidents"), 200, "f00d1e"},
		{"/api/incidents", other, 401, ""},
		{"/api/incidents", s.token("--sub", "auth0|permission:read:incidents"), 401, ""},
	}
}

func (s *server) forwardAuth(path, token string, headers ...string) reply {
	s.t.Helper()
	return s.call("GET", "/forward-auth", token, "", append(headers, "X-Forwarded-Method", "GET", "X-Forwarded-Uri", path)...)
}

func TestForwardAuthFollowsTheDemoRoutePolicy(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	for _, c := range demoRouteCases(s) {
		if got := s.forwardAuth(c.path, c.token).want(c.status).header.Get("X-Auth-Subject"); got != c.subject {
			t.Errorf("%s: got the subject %q, want %q", c.path, got, c.subject)
		}
	}
	s.call("GET", "/forward-auth", "", "").want(400, "X-Forwarded-Uri")
}

func TestForwardAuthIgnoresItsOwnMethodAndOrigin(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	for _, method := range []string{"HEAD", "POST", "DELETE", "OPTIONS", "PATCH", "PROPFIND"} {
		// A proxy may pass on the headers of a browser's request, which CORS must not answer.
		for _, origin := range []string{"http://localhost:3000", "https://app.example.com"} {
			for path, status := range map[string]int{"/api/public": 200, "/api/incidents": 401} {
				s.call(method, "/forward-auth", "", "", "X-Forwarded-Method", "GET", "X-Forwarded-Uri", path,
					"Origin", origin, "Access-Control-Request-Method", "GET").want(status)
			}
		}
	}
}

func TestRouteSettingsChangeThePrefixAndTheDenial(t *testing.T) {
	t.Parallel()
	s := start(t, env{"ROUTE_SUBJECT_PREFIX": "okta|", "ROUTE_DENIED_STATUS": "403"})
	s.forwardAuth(notificationsPath, s.token("--sub", "okta|"+notifiedUser)).want(200)
	s.forwardAuth(notificationsPath, s.token("--sub", "auth0|"+notifiedUser)).want(403)
	s.forwardAuth(notificationsPath, "").want(401)
}

func TestForwardAuthAsksOnlyTheDefaultPDP(t *testing.T) {
	t.Parallel()
	permissive := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"decision": true}`)
	}))
	defer permissive.Close()

	s := start(t, env{"PDP_CONFIG": fmt.Sprintf(`{"permissive": {"host": %q}}`, permissive.URL)})
	s.forwardAuth("/api/incidents", "", "X_AUTHZEN_PDP", "permissive").want(401)

	s = start(t, env{"AUTHZEN_PDP_URL": permissive.URL})
	s.forwardAuth("/api/incidents", "").want(200)
	permissive.Close()
	s.forwardAuth("/api/public", "").want(503)
}

func TestRolesPerDomainAnswerOverAuthZEN(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	question := func(user, rest string) string {
		return fmt.Sprintf(`{"subject": {"type": "user", "id": %q}, "action": {"name": "write"}, %s}`, user, rest)
	}
	const items = `"evaluations": [
		{"resource": {"type": "data", "id": "data1"}, "context": {"domain": "domain1"}},
		{"resource": {"type": "data", "id": "data2"}, "context": {"domain": "domain2"}},
		{"resource": {"type": "data", "id": "data1"}, "context": {"domain": "*"}}]`
	const decisions = `{"evaluations": [{"decision": %v}, {"decision": %v}, {"decision": false}]}`
	s.ask("/access/v1/evaluations", question("alice", items)).wantJSON(fmt.Sprintf(decisions, true, true))
	s.ask("/access/v1/evaluations", question("bob", items)).wantJSON(fmt.Sprintf(decisions, false, true))
	s.ask("/access/v1/evaluations", question("admin", items)).wantJSON(fmt.Sprintf(decisions, false, false))

	const data2 = `"resource": {"type": "data", "id": "data2"}`
	s.ask("/access/v1/evaluation?explain=true", question("bob", data2+`, "context": {"domain": "domain2"}`)).wantJSON(`{
		"decision": true,
		"context": {
			"reason": "Allowed by the row at routes/data.csv:5.",
			"rules": [{"id": "p, admin, domain2, data2, write", "file": "routes/data.csv", "line": 5}]}}`)
	s.ask("/access/v1/evaluation?explain=true", question("bob", data2)).want(200, "false", "context.domain, which is missing")
	s.ask("/access/v1/search/resource", question("bob", `"resource": {"type": "data"}`)).want(400, "patterns")
}
