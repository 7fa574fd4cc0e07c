package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

// proxyShapes each put a client's request to the server as one kind of proxy does.
var proxyShapes = map[string]func(s *server, method, path, token string, headers ...string) reply{
	"X-Forwarded": func(s *server, method, path, token string, headers ...string) reply {
		return s.call("GET", "/forward-auth", token, "", append(headers, "X-Forwarded-Method", method, "X-Forwarded-Uri", path)...)
	},
	"ingress-nginx": func(s *server, method, path, token string, headers ...string) reply {
		return s.call("GET", "/forward-auth/original", token, "", append(headers, "X-Original-Method", method, "X-Original-URL", "https://api.example.com:8443"+path)...)
	},
	"Envoy": func(s *server, method, path, token string, headers ...string) reply {
		return s.call(method, "/ext-authz"+path, token, "", headers...)
	},
}

// pleas are what a client could add to pass its request off as a public one.
var pleas = []string{
	"X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/api/public", "X-Envoy-Original-Path", "/api/public",
	"X-Original-Method", "GET", "X-Original-URL", "https://api.example.com/api/public", "X-Original-URI", "/api/public",
	"Origin", "http://localhost:3000", "Access-Control-Request-Method", "GET",
}

func TestEachProxyRouteDecidesFromItsOwnSourceAlone(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	cases := demoRouteCases(s)
	for name, ask := range proxyShapes {
		for _, c := range cases {
			if got := ask(s, "GET", c.path, c.token, pleas...).want(c.status).header.Get("X-Auth-Subject"); got != c.subject {
				t.Errorf("%s, %s: got the subject %q, want %q", name, c.path, got, c.subject)
			}
		}
		for _, method := range []string{"HEAD", "POST", "DELETE", "OPTIONS", "PROPFIND"} {
			ask(s, method, "/api/public", "", pleas...).want(401)
		}
		for _, path := range []string{"/", "/api/public/", "/healthz", "/ext-authz/api/public"} {
			ask(s, "GET", path, "", pleas...).want(401)
		}
		for _, path := range []string{"/../healthz", "/x/../api/public", "//api/public", "/api%2Fpublic", "/api/%70ublic"} {
			ask(s, "GET", path, "", pleas...).want(400, "two ways")
		}
	}
	s.call("GET", "/forward-auth", "", "", "X-Original-Method", "GET", "X-Original-URL", "http://a/api/public").want(400, "X-Forwarded-Uri")
	s.call("GET", "/forward-auth/original", "", "", "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/api/public").want(400, "X-Original-URL")
	s.call("GET", "/ext-authz", "", "", pleas...).want(404)
	s.call("GET", "/ext-authz%2Fapi/public", "", "").want(400, "append")
}

func TestEnvoyMayAskUnderThePathOfThePublicURL(t *testing.T) {
	t.Parallel()
	s := start(t, env{"PUBLIC_URL": "http://localhost/auth"})
	for _, prefix := range []string{"/ext-authz", "/auth/ext-authz"} {
		s.call("GET", prefix+"/api/public", "", "").want(200)
		s.call("HEAD", prefix+"/api/public", "", "").want(401)
		s.call("PROPFIND", prefix+"/api/public", "", "").want(401)
		s.call("GET", prefix+"/api%2Fpublic", "", "").want(400)
		s.call("GET", prefix+"/../healthz", "", "").want(400)
	}
}

func TestAHostCannotStandInForThePathOfAnOriginalURL(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	for address, status := range map[string]int{
		"http://[::1]:80/api/public": 200, "http:///api/public": 200, "http://a/api/incidents?/api/public": 401,
		"http://a?/api/public": 400, "http://a#/api/public": 400, `http://a\/api/public`: 400, "http://a@b/api/public": 400,
		"/api/public": 400, "//a/api/public": 400, "http://a": 400, "http://a/api/public, http://a/api/incidents": 400,
	} {
		if got := s.call("GET", "/forward-auth/original", "", "", "X-Original-Method", "GET", "X-Original-URL", address); got.status != status {
			t.Errorf("%s: got %d %s, want %d", address, got.status, got.body, status)
		}
	}
}

func startKeepingSlashes(t *testing.T) *server {
	folder := t.TempDir()
	for name, text := range map[string]string{
		"route.conf": `[request_definition]
r = sub, obj, act
[policy_definition]
p = obj, act, eft
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = keyMatch2(r.obj, p.obj) && r.act == p.act
`,
		"route.csv": "p, /projects/:id, GET, allow\np, /projects/acme%2Fsecret, GET, deny\np, /docs/:id/text, HEAD, allow\np, /dav, PROPFIND, allow\n",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return start(t, env{"POLICY_DIR": folder, "ROUTE_ENCODED_SLASHES": "keep"})
}

func TestEachProxyRouteCanKeepEncodedSlashes(t *testing.T) {
	t.Parallel()
	s := startKeepingSlashes(t)
	for _, ask := range proxyShapes {
		for path, status := range map[string]int{
			"/projects/acme%2Fsite": 200, "/projects/acme/site": 401, "/projects%2Facme": 401,
			"/projects/acme%2Fsecret": 401, "/projects/acme%2fsecret": 401,
			"/projects/acme%252Fsecret": 400, "/projects/a%2F..%2F..%2Fadmin": 400,
		} {
			ask(s, "GET", path, "").want(status)
		}
		ask(s, "HEAD", "/docs/a%2Fb/text", "").want(200)
		ask(s, "HEAD", "/docs/a%2Ftext", "").want(401)
		ask(s, "PROPFIND", "/dav", "").want(200)
	}
}
