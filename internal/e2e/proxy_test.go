package e2e

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

// proxyAddresses says where a proxy listens, and what it stands before.
type proxyAddresses struct{ listen, zentodo, application string }

// copyConfig copies a file of deploy/ that reads no environment, with the
// test's addresses.
func copyConfig(t *testing.T, folder *site, name string, at proxyAddresses) string {
	text := string(must(os.ReadFile(filepath.Join(rootDir, name))))
	var moves []string
	for shipped, moved := range map[string]string{"127.0.0.1:8000": at.listen, "127.0.0.1:8080": at.zentodo, "127.0.0.1:4000": at.application} {
		if got := strings.Count(text, shipped); got != 1 {
			t.Fatalf("got %s %d times in %s, want it once", shipped, got, name)
		}
		moves = append(moves, shipped, moved)
	}
	if err := os.MkdirAll(filepath.Join(folder.dir, filepath.Dir(name)), 0o700); err != nil {
		t.Fatal(err)
	}
	return folder.write(name, strings.NewReplacer(moves...).Replace(text))
}

func nginxCommand(t *testing.T, folder *site, at proxyAddresses) *exec.Cmd {
	config := copyConfig(t, folder, "deploy/nginx.conf", at)
	return folder.command(t.Context(), findProxy(t, "nginx"), "-p", folder.dir, "-c", config, "-g", "daemon off; master_process off;")
}

func traefikCommand(t *testing.T, folder *site, at proxyAddresses) *exec.Cmd {
	return folder.command(t.Context(), findProxy(t, "traefik"), "--configfile", copyConfig(t, folder, "deploy/traefik.yaml", at))
}

func caddyCommand(t *testing.T, folder *site, at proxyAddresses) *exec.Cmd {
	return folder.with(env{
		"SITE_ADDRESS":        "http://" + at.listen,
		"ZENTODO_ADDRESS":     at.zentodo,
		"APPLICATION_ADDRESS": at.application,
		"HOME":                folder.dir,
	}).command(t.Context(), findProxy(t, "caddy"), "run", "--config", filepath.Join(rootDir, "deploy/Caddyfile"))
}

func findProxy(t *testing.T, name string) string {
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed", name)
	}
	t.Skipf("%s is not installed", name)
	return ""
}

// runningProxy stands before an application that echoes what reaches it.
type runningProxy struct {
	t       *testing.T
	address string
}

// steeringHeader matches what an application could take for the subject, the
// method or the path.
var steeringHeader = regexp.MustCompile(`(?i)subject|method|ur[il]`)

// originHeader matches what an application could take for the proxy's word.
var originHeader = regexp.MustCompile(`(?i)forwarded|real-ip`)

// echoAfterUpgrade agrees to any protocol, and sends one line back.
func echoAfterUpgrade(w http.ResponseWriter, protocol string) {
	connection, stream, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer connection.Close()
	fmt.Fprintf(connection, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: %s\r\n\r\n", protocol)
	line, _ := stream.ReadString('\n') // A short read shows in the echo.
	fmt.Fprint(connection, line)
}

func echoRequest(w http.ResponseWriter, r *http.Request) {
	if protocol := r.Header.Get("Upgrade"); protocol != "" {
		echoAfterUpgrade(w, protocol)
		return
	}
	for name, values := range r.Header {
		if originHeader.MatchString(name) {
			w.Header()["Saw-"+name] = values
		}
	}
	fmt.Fprintf(w, "%s %s", r.Method, r.RequestURI)
	for name, values := range r.Header {
		if steeringHeader.MatchString(name) {
			fmt.Fprintf(w, " %s=%s", name, strings.Join(values, ","))
		}
	}
	body, _ := io.ReadAll(r.Body) // A short read shows in the echo.
	fmt.Fprintf(w, "%s", body)
}

func startProxy(t *testing.T, command func(*testing.T, *site, proxyAddresses) *exec.Cmd, zentodo *server) runningProxy {
	application := httptest.NewServer(http.HandlerFunc(echoRequest))
	t.Cleanup(application.Close)
	at := proxyAddresses{"127.0.0.1:" + porttest.Reserve(t), strings.TrimPrefix(zentodo.url, "http://"), application.Listener.Addr().String()}

	cmd, output := command(t, newSite(t, nil), at), &syncBuffer{}
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Wait() // The end of the test's context has killed it.
		if t.Failed() {
			t.Logf("the proxy printed:\n%.4000s", output)
		}
	})
	eventually(t, "the proxy to have its routes", func() bool { // Traefik listens before it has.
		r, err := send("GET", "http://"+at.listen+"/api/public", "", "")
		return err == nil && r.status != http.StatusNotFound
	})
	return runningProxy{t, at.listen}
}

