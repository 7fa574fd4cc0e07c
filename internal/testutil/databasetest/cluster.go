package databasetest

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/porttest"
)

// Cluster is a PostgreSQL server of one test's own.
type Cluster struct {
	// Host is the address and port, and URL that of an empty database there.
	Host, URL string
	// Stop shuts the server down.
	Stop func()

	t            testing.TB
	folder, port string
}

func newCluster(t testing.TB) *Cluster {
	c := &Cluster{t: t, folder: newFolder(t), port: porttest.Reserve(t)}
	c.Host = "127.0.0.1:" + c.port
	c.URL = "postgres://zentodo@" + c.Host + "/postgres?sslmode=disable"
	return c
}

// Primary starts a new server.
func Primary(t testing.TB) *Cluster {
	t.Helper()
	c := newCluster(t)
	run(t, command(t, c.folder, "initdb", "-D", "data", "--username=zentodo", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"))
	c.Start()
	return c
}

// Standby starts a standby that has the present data, and lags from then on.
func (c *Cluster) Standby() *Cluster {
	c.t.Helper()
	standby := newCluster(c.t)
	run(c.t, command(c.t, standby.folder, "pg_basebackup", "-D", "data", "-d", c.URL, "--checkpoint=fast", "--no-sync"))
	check(c.t, os.WriteFile(filepath.Join(standby.folder, "data", "standby.signal"), nil, 0o644))
	standby.Start()
	return standby
}

// Start starts the server again after Stop.
func (c *Cluster) Start() {
	c.t.Helper()
	server := command(c.t, c.folder, "postgres", "-D", "data", "-h", "127.0.0.1", "-p", c.port, "-k", "", "-F")
	c.Stop = serve(c.t, server, c.URL, syscall.SIGINT)
}
