package rebac

import (
	"context"
	"errors"
	"iter"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
)

// scriptedStore is only a log, whose calls a test can count, delay and fail.
// Package factstore tries the graph on the real databases.
type scriptedStore struct {
	shared bool
	heads  atomic.Int32
	// afterHead and afterWrite run when the work is done and the reply is not.
	afterHead, afterWrite func(context.Context) error

	mutex   sync.Mutex
	commits []Commit
	file    []string
}

func (s *scriptedStore) log() []Commit {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.commits
}

func (s *scriptedStore) Shared() bool { return s.shared }

func (s *scriptedStore) Head(ctx context.Context) (Version, error) {
	s.heads.Add(1)
	return Version{Revision: uint64(len(s.log()))}, reply(ctx, s.afterHead)
}

func reply(ctx context.Context, hook func(context.Context) error) error {
	if hook == nil {
		return nil
	}
	return hook(ctx)
}

// Snapshot is for a graph that opens on an empty log.
func (s *scriptedStore) Snapshot(context.Context, func(iter.Seq[Relationship])) (Version, error) {
	return Version{}, nil
}

func (s *scriptedStore) Replay(_ context.Context, after Version, apply func(Commit)) error {
	for _, commit := range s.log()[after.Revision:] {
		apply(commit)
	}
	return nil
}

func (s *scriptedStore) Write(ctx context.Context, change Change) (Commit, error) {
	s.mutex.Lock()
	revision := uint64(len(s.commits))
	commit := Commit{Version{Revision: revision}, Version{Revision: revision + 1}, change}
	s.commits = append(s.commits, commit)
	s.mutex.Unlock()
	return commit, reply(ctx, s.afterWrite)
}

func (s *scriptedStore) WriteFile(ctx context.Context, lines []string, plan func(Version, []string) (Change, error)) (Commit, error) {
	s.mutex.Lock()
	before := s.file
	s.file = lines
	s.mutex.Unlock()
	change, err := plan(Version{Revision: uint64(len(s.log()))}, before)
	if err != nil {
		return Commit{}, err
	}
	return s.Write(ctx, change)
}

const grant = "doc:d#owner@user:ann"

var errDown = errors.New("secret host is down")

func down(context.Context) error { return errDown }

// scripted runs a test on a clock of its own, which also fails it if the graph
// leaves a goroutine behind.
func scripted(t *testing.T, shared bool, test func(t *testing.T, g *Graph, s *scriptedStore)) {
	synctest.Test(t, func(t *testing.T) {
		s := &scriptedStore{shared: shared}
		g := must(Open(t.Context(), s, nil))
		install(t, g, driveSchema, grant)
		test(t, g, s)
	})
}

func (s *scriptedStore) wantHeads(t *testing.T, when string, want int32) {
	t.Helper()
	if got := s.heads.Swap(0); got != want {
		t.Errorf("%s: got %d queries, want %d", when, got, want)
	}
}

func TestAStoreWithOneServerIsAskedOnceASecond(t *testing.T) {
	scripted(t, false, func(t *testing.T, g *Graph, s *scriptedStore) {
		must(g.Delete(t.Context(), Filter(rows(grant)[0])))
		wantAnswer(t, g, grant, false)
		s.wantHeads(t, "after a write", 0)
		time.Sleep(time.Second)
		wantAnswer(t, g, grant, false)
		s.wantHeads(t, "a second later", 1)
	})
}

func TestOnlyAnAppliedZookieSavesTheQueryAndOnlyForASecond(t *testing.T) {
	scripted(t, true, func(t *testing.T, g *Graph, s *scriptedStore) {
		applied := g.state().Zookie
		for _, zookie := range []string{applied, "", "", "GgkKBzkxNy45MTc="} {
			must(ask(t, g, zookie, grant))
			s.wantHeads(t, "zookie "+zookie, 1)
		}
		revoked := facts.Version(must(s.Write(t.Context(), Change{Remove: []string{grant}})).After).Zookie()
		time.Sleep(999 * time.Millisecond)
		must(ask(t, g, applied, grant))
		s.wantHeads(t, "an applied zookie", 0)
		if must(ask(t, g, revoked, grant)) {
			t.Error("got a yes with the zookie of the revocation")
		}
		s.wantHeads(t, "a newer zookie", 1)

		time.Sleep(time.Second)
		s.afterHead = down
		_, err := ask(t, g, applied, grant)
		wantError(t, err, "not available")
	})
}

func TestReadersShareOnlyAQueryThatBeganAfterTheyCame(t *testing.T) {
	scripted(t, true, func(t *testing.T, g *Graph, s *scriptedStore) {
		s.afterHead = func(ctx context.Context) error { time.Sleep(time.Second); return ctx.Err() }
		var readers sync.WaitGroup
		leaving, leave := context.WithCancel(t.Context())
		readers.Go(func() { wantError(t, g.Read(leaving, "", nil), "canceled") })
		synctest.Wait()

		must(s.Write(t.Context(), Change{Remove: []string{grant}})) // after the first query has looked
		for range 10 {
			readers.Go(func() { wantAnswer(t, g, grant, false) })
		}
		leave()
		readers.Wait()
		s.wantHeads(t, "eleven readers", 2)
	})
}

func TestNoRequestWaitsForEver(t *testing.T) {
	scripted(t, true, func(t *testing.T, g *Graph, s *scriptedStore) {
		stall := func(context.Context) error { time.Sleep(time.Hour); return nil }
		s.afterHead, s.afterWrite = stall, stall
		go g.Write(t.Context(), rows(grant)...) //nolint:errcheck // It only holds the turn.
		synctest.Wait()
		_, err := g.Write(t.Context(), rows(grant)...)
		wantError(t, err, "nothing was written")
		_, err = ask(t, g, "", grant)
		wantError(t, err, "still being read")
		time.Sleep(2 * time.Hour)
	})
}

func TestReadersGoOnWhileTheStoreWritesAndAHangUpDoesNotStopIt(t *testing.T) {
	scripted(t, false, func(t *testing.T, g *Graph, s *scriptedStore) {
		s.afterWrite = func(context.Context) error { wantAnswer(t, g, grant, true); return nil }
		install(t, g, driveSchema, grant+"\ndoc:e#owner@user:ann")

		ctx, hangUp := context.WithCancel(t.Context())
		defer hangUp()
		s.afterWrite = func(ctx context.Context) error {
			wantAnswer(t, g, grant, true)
			hangUp()
			return ctx.Err()
		}
		must(g.Delete(ctx, Filter(rows(grant)[0])))
		wantAnswer(t, g, grant, false)
	})
}

func TestACommitWhoseReplyIsLostIsFoundBeforeTheNextAnswer(t *testing.T) {
	for _, shared := range []bool{false, true} {
		scripted(t, shared, func(t *testing.T, g *Graph, s *scriptedStore) {
			s.afterWrite = down
			_, err := g.Delete(t.Context(), Filter(rows(grant)[0]))
			if err == nil || errors.Is(err, errDown) {
				t.Errorf("got the error %v, want one without the cause", err)
			}
			s.afterHead = down
			_, err = ask(t, g, g.state().Zookie, grant)
			wantError(t, err, "not available")
			s.afterHead = nil
			wantAnswer(t, g, grant, false)
		})
	}
}
