package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/errgroup"
)

const connections = 32

// workload is varied requests to one server.
type workload struct {
	target
	requests []request
	// fresh, where set, makes each request anew, as writes need.
	fresh func() *request
	// connections, where set, replaces the usual number.
	connections int
	// warmUpFor, where set, cuts the warm-up short. The replies that it did not
	// reach are verified within the timing.
	warmUpFor time.Duration
}

type request struct {
	wire []byte
	// verify holds a reply to what the benchmark has worked out for itself.
	verify func(status int, body []byte) error
	// verified is a reply that has passed, so that its repeats cost a comparison.
	verifiedStatus int
	verified       []byte
}

// readReply matches names in any case, so that the structs need few tags.
func readReply(body []byte, into any) error {
	return json.Unmarshal(body, into, json.MatchCaseInsensitiveNames(true))
}

// want verifies a 200 whose body, read as a T, equals expected.
func want[T any](expected T) func(int, []byte) error {
	return func(status int, body []byte) error {
		var got T
		if err := readReply(body, &got); err != nil || status != 200 || !reflect.DeepEqual(got, expected) {
			return fmt.Errorf("got %d %.500s, want %.500s", status, body, must(json.Marshal(expected)))
		}
		return nil
	}
}

func (r *request) send(c *connection, remember bool) error {
	status, body, err := c.exchange(r.wire)
	if err != nil || status == r.verifiedStatus && bytes.Equal(body, r.verified) {
		return err
	}
	if err := r.verify(status, body); err != nil {
		return fmt.Errorf("a wrong answer to\n%.1000s\n%w", r.wire, err)
	}
	if remember {
		r.verifiedStatus, r.verified = status, bytes.Clone(body)
	}
	return nil
}

// warmUp verifies every request once, outside the timing.
func (w workload) warmUp() {
	var taken atomic.Int64
	var clients errgroup.Group
	start := time.Now()
	for range min(cmp.Or(w.connections, connections), len(w.requests)) {
		c := w.dial(10 * time.Minute)
		defer c.Close()
		clients.Go(func() (err error) {
			for err == nil && (w.warmUpFor == 0 || time.Since(start) < w.warmUpFor) {
				i := int(taken.Add(1)) - 1
				if i >= len(w.requests) {
					break
				}
				err = w.requests[i].send(c, true)
			}
			return err
		})
	}
	check(clients.Wait())
}

type round struct {
	perSecond float64
	p50, p99  time.Duration
}

// drive keeps one request under way on each connection, for that long.
func (w workload) drive(duration time.Duration) round {
	runtime.GC()
	var sent atomic.Int64
	var clients errgroup.Group
	open := make([]*connection, cmp.Or(w.connections, connections))
	latencies := make([][]time.Duration, len(open))
	for i := range open {
		open[i] = w.dial(duration + time.Minute)
		defer open[i].Close()
	}
	start := time.Now()
	for i, c := range open {
		clients.Go(func() error {
			for began := time.Since(start); began < duration || len(latencies[i]) == 0; {
				if err := w.request(int(sent.Add(1))).send(c, false); err != nil {
					return err
				}
				ended := time.Since(start)
				latencies[i], began = append(latencies[i], ended-began), ended
			}
			return nil
		})
	}
	check(clients.Wait())
	elapsed := time.Since(start)
	all := slices.Concat(latencies...)
	slices.Sort(all)
	return round{float64(len(all)) / elapsed.Seconds(), all[len(all)/2], all[len(all)*99/100]}
}

func (w workload) request(n int) *request {
	if w.fresh != nil {
		return w.fresh()
	}
	return &w.requests[n%len(w.requests)]
}

// speed is the medians of a row's rounds.
type speed struct {
	round
	floor, fraction float64
}

// measure drives the floor and the work in turn, so that both meet the same
// state of the machine.
func (b *bench) measure(name string, w workload) speed {
	w.warmUp()
	var rates, floors, fractions []float64
	var p50s, p99s []time.Duration
	for range b.rounds {
		floor, work := b.floor.drive(b.duration), w.drive(b.duration)
		rates, floors, fractions = append(rates, work.perSecond), append(floors, floor.perSecond), append(fractions, work.perSecond/floor.perSecond)
		p50s, p99s = append(p50s, work.p50), append(p99s, work.p99)
	}
	fmt.Fprintf(os.Stderr, "%s: %.3f of the floor\n", name, fractions)
	return speed{round{median(rates), median(p50s), median(p99s)}, median(floors), median(fractions)}
}

func median[T cmp.Ordered](values []T) (middle T) {
	if len(values) > 0 {
		middle = slices.Sorted(slices.Values(values))[len(values)/2]
	}
	return middle
}
