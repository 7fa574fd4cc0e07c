package bodybudget

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	longestWait = 2 * time.Second
	// A client slower than this loses its room when others wait for it.
	slowestBytesPerSecond = 256 << 10
	recheckInterval       = 100 * time.Millisecond
)

var errTooSlow = errors.New("the client was too slow while others waited for its room")

type pool struct {
	room *semaphore.Weighted
	// waiting is the bytes that are asked for and not yet given.
	waiting atomic.Int64
	// grace is how far a client may fall behind.
	grace time.Duration
}

func newPool(size int64, grace time.Duration) *pool {
	return &pool{room: semaphore.NewWeighted(size), grace: grace}
}

// lease is the room that one body has. The zero value has none.
type lease struct {
	pool *pool
	held int64
	due  time.Time // when the client will have fallen behind
}

// take waits a short while for room, unless that would make more than
// maxWaiting bytes wait.
func (l *lease) take(ctx context.Context, from *pool, size, maxWaiting int64) bool {
	if !from.room.TryAcquire(size) {
		waiting := from.waiting.Add(size)
		defer from.waiting.Add(-size)
		ctx, cancel := context.WithTimeout(ctx, longestWait)
		defer cancel()
		if waiting > maxWaiting || from.room.Acquire(ctx, size) != nil {
			return false
		}
	}
	*l = lease{from, size, time.Now().Add(from.grace)}
	return true
}

// keep gives back all room beyond size.
func (l *lease) keep(size int64) {
	if l.held > size {
		l.pool.room.Release(l.held - size)
		l.held = size
	}
}

// inTime runs a read or a write. Where the client is behind while others wait,
// it ends that through setDeadline, and fails with errTooSlow.
func (l *lease) inTime(transfer func([]byte) (int, error), p []byte, setDeadline func(time.Time) error) (int, error) {
	var (
		mutex         sync.Mutex
		ended, cutOff bool
		timer         *time.Timer
	)
	mutex.Lock()
	timer = time.AfterFunc(max(time.Until(l.due), time.Millisecond), func() {
		mutex.Lock()
		defer mutex.Unlock()
		switch {
		case ended:
		case l.pool.waiting.Load() == 0:
			timer.Reset(recheckInterval)
		default:
			cutOff = setDeadline(time.Now()) == nil
		}
	})
	mutex.Unlock()
	n, err := transfer(p)
	mutex.Lock()
	defer mutex.Unlock()
	ended = true
	timer.Stop()
	if cutOff {
		return 0, errTooSlow
	}
	// A burst earns no more than the grace, so it does not pay for a long silence.
	earned := time.Duration(n) * time.Second / slowestBytesPerSecond
	l.due = time.Now().Add(min(time.Until(l.due)+earned, l.pool.grace))
	return n, err
}