// send writes a request byte for byte, which an HTTP client would tidy.
func (p runningProxy) send(methodAndTarget, body string, headerLines ...string) reply {
	p.t.Helper()
	connection, err := net.Dial("tcp", p.address)
	if err != nil {
		p.t.Fatal(err)
	}
	defer connection.Close()
	if err := connection.SetDeadline(time.Now().Add(patience)); err != nil {
		p.t.Fatal(err)
	}
	lines := append([]string{methodAndTarget + " HTTP/1.1", "Host: " + p.address, fmt.Sprint("Content-Length: ", len(body))}, headerLines...)
	fmt.Fprint(connection, strings.Join(lines, "\r\n"), "\r\n\r\n", body)
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	if err != nil {
		p.t.Fatalf("%s: %v", methodAndTarget, err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		p.t.Fatalf("%s: %v", methodAndTarget, err)
	}
	return reply{t: p.t, asked: fmt.Sprint(methodAndTarget, " ", headerLines), status: response.StatusCode, header: response.Header, body: string(text)}
}

func (r reply) wantEcho(want string) {
	r.t.Helper()
	if r.status != http.StatusOK || r.body != want {
		r.t.Errorf("%.500s\ngot %d %q, want the application to see %q", r.asked, r.status, r.body, want)
	}
}

func TestNginxEnforcesRoutePolicies(t *testing.T) { testProxy(t, nginxCommand) }

func TestCaddyEnforcesRoutePolicies(t *testing.T) { testProxy(t, caddyCommand) }

func TestTraefikEnforcesRoutePolicies(t *testing.T) { testProxy(t, traefikCommand) }

func testProxy(t *testing.T, command func(*testing.T, *site, proxyAddresses) *exec.Cmd) {
	t.Parallel()
	zentodo := start(t, nil)
	proxy := startProxy(t, command, zentodo)

	for _, c := range demoRouteCases(zentodo) {
		var headers []string
		if c.token != "" {
			headers = []string{"Authorization: Bearer " + c.token}
		}
		if r := proxy.send("GET "+c.path, "", headers...); c.status == http.StatusOK {
			r.body = strings.ReplaceAll(r.body, "%3B", ";") // Traefik encodes it in a query.
			r.wantEcho("GET " + c.path + " X-Auth-Subject=" + c.subject)
		} else if got := r.want(c.status).header.Get("WWW-Authenticate"); !strings.HasPrefix(got, "Bearer") {
			t.Errorf("%s: got the challenge %q, want Bearer", c.path, got)
		}
	}

	const anonymously = "GET /api/public X-Auth-Subject=anonymous"
	proxy.send("GET /api/public", " and a body").wantEcho(anonymously + " and a body")
	for _, forged := range [][]string{
		{"X-Forwarded-Uri: /api/public", "X-Forwarded-Method: GET"},
		{"X-Forwarded-Uri: /api/public", "X-Forwarded-Method: GET", "Connection: X-Forwarded-Uri, X-Forwarded-Method"},
		{"X-Auth-Subject: " + notifiedUser, "x-auth-subject: " + notifiedUser},
		{"X_Auth_Subject: " + notifiedUser, "X-Auth_Subject: " + notifiedUser},
		{"Connection: X-Auth-Subject"},
		{"X-HTTP-Method-Override: DELETE", "X-HTTP-Method: DELETE", "X-Method-Override: DELETE"},
		{"X-Original-URL: /api/incidents", "X-Rewrite-URL: /api/incidents"},
		{"X-Original-URI: /api/incidents", "X-Original-Method: DELETE"},
	} {
		proxy.send("GET "+notificationsPath, "", forged...).want(401)
		proxy.send("DELETE /api/public", "", forged...).want(401)
		proxy.send("GET /api/public", "", forged...).wantEcho(anonymously)
	}
	for _, path := range []string{"/api/incidents/../public", "/api/incidents/%2e%2e/public", "/api//public", "/api%2Fpublic", "/api/public;a", "/api/%2570ublic"} {
		proxy.send("GET "+path, "").want(400)
	}

	testOriginHeaders(proxy)
	testUpgrades(proxy)
	testKeptSlashes(startProxy(t, command, startKeepingSlashes(t)))

	long := zentodo.token("--sub", "long", "--permission", "read:incidents", "--permission", strings.Repeat("x", 10_000))
	proxy.send("GET /api/incidents", "", "Authorization: Bearer "+long).wantEcho("GET /api/incidents X-Auth-Subject=long")

	for _, status := range []int{http.StatusForbidden, http.StatusNotFound} {
		hiding := start(t, env{"ROUTE_DENIED_STATUS": fmt.Sprint(status)})
		startProxy(t, command, hiding).send("GET /api/incidents", "", "Authorization: Bearer "+hiding.token("jerry")).want(status)
	}

	zentodo.kill()
	if got := proxy.send("GET /api/public", "").status; got < http.StatusInternalServerError {
		t.Errorf("without zentodo: got %d, want a server error", got)
	}
}

func testKeptSlashes(proxy runningProxy) {
	proxy.send("GET /projects/acme%2Fsite", "").wantEcho("GET /projects/acme%2Fsite X-Auth-Subject=anonymous")
	proxy.send("GET /projects/acme%2fsecret", "").want(401)
	proxy.send("GET /projects/a%2F..%2Fb", "").want(400)
	// Caddy and Traefik spell this path anew, and must do so for the application too.
	if r := proxy.send(`GET /projects%2Fa"`, ""); r.status != http.StatusBadRequest {
		r.wantEcho("GET /projects/a%22 X-Auth-Subject=anonymous")
	}
}

func testOriginHeaders(proxy runningProxy) {
	forged := []string{"Forwarded: for=forged", "X-Real-IP: forged", "X_Forwarded_For: forged", "X-Forwarded_User: forged"}
	for name := range strings.FieldsSeq("For Host Proto Method Uri Access-Token By Client-Cert Email Groups Path Port Preferred-Username Prefix Protocol Scheme Server Ssl Url User") {
		forged = append(forged, "X-Forwarded-"+name+": forged")
	}
	for _, headers := range [][]string{nil, forged, {"Connection: X-Real-IP, X-Forwarded-For"}} {
		got := map[string]string{}
		for name, values := range proxy.send("GET /api/public", "", headers...).want(200).header {
			if seen, ok := strings.CutPrefix(name, "Saw-"); ok {
				got[seen] = strings.Replace(strings.Join(values, ","), proxy.address, "127.0.0.1", 1) // Caddy keeps the port.
			}
		}
		want := map[string]string{"X-Forwarded-For": "127.0.0.1", "X-Forwarded-Host": "127.0.0.1", "X-Forwarded-Proto": "http", "X-Real-Ip": "127.0.0.1"}
		if !maps.Equal(got, want) {
			proxy.t.Errorf("with %q\nthe application got %v, want %v", headers, got, want)
		}
	}
}

func testUpgrades(proxy runningProxy) {
	t := proxy.t
	proxy.send("GET /api/incidents", "", "Connection: Upgrade", "Upgrade: websocket").want(401)
	for _, protocols := range []string{"h2c", "h2c, websocket"} {
		proxy.send("GET /api/public", "", "Connection: Upgrade", "Upgrade: "+protocols).wantEcho("GET /api/public X-Auth-Subject=anonymous")
	}

	connection := must(net.Dial("tcp", proxy.address))
	defer connection.Close()
	if err := connection.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	fmt.Fprintf(connection, "GET /api/public HTTP/1.1\r\nHost: %s\r\nConnection: keep-alive, Upgrade\r\nUpgrade: WebSocket\r\n\r\n", proxy.address)
	stream := bufio.NewReader(connection)
	response, err := http.ReadResponse(stream, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusSwitchingProtocols {
		t.Fatalf("a WebSocket upgrade: got %d, want 101", response.StatusCode)
	}
	fmt.Fprint(connection, "hello\n")
	if got, err := stream.ReadString('\n'); got != "hello\n" {
		t.Errorf("after the upgrade: got %q (%v), want the line back", got, err)
	}
}
