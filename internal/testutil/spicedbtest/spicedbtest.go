// Package spicedbtest starts the real SpiceDB on loopback, for tests.
package spicedbtest

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

// Server is an empty SpiceDB that lasts as long as its test.
type Server struct {
	// URL is that of its HTTP API, and Token its preshared key.
	URL, Token string
}

// findProgram skips the test without SpiceDB, or fails it where CI=true.
func findProgram(t testing.TB) string {
	t.Helper()
	program, err := exec.LookPath("spicedb")
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("spicedb is not on PATH")
	}
	return program
}

// StartOnPostgres is [Start] with the empty database at a URL as the datastore.
func StartOnPostgres(t testing.TB, url string) *Server {
	t.Helper()
	datastore := []string{"--datastore-engine=postgres", "--datastore-conn-uri=" + url}
	migrate := exec.Command(findProgram(t), append([]string{"datastore", "migrate", "head", "--skip-release-check"}, datastore...)...)
	migrate.Env = []string{}
	if printed, err := migrate.CombinedOutput(); err != nil {
		t.Fatalf("migrating SpiceDB's datastore: %v\n%s", err, printed)
	}
	return Start(t, append(datastore, "--datastore-conn-pool-read-min-open=1", "--datastore-conn-pool-read-max-open=4",
		"--datastore-conn-pool-write-min-open=1", "--datastore-conn-pool-write-max-open=2")...)
}

// Start runs `spicedb serve` in memory, with any more flags. Without the
// program the test skips, or fails where CI=true.
func Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	program := findProgram(t)
	logPath := filepath.Join(t.TempDir(), "spicedb.log")
	log, err := os.Create(logPath)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()

	grpcAddress, httpAddress := "127.0.0.1:"+porttest.Reserve(t), "127.0.0.1:"+porttest.Reserve(t)
	s := &Server{URL: "http://" + httpAddress, Token: "spicedb-test-token"}
	cmd := exec.Command(program, append([]string{
		"serve", "--http-enabled", "--http-addr=" + httpAddress, "--grpc-addr=" + grpcAddress, "--grpc-preshared-key=" + s.Token,
		"--telemetry-endpoint=", "--skip-release-check", "--metrics-enabled=false", "--log-level=warn",
	}, flags...)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = []string{}, log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	for deadline := time.Now().Add(time.Minute); !s.isHealthy(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			printed, _ := os.ReadFile(logPath)
			t.Fatalf("SpiceDB did not start:\n%s", printed)
		}
	}
	return s
}

func (s *Server) isHealthy() bool {
	reply, err := (&http.Client{Timeout: 5 * time.Second}).Get(s.URL + "/healthz")
	if err != nil {
		return false
	}
	defer reply.Body.Close()
	return reply.StatusCode == http.StatusOK
}
