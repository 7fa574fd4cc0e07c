package databasetest

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

// Pooler is a PgBouncer in transaction mode. All its clients share one session,
// so whatever one leaves there, or waits for there, meets the others.
type Pooler struct {
	// URL leads through the pooler, and has no special parameter.
	URL string

	t            testing.TB
	folder, port string
}

// PgBouncer starts a pooler in front of the database at target.
func PgBouncer(t testing.TB, target string) *Pooler {
	t.Helper()
	p := &Pooler{t: t, folder: newFolder(t), port: porttest.Reserve(t)}
	p.URL = p.url("pooled")
	p.configure(target)
	serve(t, command(t, p.folder, "pgbouncer", "pgbouncer.ini"), p.URL, os.Kill)
	return p
}

func (p *Pooler) url(database string) string {
	return "postgres://zentodo@127.0.0.1:" + p.port + "/" + database + "?sslmode=disable"
}

// Redirect moves the pooler to another server. Its clients stay connected.
func (p *Pooler) Redirect(target string) {
	p.t.Helper()
	p.configure(target)
	for _, statement := range []string{"RELOAD", "WAIT_CLOSE"} {
		Execute(p.t, p.url("pgbouncer"), statement)
	}
}

func (p *Pooler) configure(target string) {
	p.t.Helper()
	address, err := url.Parse(target)
	check(p.t, err)
	server := fmt.Sprintf("host=%s dbname=%s user=%s", address.Hostname(), address.Path[1:], address.User.Username())
	if port := address.Port(); port != "" {
		server += " port=" + port
	}
	if password, ok := address.User.Password(); ok {
		server += " password=" + password
	}
	check(p.t, os.WriteFile(filepath.Join(p.folder, "pgbouncer.ini"), fmt.Appendf(nil, `[databases]
pooled = %s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
admin_users = zentodo
pool_mode = transaction
default_pool_size = 1
`, server, p.port), 0o644))
}
