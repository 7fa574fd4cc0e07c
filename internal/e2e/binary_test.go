package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience bounds every wait. It only ends a test that has already failed.
const patience = 60 * time.Second

// testKey is BUILTIN_PDP_API_KEY, unless a test sets its own.
const testKey = "test-api-key"

var (
	binary  string
	rootDir string
)

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "zentodo-e2e")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(folder, "zentodo")
	if rootDir, err = filepath.Abs("../.."); err != nil {
		panic(err)
	}
	build := goBuild("-o", binary, "./cmd/zentodo")
	build.Dir = rootDir
	code := 1
	if output, err := build.CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building the binary: %v\n%s", err, output)
	} else {
		code = m.Run()
	}
	os.RemoveAll(folder)
	os.Exit(code)
}

// goBuild builds with this test's own tags and race detector, so that the
// binary is watched for races too, and no package is compiled twice.
func goBuild(args ...string) *exec.Cmd {
	command := []string{"build"}
	info, _ := debug.ReadBuildInfo()
	for _, setting := range info.Settings {
		if setting.Key == "-race" || setting.Key == "-tags" {
			command = append(command, setting.Key+"="+setting.Value)
		}
	}
	return exec.Command("go", append(command, args...)...)
}

// env holds settings. An empty value stands for the product's default.
type env map[string]string

// site is a working folder with its settings, where commands and servers run.
type site struct {
	t   *testing.T
	dir string
	env env
}

func newSite(t *testing.T, settings env) *site {
	t.Helper()
	return (&site{t, t.TempDir(), env{"PORT": "0", "BUILTIN_PDP_API_KEY": testKey}}).with(settings)
}

// with returns the same folder with more settings.
func (s *site) with(settings env) *site {
	merged := env{}
	for _, source := range []env{s.env, settings} {
		for name, value := range source {
			merged[name] = value
		}
	}
	return &site{s.t, s.dir, merged}
}

func (s *site) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = s.dir
	// The race detector would otherwise sleep for a second at each exit.
	cmd.Env = []string{"PATH=" + filepath.Dir(binary) + ":" + os.Getenv("PATH"), "GORACE=atexit_sleep_ms=0"}
	for name, value := range s.env {
		if value != "" {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	return cmd
}

// run runs zentodo to its end, and returns all that it printed.
func (s *site) run(args ...string) (output string, succeeded bool) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	printed, err := s.command(ctx, binary, args...).CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && (!exited || ctx.Err() != nil) {
		s.t.Fatalf("zentodo %v: %v\n%s", args, err, printed)
	}
	return strings.TrimSpace(string(printed)), err == nil
}

func (s *site) mustRun(args ...string) string {
	s.t.Helper()
	output, succeeded := s.run(args...)
	if !succeeded {
		s.t.Fatalf("zentodo %v failed:\n%s", args, output)
	}
	return output
}

// mustFail wants a non-zero exit with a message that says want.
func (s *site) mustFail(want string, args ...string) string {
	s.t.Helper()
	output, succeeded := s.run(args...)
	if succeeded || !strings.Contains(output, want) {
		s.t.Errorf("zentodo %v: got success %v and\n%s\nwant a failure that says %q", args, succeeded, output, want)
	}
	return output
}

// token takes the arguments of `zentodo token`.
func (s *site) token(args ...string) string {
	s.t.Helper()
	return s.mustRun(append([]string{"token"}, args...)...)
}

// write saves a file under the folder, and returns its path.
func (s *site) write(name, text string) string {
	s.t.Helper()
	path := filepath.Join(s.dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
		s.t.Fatal(err)
	}
	return path
}

// server is a running zentodo.
type server struct {
	*site
	// url is where it listens, whatever PUBLIC_URL says.
	url     string
	process *os.Process
	output  *syncBuffer
	exited  chan struct{}
	exitErr error
}

// start starts a server in a folder of its own.
func start(t *testing.T, settings env) *server {
	t.Helper()
	return newSite(t, settings).start()
}

var listeningLine = regexp.MustCompile(`(?:Listening  |"address":")(\S+:\d+)["\n]`)

// start returns once the server is ready. It is killed when the test ends.
func (s *site) start() *server {
	s.t.Helper()
	return s.launch(binary)
}

func (s *site) launch(program string, args ...string) *server {
	s.t.Helper()
	cmd := s.command(context.Background(), program, args...)
	srv := &server{site: s, output: &syncBuffer{}, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = srv.output, srv.output
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	srv.process = cmd.Process
	go func() {
		srv.exitErr = cmd.Wait()
		close(srv.exited)
	}()
	s.t.Cleanup(func() {
		running.CompareAndDelete(srv.url, srv)
		srv.kill()
		if output := srv.output.String(); strings.Contains(output, "DATA RACE") || strings.Contains(output, "panic") {
			s.t.Errorf("the server raced or panicked:\n%s", output)
		} else if s.t.Failed() {
			s.t.Logf("the server printed:\n%.4000s", output)
		}
	})
	eventually(s.t, "the server to be ready", func() bool {
		select {
		case <-srv.exited:
			s.t.Fatalf("the server did not start: %v", srv.exitErr)
		default:
		}
		return listeningLine.MatchString(srv.output.String())
	})
	scheme := "http://"
	if s.env["TLS_CERT_FILE"] != "" {
		scheme = "https://"
	}
	srv.url = scheme + listeningLine.FindStringSubmatch(srv.output.String())[1]
	running.Store(srv.url, srv)
	return srv
}

// kill is kill -9.
func (s *server) kill() {
	_ = s.process.Kill() // It may have ended already.
	<-s.exited
}

func (s *server) signal(signal syscall.Signal) {
	s.t.Helper()
	if err := s.process.Signal(signal); err != nil {
		s.t.Fatal(err)
	}
}

// stop sends SIGTERM, and wants a clean exit.
func (s *server) stop() {
	s.t.Helper()
	s.signal(syscall.SIGTERM)
	if <-s.exited; s.exitErr != nil {
		s.t.Errorf("after SIGTERM the server ended with %v, want a clean exit", s.exitErr)
	}
}

func (s *server) waitForLog(text string) {
	s.t.Helper()
	eventually(s.t, "the log to say "+text, func() bool { return strings.Contains(s.output.String(), text) })
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

type syncBuffer struct {
	mutex  sync.Mutex
	buffer bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.Write(p)
}

func (b *syncBuffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.String()
}
