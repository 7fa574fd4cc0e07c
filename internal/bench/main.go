// Bench drives the real binary over loopback, checks every answer, and prints
// the tables of docs/performance.md. Run it with `make bench`.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"
)

// bench is one run. Its methods give up by panicking with a failure, so that
// the scenarios read as lists of steps.
type bench struct {
	ctx      context.Context
	binary   string
	folder   string
	rounds   int
	duration time.Duration
	// divisor shrinks the data of a quick run.
	divisor int
	only    []string
	chart   string

	binarySize int64
	floor      workload
	speeds     []*speedRow
	peers      []string // the columns, in order
	slowdowns  []slowdownRow
	footprint  []footprintRow
	failures   []error
}

type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

type scenario struct {
	name string
	run  func()
}

func (b *bench) scenarios() []scenario {
	return []scenario{
		{"todo", b.todoScenario},
		{"lists", b.listScenario},
		{"saas", b.saasScenario},
		{"search", b.searchScenario},
		{"filter", b.filterScenario},
		{"rules", b.ruleScenario},
		{"tree", b.treeScenario},
		{"drive", b.driveScenario},
		{"sharing", b.sharingScenario},
		{"entities", b.entityWriteScenario},
		{"transaction", b.transactionScenario},
		{"reload", b.reloadScenario},
		{"routes", b.routeScenario},
		{"patterns", b.patternScenario},
	}
}

func main() {
	b := &bench{divisor: 1}
	var names []string
	for _, s := range b.scenarios() {
		names = append(names, s.name)
	}
	flag.StringVar(&b.binary, "binary", "bin/zentodo", "the binary to measure")
	flag.IntVar(&b.rounds, "rounds", 3, "rounds for each row")
	flag.DurationVar(&b.duration, "duration", time.Second, "length of a round")
	flag.Func("only", "run only a `list` of scenarios, from "+strings.Join(names, ","), func(list string) error {
		for name := range strings.SplitSeq(list, ",") {
			if !slices.Contains(names, name) {
				return fmt.Errorf("there is no scenario %q", name)
			}
			b.only = append(b.only, name)
		}
		return nil
	})
	flag.StringVar(&b.chart, "chart", "", "draw the comparison with the peers in this SVG `file`")
	quick := flag.Bool("quick", false, "only show that the benchmark runs: small data, one short round")
	asFloor := flag.Bool("floor", false, "be the floor's server")
	flag.Parse()

	run := b.run
	if *asFloor {
		run = func() { check(serveFloor()) }
	} else if *quick {
		b.divisor, b.rounds, b.duration = 50, 1, 100*time.Millisecond
	}
	b.attempt("the run", run)
	for _, err := range b.failures {
		fmt.Fprintln(os.Stderr, "bench:", err)
	}
	if len(b.failures) > 0 {
		os.Exit(1)
	}
}

// attempt notes a part's failure, so that the rest of the run is not lost.
func (b *bench) attempt(name string, part func()) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		if _, expected := cause.(failure); !expected {
			cause = fmt.Sprintf("%v\n%s", cause, debug.Stack())
		}
		fmt.Fprintln(os.Stderr, "FAILED:", name)
		b.failures = append(b.failures, fmt.Errorf("%s: %v", name, cause))
	}()
	part()
}

func (b *bench) run() {
	if b.rounds < 1 {
		check(errors.New("-rounds must be at least 1"))
	}
	// One thread makes the load, as in `wrk -t1`.
	runtime.GOMAXPROCS(1)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	b.binarySize = must(os.Stat(b.binary)).Size()
	b.ctx, b.binary, b.folder = ctx, must(filepath.Abs(b.binary)), must(os.MkdirTemp("", "zentodo-bench"))
	defer os.RemoveAll(b.folder)

	floor := b.launch(b.folder, nil, must(os.Executable()), "-floor")
	defer floor.stop()
	b.floor = floorWorkload(floor)
	b.floor.warmUp()

	for _, s := range b.scenarios() {
		if ctx.Err() == nil && (b.only == nil || slices.Contains(b.only, s.name)) {
			start := time.Now()
			b.attempt(s.name, s.run)
			fmt.Fprintf(os.Stderr, "The scenario %s took %.0f s.\n", s.name, time.Since(start).Seconds())
		}
	}
	b.print(os.Stdout)
	if b.chart != "" {
		b.drawChart(b.chart)
	}
	check(context.Cause(ctx))
}
