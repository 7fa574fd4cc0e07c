package e2e

import (
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

// startPeer runs another vendor's PDP until the test ends, and waits for its health URL.
func startPeer(t *testing.T, health, program string, args ...string) {
	t.Helper()
	cmd, output := newSite(t, nil).command(t.Context(), findProxy(t, program), args...), &syncBuffer{}
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Wait() // The end of the test's context has killed it.
		if t.Failed() {
			t.Logf("%s printed:\n%.4000s", program, output)
		}
	})
	eventually(t, program+" to answer", func() bool {
		r, err := send("GET", health, "", "")
		return err == nil && r.status == http.StatusOK
	})
}

// startOpenFGA returns the URL of a store with the policy of examples/peers.
func startOpenFGA(t *testing.T) string {
	t.Helper()
	address := "127.0.0.1:" + porttest.Reserve(t)
	url := "http://" + address
	startPeer(t, url+"/healthz", "openfga", "run", "--experimentals=authzen", "--authzen-base-url", url, "--http-addr", address,
		"--grpc-addr", "127.0.0.1:"+porttest.Reserve(t), "--playground-enabled=false", "--metrics-enabled=false", "--log-level", "error", "--request-timeout", "1m")
	store, err := newSite(t, nil).command(t.Context(), filepath.Join(rootDir, "examples/peers/openfga/load"), url).CombinedOutput()
	if err != nil {
		t.Fatalf("loading the policy: %v\n%s", err, store)
	}
	return strings.TrimSpace(string(store))
}

func TestOpenFGADecidesEveryUserRouteAndOwner(t *testing.T) {
	t.Parallel()
	checkEveryUserRouteAndOwner(t, env{"AUTHZEN_PDP_URL": startOpenFGA(t), "AUTHZEN_PDP_KIND": "openfga"})
}

func TestOPADecidesEveryUserRouteAndOwner(t *testing.T) {
	t.Parallel()
	address := "127.0.0.1:" + porttest.Reserve(t)
	startPeer(t, "http://"+address+"/health", "opa", "run", "--server", "--addr", address, "--skip-version-check", "--log-level", "error",
		filepath.Join(rootDir, "examples/peers/opa"), "users:"+filepath.Join(rootDir, "policies/demo/todo/user.json"))
	checkEveryUserRouteAndOwner(t, env{"AUTHZEN_PDP_URL": "http://" + address + "/v0/data/todo"})
}

func TestOneCommandStartsThePeersAndStopsThem(t *testing.T) {
	t.Parallel()
	findProxy(t, "openfga")
	findProxy(t, "opa")
	ports := env{"OPENFGA_PORT": porttest.Reserve(t), "OPENFGA_GRPC_PORT": porttest.Reserve(t), "OPA_PORT": porttest.Reserve(t)}
	s := newSite(t, ports).with(env{"AUTHZEN_PDP_TIMEOUT": "1m"}).launch(filepath.Join(rootDir, "examples/peers/run"), binary)
	// A kill would leave the script's children running. They hold its output
	// open, so it counts as exited only once all of them have ended.
	t.Cleanup(func() {
		_ = s.process.Signal(syscall.SIGTERM) // It may have ended already.
		<-s.exited
	})

	s.waitForLog("For the failures")
	wantRows(t, s.output.String(), "Scenario openfga opa", "pass 220/220 todo-01", "pass 110/110 todo-02", "pass 120/120 search-subject pass 60/60 not supported")

	morty, summer := s.token("morty"), s.token("summer")
	path := "/todos/" + s.addTodo(morty, "x").ID
	for _, name := range []string{"builtin", "openfga", "opa"} {
		s.call("PUT", path, morty, `{"Completed":true}`, "X-AuthZEN-PDP", name).want(200)
		s.call("PUT", path, summer, `{"Completed":true}`, "X-AuthZEN-PDP", name).want(403)
	}
}
