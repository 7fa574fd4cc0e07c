package databasetest

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// patience bounds every wait. It only ends a test that has already failed.
const patience = time.Minute

func missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// program finds one of PostgreSQL's programs, which Debian keeps off PATH.
func program(t testing.TB, name string) string {
	t.Helper()
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name)
	if len(debian) > 0 {
		return debian[len(debian)-1]
	}
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	missing(t, name+" is not installed")
	return ""
}

// command is for a program that refuses to run as root.
func command(t testing.TB, folder, name string, args ...string) *exec.Cmd {
	t.Helper()
	args = append([]string{program(t, name)}, args...)
	if os.Geteuid() == 0 {
		args = append([]string{"setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = folder
	return cmd
}

func run(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, output)
	}
}

// newFolder returns a folder that a [command] may write to.
func newFolder(t testing.TB) string {
	t.Helper()
	folder, err := os.MkdirTemp("", "zentodo-db")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(folder) })
	if os.Geteuid() == 0 {
		run(t, exec.Command("chown", "postgres", folder))
	}
	return folder
}

// serve starts a server, and waits until it answers at url. stop sends it the
// signal and waits for its end, as the end of the test does.
func serve(t testing.TB, cmd *exec.Cmd, url string, signal os.Signal) (stop func()) {
	t.Helper()
	var log bytes.Buffer
	cmd.Stderr = &log
	check(t, cmd.Start())
	running, ended := context.WithCancel(context.Background())
	go func() {
		_ = cmd.Wait()
		ended()
	}()
	stop = func() {
		_ = cmd.Process.Signal(signal)
		<-running.Done()
	}
	t.Cleanup(stop)

	ctx, cancel := context.WithTimeout(running, patience)
	defer cancel()
	pool := Connect(t, url)
	defer pool.Close()
	for pool.PingContext(ctx) != nil {
		if ctx.Err() != nil {
			stop()
			t.Fatalf("%v did not start:\n%s", cmd, &log)
		}
		time.Sleep(10 * time.Millisecond)
	}
	return stop
}
