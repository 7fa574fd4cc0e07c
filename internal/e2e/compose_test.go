package e2e

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

type service struct {
	Entrypoint, Command []string
	Environment         env
	Volumes             []struct{ Source string }
}

func (s *site) composed(compose string, args ...string) map[string]service {
	printed := string(must(s.command(s.t.Context(), compose, append(args, "config", "--format", "json")...).Output()))
	var config struct{ Services map[string]service }
	if err := json.Unmarshal([]byte(strings.ReplaceAll(printed, "$$", "$")), &config); err != nil { // It prints each $ twice.
		s.t.Fatal(err)
	}
	return config.Services
}

// The real Compose says what each container gets, and the containers' entry
// points then run here with just that.
func TestComposeKeepsSecretsWhole(t *testing.T) {
	t.Parallel()
	compose := findProxy(t, "docker-compose")
	const secret = `k$Zq81:x\y$$z#0123456789`
	for _, c := range []struct{ written, want, inShell string }{
		{written: secret, want: secret},
		{written: "'" + secret + "' # note", want: secret},
		{written: `"k$Zq81 # 2" # note`, want: "k$Zq81 # 2"},
		{written: " $Zq81  # note", want: "$Zq81"},
		{written: "plain # costs $5", want: "plain"},
		{written: `"a\"b" # note`, want: `a"b`},
		{written: "${DOMAIN}", want: "todo.example.com"},
		{inShell: secret, want: secret},
	} {
		folder := newSite(t, env{"BUILTIN_PDP_API_KEY": "", "PORT": "", "POSTGRES_PASSWORD": c.inShell})
		folder.write("compose.yaml", string(must(os.ReadFile(filepath.Join(rootDir, "deploy/replicas/compose.yaml")))))
		folder.write(".env", "DOMAIN=todo.example.com\nISSUER=https://idp.example.com\nAUDIENCE=api\nBUILTIN_PDP_API_KEY="+secret+" # note\nPOSTGRES_PASSWORD="+c.written+"\n")
		services := folder.composed(compose)
		inContainer := func(service string, changes env, command ...string) string {
			entrypoint := services[service].Entrypoint
			container := newSite(t, services[service].Environment).with(changes)
			output, err := container.command(t.Context(), entrypoint[0], append(entrypoint[1:3:3], command...)...).CombinedOutput()
			if err != nil {
				t.Fatalf("%s: %v\n%s", service, err, output)
			}
			return strings.TrimSpace(string(output))
		}

		passfile := filepath.Join(folder.dir, "pgpass")
		if got := inContainer("one", env{"PGPASSFILE": passfile, "DATABASE_URL": ""}, "zentodo", "api-key"); got != secret {
			t.Errorf("the API key: got %s, want %s", got, secret)
		}
		for whose, got := range map[string]string{
			"replica":  must(pgx.ParseConfig("password='' passfile=" + passfile)).Password,
			"database": inContainer("postgres", nil, "printenv", "POSTGRES_PASSWORD"),
		} {
			if got != c.want {
				t.Errorf("the %s's password, written as %q: got %s, want %s", whose, c.written, got, c.want)
			}
		}
	}
}

// The real SpiceDB runs with its container's command and settings, but for the
// addresses, and a replica's token opens it.
func TestComposeJoinsTheReplicasToSpiceDB(t *testing.T) {
	t.Parallel()
	compose := findProxy(t, "docker-compose")
	folder := newSite(t, env{"BUILTIN_PDP_API_KEY": "", "PORT": ""})
	for _, name := range []string{"compose.yaml", "spicedb.yaml"} {
		folder.write(name, string(must(os.ReadFile(filepath.Join(rootDir, "deploy/replicas", name)))))
	}
	folder.write(".env", "DOMAIN=todo.example.com\nISSUER=https://idp.example.com\nAUDIENCE=api\nPOSTGRES_PASSWORD=ours\nSPICEDB_TOKEN=0123456789abcdef\nGRAPH_DATABASE_PASSWORD=theirs\n")
	before, services := folder.composed(compose), folder.composed(compose, "-f", "compose.yaml", "-f", "spicedb.yaml")
	if now := services["postgres"].Volumes; len(now) != 1 || now[0] == before["postgres"].Volumes[0] {
		t.Errorf("the database's volumes: got %v, want one that is new, for the import", now)
	}
	if got := []string{services["spicedb"].Environment["PGPASSWORD"], services["graph-database"].Environment["POSTGRES_PASSWORD"]}; got[0] != "theirs" || got[1] != "theirs" {
		t.Errorf("the passwords of SpiceDB and its database: got %q, want theirs twice", got)
	}

	spicedb, address := findProxy(t, "spicedb"), "127.0.0.1:"+porttest.Reserve(t)
	here := env{
		"SPICEDB_DATASTORE_CONN_URI": databasetest.Postgres(t), "SPICEDB_HTTP_ADDR": address, "SPICEDB_GRPC_ADDR": "127.0.0.1:" + porttest.Reserve(t),
		"SPICEDB_METRICS_ENABLED": "false", "SPICEDB_DATASTORE_CONN_POOL_READ_MIN_OPEN": "1", "SPICEDB_DATASTORE_CONN_POOL_WRITE_MIN_OPEN": "1",
	}
	container := func(name string) *exec.Cmd {
		return newSite(t, services[name].Environment).with(here).command(t.Context(), spicedb, services[name].Command...)
	}
	if output, err := container("spicedb-migration").CombinedOutput(); err != nil {
		t.Fatalf("the migration: %v\n%s", err, output)
	}
	serving := container("spicedb")
	if err := serving.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = serving.Wait() }) // The test's context has killed it.
	for _, replica := range []string{"one", "two"} {
		settings := services[replica].Environment
		if settings["SPICEDB_URL"] != "http://spicedb:8443" || settings["DATABASE_URL"] == "" {
			t.Errorf("%s: got the settings %v, want both stores", replica, settings)
		}
		eventually(t, "SpiceDB to take a schema", func() bool {
			r, err := send("POST", "http://"+address+"/v1/schema/write", settings["SPICEDB_TOKEN"], `{"schema":"definition user {}"}`)
			return err == nil && r.status == 200
		})
	}
}
