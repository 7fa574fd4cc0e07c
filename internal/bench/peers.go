package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
)

// ourColumn comes before the peers'.
const ourColumn = "zentodo"

// A contest is a row, and its work for any server. API is what it takes to put
// that work's questions to one.
type contest[API any] struct {
	*speedRow
	work func(API) workload
}

// enter measures our own row.
func enter[API any](b *bench, name string, target float64, ours API, work func(API) workload) contest[API] {
	return contest[API]{b.row(name, target, work(ours)), work}
}

// compete gives another server each row's work, and a column beside ours.
func compete[API any](b *bench, contests []contest[API], column string, api API) {
	if !slices.Contains(b.peers, column) {
		b.peers = append(b.peers, column)
	}
	for _, c := range contests {
		name := c.name + ", " + column
		b.attempt(name, func() {
			w := c.work(api)
			w.warmUpFor = 2 * b.duration // All of it could take a peer many minutes.
			c.peers[column] = b.measure(name, w)
		})
	}
}

// ifInstalled measures a peer that is on PATH. Its failure costs only its own column.
func (b *bench) ifInstalled(program string, measure func()) {
	if _, err := exec.LookPath(program); err != nil {
		fmt.Fprintf(os.Stderr, "A peer is left out: %s is not on PATH.\n", program)
		return
	}
	b.attempt(program, measure)
}

// peerCommand takes no setting from the caller's environment. Our server gives
// its garbage collector headroom, so a peer gets some too.
func (b *bench) peerCommand(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Dir, cmd.Env = b.folder, []string{"GOGC=400", "TMPDIR=" + b.folder}
	return cmd
}

// migrate runs the command with which a peer makes its tables.
func (b *bench) migrate(program string, args ...string) {
	if output, err := b.peerCommand(program, args...).CombinedOutput(); err != nil {
		check(fmt.Errorf("%s's migration: %w\n%s", program, err, output))
	}
}

// startPeer returns once the path health answers at t.
func (b *bench) startPeer(t target, health, program string, args ...string) *server {
	s := &server{target: t, cmd: b.peerCommand(program, args...)}
	s.cmd.Stderr = os.Stderr
	check(s.cmd.Start())
	s.await(health)
	return s
}

// contested returns the rows that some peer has done too.
func (b *bench) contested() []*speedRow {
	return slices.DeleteFunc(slices.Clone(b.speeds), func(r *speedRow) bool { return len(r.peers) == 0 })
}

func (b *bench) columns() []string { return append([]string{ourColumn}, b.peers...) }

func (r *speedRow) in(column string) (s speed, measured bool) {
	if column == ourColumn {
		return r.speed, true
	}
	s, measured = r.peers[column]
	return s, measured
}

func (b *bench) printPeers(out io.Writer) {
	rows := b.contested()
	if len(rows) == 0 {
		return
	}
	printHeader(out, append([]string{"Requests a second (fraction; p50, p99)"}, b.columns()...)...)
	for _, r := range rows {
		cells := []string{r.name}
		for _, column := range b.columns() {
			cell := ""
			if s, measured := r.in(column); measured {
				cell = fmt.Sprintf("%s (%s; %s, %s)", figure(s.perSecond), figure(s.fraction), millis(s.p50), millis(s.p99))
			}
			cells = append(cells, cell)
		}
		printRow(out, cells...)
	}
}

// figure has three digits or more, and never an exponent.
func figure(x float64) string {
	decimals := 0
	for scaled := x; scaled > 0 && scaled < 100; scaled *= 10 {
		decimals++
	}
	if decimals == 0 {
		return thousands(int(x))
	}
	return fmt.Sprintf("%.*f", decimals, x)
}
