package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// server is a process under measurement.
type server struct {
	target
	cmd     *exec.Cmd
	startUp time.Duration
}

// site makes a working folder. Any files go into its policy folder.
func (b *bench) site(files map[string]string) (dir string, env []string) {
	dir = must(os.MkdirTemp(b.folder, ""))
	for name, text := range files {
		check(os.MkdirAll(filepath.Join(dir, "policies"), 0o755))
		check(os.WriteFile(filepath.Join(dir, "policies", name), []byte(text), 0o644))
		env = []string{"POLICY_DIR=policies"}
	}
	return dir, env
}

// serve starts zentodo with its default settings, but for env and a free port.
func (b *bench) serve(dir string, env []string) *server {
	s := b.launch(dir, append(env, "PORT=0"), b.binary)
	s.authorization = "Bearer " + b.output(s, "api-key")
	return s
}

func (b *bench) launch(dir string, env []string, program string, args ...string) *server {
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append([]string{}, env...), os.Stderr
	lines := bufio.NewScanner(must(cmd.StdoutPipe()))
	start := time.Now()
	check(cmd.Start())
	for lines.Scan() {
		if _, url, ready := strings.Cut(lines.Text(), "is ready at "); ready {
			return &server{target{url: url}, cmd, time.Since(start)}
		}
	}
	panic(failure{fmt.Errorf("%s did not start: %w", program, cmd.Wait())})
}

// output runs a command with a server's folder and settings.
func (b *bench) output(s *server, args ...string) string {
	return b.command(s.cmd.Dir, s.cmd.Env, args...)
}

func (b *bench) command(dir string, env []string, args ...string) string {
	cmd := exec.CommandContext(b.ctx, b.binary, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, env, os.Stderr
	return strings.TrimSpace(string(must(cmd.Output())))
}

func (s *server) stop() {
	_ = s.cmd.Process.Kill() // It may have ended already.
	_ = s.cmd.Wait()
}

// megabytes reads a line of the process's status, and is 0 outside Linux.
func (s *server) megabytes(field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	match := regexp.MustCompile(field + `:\s+(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0
	}
	return must(strconv.ParseFloat(string(match[1]), 64)) * 1024 / 1e6
}

// serveFloor is the least that a Go HTTP server can do.
func serveFloor() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println("the floor is ready at http://" + listener.Addr().String())
	constant := []byte(`{"decision":true}`)
	return http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // The client notices any failure.
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(constant)
	}))
}

// floorWorkload always sends single evaluations, so that a row with large
// requests is not held to a lower floor.
func floorWorkload(floor *server) workload {
	w := evaluations(authzenAPI{floor.target})
	for i := range w.requests {
		w.requests[i].verify = wantDecision(true)
	}
	return w
}

// freeAddresses are on loopback, for a peer that cannot choose its own.
func freeAddresses(n int) (addresses []string) {
	for range n {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

// await returns once a path answers with a 200.
func (s *server) await(path string) {
	client := http.Client{Timeout: 5 * time.Second}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if reply, err := client.Get(s.url + path); err == nil && reply.Body.Close() == nil && reply.StatusCode == http.StatusOK {
			return
		}
	}
	s.stop()
	check(fmt.Errorf("%s did not start", s.cmd.Path))
}
