package spool

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func reportTo(reports chan string) Reports {
	return Reports{
		Losing: func(cause error) { reports <- cause.Error() },
		Lost:   func(lines uint64) { reports <- fmt.Sprint(lines) },
	}
}

func wantReports(t *testing.T, reports chan string, want ...any) {
	t.Helper()
	synctest.Wait()
	var got []any
	for len(reports) > 0 {
		got = append(got, <-reports)
	}
	if fmt.Sprintln(got...) != fmt.Sprintln(want...) {
		t.Errorf("got the reports %v, want %v", got, want)
	}
}

// flood writes twice what the queue holds.
func flood(w io.Writer) (text string, lines int) {
	var all bytes.Buffer
	for ; all.Len() < 2*queueBytes; lines++ {
		fmt.Fprintf(io.MultiWriter(w, &all), "%01000d\n", lines)
	}
	return all.String(), lines
}

func TestAReaderThatPausesBrieflyLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got bytes.Buffer
		w := New(writerFunc(func(p []byte) (int, error) {
			if got.Len() == 0 {
				time.Sleep(stallPatience / 2)
			}
			time.Sleep(time.Millisecond)
			return got.Write(p)
		}), Reports{})
		want, _ := flood(w)
		if w.Close(); got.String() != want || w.Dropped() != 0 {
			t.Errorf("got %d bytes and %d dropped lines, want all %d bytes in order", got.Len(), w.Dropped(), len(want))
		}
	})
}

func TestAStalledReaderCostsOneWaitAndEachLostLineIsCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got bytes.Buffer
		resume, reports := make(chan struct{}), make(chan string, 9)
		w := New(writerFunc(func(p []byte) (int, error) { <-resume; return got.Write(p) }), reportTo(reports))
		start := time.Now()
		text, lines := flood(w)
		if waited, want := time.Since(start), pipePatience+stallPatience; waited != want {
			t.Errorf("the writer waited %v, want %v", waited, want)
		}
		wantReports(t, reports, errStalled)

		close(resume)
		wantReports(t, reports, w.Dropped())
		if total := countLines(got.Bytes()) + w.Dropped(); total != uint64(lines) || !strings.HasPrefix(text, got.String()) {
			t.Errorf("got %d lines written or dropped, want %d, and the first of them whole", total, lines)
		}
		if fmt.Fprintln(w, "again"); !strings.HasSuffix(got.String(), "\nagain\n") {
			t.Error("after the stall, Write returned before its line was written")
		}
	})
}

func TestCloseGivesUpOnAStalledReaderAndSaysWhatIsLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, pipe := io.Pipe()
		defer reader.Close()
		reports := make(chan string, 9)
		w := New(pipe, reportTo(reports))
		fmt.Fprint(w, "a\nb\n")
		fmt.Fprint(w, "c\n")
		w.Close()
		wantReports(t, reports, 3)
	})
}

func TestAfterAFullDiskTheNextLineStandsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got bytes.Buffer
		room, reports := 6, make(chan string, 9)
		w := New(writerFunc(func(p []byte) (int, error) {
			n, _ := got.Write(p[:min(len(p), room-got.Len())])
			if n < len(p) {
				return n, syscall.ENOSPC
			}
			return n, nil
		}), reportTo(reports))
		fmt.Fprint(w, "one\ntwo\n")
		fmt.Fprint(w, "three\n")
		wantReports(t, reports, syscall.ENOSPC)
		room = 100
		fmt.Fprint(w, "four\n")
		wantReports(t, reports, 2)
		if want := "one\ntw\nfour\n"; got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	})
}
