package playground

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	maxWaiting, maxWaitingEach = 16, 3
	// longestWait outlasts one slow draft.
	longestWait = timeLimit + 500*time.Millisecond
	// A caller owes this many times what their turns took, and pays it off by the
	// clock. So in the long run nobody has over a third of the time.
	debtFactor = 3
	maxDebt    = 2 * timeLimit
)

// busyError says how long to stay away.
type busyError time.Duration

func (busyError) Error() string { return "too many drafts are being tried; try again in a moment" }

// turns lets one draft run at a time. The next turn goes to the caller who owes least.
type turns struct {
	mu      sync.Mutex
	taken   bool
	waiting []*waiter
	// paidAt is when each caller will owe nothing.
	paidAt map[string]time.Time
}

type waiter struct {
	caller string
	// outcome gets nil with the turn.
	outcome chan error
}

// admits lets a flood be refused before its bodies are read.
func (t *turns) admits(caller string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.refusal(caller)
}

func (t *turns) refusal(caller string) error {
	own := 0
	for _, w := range t.waiting {
		if w.caller == caller {
			own++
		}
	}
	if over := t.debt(caller) - maxDebt; over > 0 {
		return busyError(over)
	} else if own >= maxWaitingEach || len(t.waiting) >= maxWaiting {
		return busyError(0)
	}
	return nil
}

func (t *turns) debt(caller string) time.Duration { return max(time.Until(t.paidAt[caller]), 0) }

func (t *turns) take(ctx context.Context, caller string) (done func(), err error) {
	w := &waiter{caller, make(chan error, 1)}
	t.mu.Lock()
	if err := t.refusal(caller); err != nil {
		w.outcome <- err
	} else {
		t.waiting = append(t.waiting, w)
		if !t.taken {
			t.pass()
		}
	}
	t.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	stop := context.AfterFunc(ctx, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.settle(w, busyError(0))
	})
	defer stop()
	if err := <-w.outcome; err != nil {
		return nil, err
	}
	began := time.Now()
	return func() { t.end(caller, time.Since(began)) }, nil
}

func (t *turns) end(caller string, took time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(t.paidAt, func(_ string, at time.Time) bool { return at.Before(now) })
	t.paidAt[caller] = now.Add(t.debt(caller) + debtFactor*took)
	t.pass()
}

// pass gives the turn to whoever is next.
func (t *turns) pass() {
	for t.taken = false; !t.taken && len(t.waiting) > 0; {
		next := slices.MinFunc(t.waiting, func(a, b *waiter) int { return t.paidAt[a.caller].Compare(t.paidAt[b.caller]) })
		if over := t.debt(next.caller) - maxDebt; over > 0 {
			t.settle(next, busyError(over))
		} else {
			t.settle(next, nil)
			t.taken = true
		}
	}
}

// settle does nothing to a waiter who already has an outcome.
func (t *turns) settle(w *waiter, outcome error) {
	if i := slices.Index(t.waiting, w); i >= 0 {
		t.waiting = slices.Delete(t.waiting, i, i+1)
		w.outcome <- outcome
	}
}

func newTurns() *turns { return &turns{paidAt: map[string]time.Time{}} }
