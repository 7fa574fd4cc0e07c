package playground

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodOfSlowDraftsLeavesOthersTheirTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const span = time.Minute
		queue, end := newTurns(), time.Now().Add(span)
		var all sync.WaitGroup
		running := make(chan struct{}, 1)
		run := func(caller string, takes time.Duration) error {
			done, err := queue.take(t.Context(), caller)
			if err != nil {
				return err
			}
			defer done()
			select {
			case running <- struct{}{}:
				time.Sleep(takes)
				<-running
			default:
				t.Error("two drafts ran at once")
			}
			return nil
		}
		slow := make(chan struct{}, 1000)
		for range 50 {
			all.Go(func() {
				for ; time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
					if run("flooder", timeLimit) == nil {
						slow <- struct{}{}
					}
				}
			})
		}
		for ; time.Now().Before(end); time.Sleep(300 * time.Millisecond) {
			if err := run("visitor", 50*time.Millisecond); err != nil {
				t.Errorf("the visitor got %v, want a turn", err)
			}
		}
		all.Wait()
		if got, most := time.Duration(len(slow))*timeLimit, span/debtFactor+maxDebt; got == 0 || got > most {
			t.Errorf("the flooder had %v, want some, and at most %v", got, most)
		}
	})
}

func TestTheTurnGoesToWhoeverOwesLeast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue := newTurns()
		done, _ := queue.take(t.Context(), "heavy")
		var order []string
		var all sync.WaitGroup
		for _, caller := range []string{"heavy", "light"} {
			all.Go(func() {
				if done, err := queue.take(t.Context(), caller); err == nil {
					order = append(order, caller)
					done()
				}
			})
			time.Sleep(100 * time.Millisecond)
		}
		done()
		all.Wait()
		if want := []string{"light", "heavy"}; !slices.Equal(order, want) {
			t.Errorf("got the order %v, want %v", order, want)
		}
	})
}

func TestWaitingIsBoundedAndLosesNoTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue := newTurns()
		done, _ := queue.take(t.Context(), "first")
		gone, leave := context.WithCancel(t.Context())
		for i := range maxWaiting {
			go func() {
				if _, err := queue.take([]context.Context{gone, t.Context()}[i%2], fmt.Sprint(i)); err == nil {
					t.Error("a waiter got a turn that was taken")
				}
			}()
		}
		synctest.Wait()
		if _, full := errors.AsType[busyError](queue.admits("late")); !full {
			t.Error("a full queue admits one more")
		}
		leave()
		synctest.Wait()
		queue.mu.Lock()
		if got := len(queue.waiting); got != maxWaiting/2 {
			t.Errorf("got %d waiting after half left, want %d", got, maxWaiting/2)
		}
		queue.mu.Unlock()
		time.Sleep(longestWait)
		synctest.Wait()
		done()
		if _, err := queue.take(t.Context(), "late"); err != nil {
			t.Errorf("got %v from an empty queue, want the turn", err)
		}
	})
}
