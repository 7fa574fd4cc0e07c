// Package spool keeps a log's destination from holding up those who write to it.
package spool

import (
	"bytes"
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	queueBytes = 4 << 20
	chunkBytes = 64 << 10

	// pipePatience is short, or a slow reader would set its writers' pace.
	pipePatience  = 5 * time.Millisecond
	stallPatience = 500 * time.Millisecond
	closePatience = 2 * time.Second
)

var (
	errStalled = errors.New("its reader does not keep up")
	newline    = []byte{'\n'}
)

// Reports hears of lost lines. Its functions may write to the same Writer.
type Reports struct {
	// Losing is called when lines begin to be lost.
	Losing func(cause error)
	// Lost is called when that has ended, or at Close.
	Lost func(lines uint64)
}

// Writer passes on whole lines, in order. While its destination keeps up, a
// line is written when Write returns. Otherwise lines wait in a queue, and past
// its size they are dropped and counted.
type Writer struct {
	out      io.Writer
	reports  Reports
	patience time.Duration
	dropped  atomic.Uint64

	mutex      sync.Mutex
	queue      []byte
	spare      []byte
	written    chan struct{} // closed once what is now in the queue is written
	idle       chan struct{} // closed when drain ends; nil while none runs
	late       bool          // nobody waits for a line until the queue is empty
	stalled    bool          // nor for room
	closed     bool
	unwritten  uint64 // lines in the queue, or on their way out
	unreported uint64 // lines lost since Losing was called

	midLine bool // a failed write left part of a line; drain's alone
}

// New returns a Writer to out. Reports may be empty.
func New(out io.Writer, reports Reports) *Writer {
	w := &Writer{out: out, reports: reports, patience: pipePatience, written: make(chan struct{})}
	if file, ok := out.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			w.patience = stallPatience
		}
	}
	return w
}

// Dropped counts the lines that were lost so far.
func (w *Writer) Dropped() uint64 { return w.dropped.Load() }

// Write takes whole lines, and never fails.
func (w *Writer) Write(lines []byte) (int, error) {
	count := countLines(lines)
	w.mutex.Lock()
	for len(w.queue) >= queueBytes && !w.stalled {
		written := w.written
		w.mutex.Unlock()
		moved := await(written, stallPatience)
		w.mutex.Lock()
		w.stalled = w.stalled || !moved && len(w.queue) >= queueBytes
	}
	if len(w.queue) >= queueBytes {
		w.lose(count, errStalled)
		w.mutex.Unlock()
		return len(lines), nil
	}
	w.queue = append(w.queue, lines...)
	w.unwritten += count
	if w.idle == nil {
		w.idle = make(chan struct{})
		go w.drain()
	}
	written, late := w.written, w.late
	w.mutex.Unlock()

	if !late && !await(written, w.patience) {
		w.mutex.Lock()
		w.late = w.idle != nil
		w.mutex.Unlock()
	}
	return len(lines), nil
}

// Close gives the lines in the queue two seconds to be written.
func (w *Writer) Close() {
	w.mutex.Lock()
	w.closed = true
	idle := w.idle
	w.mutex.Unlock()
	if idle != nil {
		await(idle, closePatience)
	}
	w.mutex.Lock()
	lost := w.unreported + w.unwritten
	w.mutex.Unlock()
	if lost > 0 && w.reports.Lost != nil {
		w.reports.Lost(lost)
	}
}

func (w *Writer) drain() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	var err error
	for len(w.queue) > 0 {
		batch, written := w.queue, w.written
		w.queue, w.spare, w.written = w.spare, nil, make(chan struct{})
		for rest := batch; len(rest) > 0; {
			chunk := firstLines(rest)
			rest = rest[len(chunk):]
			w.mutex.Unlock()
			var n int
			n, err = w.send(chunk)
			w.mutex.Lock()
			w.unwritten -= countLines(chunk)
			if err != nil {
				w.lose(countLines(chunk[n:]), err)
			}
		}
		close(written)
		if cap(batch) <= 4*chunkBytes {
			w.spare = batch[:0]
		}
	}
	if err == nil && w.unreported > 0 && !w.closed && w.reports.Lost != nil {
		go w.reports.Lost(w.unreported)
		w.unreported = 0
	}
	close(w.idle)
	w.idle, w.late, w.stalled = nil, false, false
}

func (w *Writer) send(chunk []byte) (int, error) {
	if w.midLine {
		if _, err := w.out.Write(newline); err != nil {
			return 0, err
		}
	}
	n, err := w.out.Write(chunk)
	w.midLine = n > 0 && chunk[n-1] != '\n'
	return n, err
}

// lose reports from a goroutine, since the caller may be the logger that the
// report goes to, with its lock held.
func (w *Writer) lose(lines uint64, cause error) {
	if w.unreported == 0 && w.reports.Losing != nil {
		go w.reports.Losing(cause)
	}
	w.unreported += lines
	w.dropped.Add(lines)
}

// firstLines returns about a chunk of text, up to the end of a line.
func firstLines(text []byte) []byte {
	if len(text) > chunkBytes {
		if end := bytes.IndexByte(text[chunkBytes:], '\n'); end >= 0 {
			return text[:chunkBytes+end+1]
		}
	}
	return text
}

func countLines(text []byte) uint64 { return uint64(bytes.Count(text, newline)) }

func await(done <-chan struct{}, patience time.Duration) bool {
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-done:
		return true
	case <-timer.C:
		return false
	}
}
