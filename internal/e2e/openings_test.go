package e2e

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

// This file provides what the manual's pages take for granted, for manualPage's
// given and background.

const postgresOnPage = "postgres://user:password@host/database"

func aListThatGainsMilk(s *session) func() {
	return func() { s.server.call("GET", "/todos", s.token("beth"), "").want(200, `"Title":"Buy milk"`) }
}

func aPostgresToServeFrom(s *session) func() {
	url := databasetest.Postgres(s.t)
	s.standIn(postgresOnPage, "'"+url+"'")
	return func() {
		replica := start(s.t, env{"DATABASE_URL": url})
		token := replica.token("morty")
		s.server.addTodo(token, "Buy milk")
		replica.call("GET", "/todos", token, "").want(200, `"Title":"Buy milk"`)
	}
}

func aTodoAndAPostgresToMoveTo(s *session) func() {
	url, token := databasetest.Postgres(s.t), s.token("morty")
	s.standIn(postgresOnPage, "'"+url+"'")
	s.server.addTodo(token, "Buy milk")
	return func() {
		start(s.t, env{"DATABASE_URL": url}).call("GET", "/todos", token, "").want(200, `"Title":"Buy milk"`)
	}
}

func anotherPDP(s *session) func() {
	other := start(s.t, nil)
	s.site = s.with(env{"AUTHZEN_PDP_TIMEOUT": "1m"})
	s.standIn("https://pdp.example.com", other.url)
	s.standIn("Bearer KEY", "Bearer "+testKey)
	return func() {
		s.server.call("POST", "/todos", s.token("beth"), `{"Title":"Buy milk"}`).want(403)
		other.call("GET", "/metrics", testKey, "").want(200, `zentodo_decisions_total{pdp="builtin",result="deny"} 1`)
	}
}

func anIdentityProvider(s *session) func() {
	provider := startRealm(s.t)
	s.standIn("https://login.example.com", provider.url)
	return func() {
		served := s.start()
		served.addTodo(provider.token("u-1", tokenClaims{"scope": "openid", "realm_access": tokenClaims{"roles": []string{"editor"}}}), "Buy milk")
		served.call("GET", "/demo/keys", "", "").want(404)
	}
}

// The real Compose says what a replica gets, and a server runs here with that,
// but on SQLite.
func composeAndAnIdentityProvider(s *session) func() {
	compose, signsIn := findProxy(s.t, "docker-compose"), anIdentityProvider(s)
	file := s.write("deploy/replicas/compose.yaml", readFromRoot("deploy/replicas/compose.yaml"))
	return func() {
		replica := s.composed(compose, "-f", file)["one"]
		s.site = s.with(replica.Environment).with(env{"DATABASE_URL": "", "POLICY_DIR": replica.Volumes[0].Source})
		signsIn()
	}
}

// runGoExample builds the package first, since `go run` would leave its child
// behind when the test ends.
func runGoExample(s *session, command string) {
	program := filepath.Join(s.t.TempDir(), "example")
	build := goBuild("-o", program, strings.TrimPrefix(command, "go run "))
	build.Dir = rootDir
	if output, err := build.CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", command, err, output)
	}
	if err := os.Symlink(filepath.Join(rootDir, "examples"), filepath.Join(s.dir, "examples")); err != nil {
		s.t.Fatal(err)
	}
	s.standIn("localhost:4000", s.launch(program, "-listen", "127.0.0.1:0", "-jwks", s.server.url+"/demo/keys").url)
}

// runSaaSExample builds the service as the tests' binary was built, and starts it as the page does.
func runSaaSExample(s *session, commands string) {
	const buildLine = `go build -C ../zentodo -o "$PWD/saas" ./examples/saas` + "\n"
	start, found := strings.CutPrefix(commands, buildLine)
	if !found {
		s.t.Fatalf("got the commands %q, want them to start with %q", commands, buildLine)
	}
	build := goBuild("-o", filepath.Join(s.dir, "saas"), "./examples/saas")
	build.Dir = rootDir
	if output, err := build.CombinedOutput(); err != nil {
		s.t.Fatalf("%s%v\n%s", buildLine, err, output)
	}
	s.standIn("localhost:4000", s.launch("sh", "-c", "exec env "+start).url)
}

func runSpiceDB(s *session, command string) {
	findProxy(s.t, "spicedb")
	httpAddress, grpcAddress := "127.0.0.1:"+porttest.Reserve(s.t), "127.0.0.1:"+porttest.Reserve(s.t)
	s.standIn("127.0.0.1:8443", httpAddress)
	s.standIn("127.0.0.1:50051", grpcAddress)
	startPeer(s.t, "http://"+httpAddress+"/healthz", "sh", "-c", "exec "+s.localize(command))
}
