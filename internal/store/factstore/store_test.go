package factstore

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func open(t testing.TB, url string) *Store { return New(databasetest.Open(t, url)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ignoreEntities(iter.Seq[entity.Row]) error { return nil }

func planned(change tuple.Change) func(func() (facts.Version, error)) (facts.Change, error) {
	return func(func() (facts.Version, error)) (facts.Change, error) { return facts.Change{Change: change}, nil }
}

func stored(t *testing.T, s *Store) (lines []string) {
	t.Helper()
	must(s.Snapshot(t.Context(), func(all iter.Seq[tuple.Stored]) {
		for r := range all {
			lines = append(lines, r.String())
		}
	}, ignoreEntities))
	slices.Sort(lines)
	return lines
}

func wantStored(t *testing.T, s *Store, want ...string) {
	t.Helper()
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), stored(t, s)); diff != "" {
		t.Errorf("stored relationships (-want +got):\n%s", diff)
	}
}

func add(t *testing.T, s *Store, lines ...string) facts.Commit {
	t.Helper()
	return must(s.Write(t.Context(), planned(must(tuple.ChangeText{Add: lines}.Parse()))))
}

func replay(t *testing.T, s *Store, after facts.Version) (commits []facts.Commit, err error) {
	err = s.Replay(t.Context(), after, func(c facts.Commit) error { commits = append(commits, c); return nil })
	return commits, err
}

func viewers(count int) (lines []string) {
	for i := range count {
		lines = append(lines, fmt.Sprintf("doc:d#viewer@user:%05d", i))
	}
	return lines
}

func TestAnyTextIsKeptExactly(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	incompressible := func(size int) string {
		const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
		text := make([]byte, size)
		for i := range text {
			text[i] = letters[random.IntN(len(letters))]
		}
		return string(text)
	}
	lines := []string{tuple.Relationship{
		ResourceType: incompressible(128), ResourceID: incompressible(1024), Relation: incompressible(64),
		SubjectType: incompressible(128), SubjectID: incompressible(1024), SubjectRelation: incompressible(64),
	}.String()}
	for _, id := range []string{"a", "A", "a ", "1", "01", "1.0", "é", "e\u0301", "'; DROP TABLE relationships; --", `"#?$1%s\`, "auth0|x@y.z", "NULL", "{a,b}"} {
		lines = append(lines, tuple.Relationship{ResourceType: "doc", ResourceID: id, Relation: "viewer", SubjectType: "user", SubjectID: id}.String())
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		commit := add(t, s, slices.Concat(lines, lines)...)
		wantStored(t, s, lines...)
		if diff := cmp.Diff([]facts.Commit{commit}, must(replay(t, s, commit.Before))); diff != "" {
			t.Errorf("the log (-want +got):\n%s", diff)
		}
		must(s.Write(t.Context(), planned(must(tuple.ChangeText{Remove: lines[1:]}.Parse()))))
		wantStored(t, s, lines[0])
	})
}

func TestChangesOfSeveralStatementsAreWhole(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s, lines := open(t, url), viewers(3*database.RowsPerStatement+1)
		add(t, s, lines...)
		wantStored(t, s, lines...)
		must(s.Write(t.Context(), planned(must(tuple.ChangeText{Remove: lines[:2*database.RowsPerStatement]}.Parse()))))
		wantStored(t, s, lines[2*database.RowsPerStatement:]...)
	})
}

func TestConcurrentWritersCommitEveryRevisionInOrder(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		follower := open(t, url)
		seen := must(follower.Head(t.Context()))
		var writers sync.WaitGroup
		lines := viewers(60)
		for share := range slices.Chunk(lines, 20) {
			s := open(t, url)
			writers.Go(func() {
				for _, line := range share {
					add(t, s, line)
				}
			})
		}
		var got []string
		for seen.Revision < 60 {
			for _, commit := range must(replay(t, follower, seen)) {
				if commit.Before != seen || commit.After.Revision != seen.Revision+1 {
					t.Fatalf("after %v got the commit from %v to %v", seen, commit.Before, commit.After)
				}
				seen, got = commit.After, append(got, commit.Change.Text().Add...)
			}
			time.Sleep(time.Millisecond)
		}
		writers.Wait()
		if slices.Sort(got); !slices.Equal(got, lines) {
			t.Errorf("the follower saw %v, want %v", got, lines)
		}
	})
}

func TestASnapshotIsOfItsOwnVersion(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		var writer sync.WaitGroup
		defer writer.Wait()
		writer.Go(func() {
			for _, line := range viewers(50) {
				add(t, s, line)
			}
		})
		for rows := uint64(0); rows < 50; {
			version := must(s.Snapshot(t.Context(), func(all iter.Seq[tuple.Stored]) { rows = uint64(len(slices.Collect(all))) }, ignoreEntities))
			if version.Revision != rows {
				t.Fatalf("got %d rows at revision %d, want one a revision", rows, version.Revision)
			}
		}
	})
}

func TestTheLogIsPruned(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		s.limits.keep, s.limits.pruneEvery = 5, 2
		var versions []facts.Version
		for _, line := range viewers(12) {
			versions = append(versions, add(t, s, line).Before)
		}
		if commits, err := replay(t, s, versions[7]); err != nil || len(commits) != 5 {
			t.Errorf("5 behind: got %d commits and the error %v, want 5 and none", len(commits), err)
		}
		if commits, err := replay(t, s, versions[6]); !errors.Is(err, facts.ErrNotInLog) || commits != nil {
			t.Errorf("6 behind: got %v and the error %v, want ErrNotInLog alone", commits, err)
		}
	})
}

func TestALargeChangeLeavesTheLogEarly(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		s.limits.pruneEvery = 2
		large := add(t, s, viewers(1000)...)
		for _, want := range []error{nil, nil, facts.ErrNotInLog} {
			add(t, s, viewers(1)...)
			if _, err := replay(t, s, large.Before); !errors.Is(err, want) {
				t.Errorf("got the error %v, want %v", err, want)
			}
		}
		if commits := must(replay(t, s, large.After)); len(commits) != 3 {
			t.Errorf("got %d small changes, want 3", len(commits))
		}
	})
}

func TestReplayRefusesWhatItCannotFollow(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		wantRefusal := func(name string, after facts.Version) {
			t.Helper()
			if commits, err := replay(t, s, after); !errors.Is(err, facts.ErrNotInLog) || commits != nil {
				t.Errorf("%s: got %d commits and the error %v, want ErrNotInLog alone", name, len(commits), err)
			}
		}
		wantRefusal("a change too large to log", add(t, s, viewers(facts.MaxUpdates+1)...).Before)
		first := add(t, s, "doc:a#viewer@user:a")
		add(t, s, "doc:b#viewer@user:b")
		wantRefusal("the future", facts.Version{Origin: first.Before.Origin, Revision: 9})
		wantRefusal("another history", facts.Version{Origin: first.Before.Origin, Revision: 1, Stamp: first.Before.Stamp + 1})
		for _, damage := range []string{`{"revoke": []}`, `{"remove": ["nonsense"]}`, `{`} {
			must(s.writer.Exec(s.sql("UPDATE relationship_changes SET change = ? WHERE revision = 2"), damage))
			wantRefusal(damage, first.Before)
		}
		must(s.writer.Exec("DELETE FROM relationship_changes WHERE revision = 2"))
		wantRefusal("a gap", first.Before)
	})
}

func TestTheFileIsRecordedWithItsChangeOrNotAtAll(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		write := func(lines, wantBefore []string, failure error) {
			t.Helper()
			_, err := s.WriteFile(t.Context(), lines, func(_ facts.Version, before []string, notes []byte) (facts.Change, []byte, error) {
				if !slices.Equal(before, wantBefore) {
					t.Errorf("got the earlier lines %v, want %v", before, wantBefore)
				}
				return facts.Change{Change: must(tuple.ChangeText{Add: lines}.Parse())}, notes, failure
			})
			if !errors.Is(err, failure) {
				t.Errorf("got the error %v, want %v", err, failure)
			}
		}
		write(viewers(2), nil, nil)
		write(viewers(3), viewers(2), errors.New("no plan"))
		write(viewers(2), viewers(2), nil)
		write(nil, viewers(2), nil)
		write(viewers(1), nil, nil)
		wantStored(t, s, viewers(2)...)
	})
}

func TestAWriterThatStallsHoldsNobodyForEver(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	stalled, impatient, patient := open(t, url), open(t, url), open(t, url)
	impatient.limits.step = 50 * time.Millisecond
	_, err := stalled.transact(t.Context(), 2*time.Second, func(tx *transaction) (facts.Change, error) {
		tx.watchdog.timer.Stop() // as in a frozen process
		if _, err := impatient.Write(context.Background(), planned(must(tuple.ChangeText{Add: viewers(2)}.Parse()))); !errors.Is(err, errSilent) {
			t.Errorf("behind the lock: got the error %v, want %v", err, errSilent)
		}
		add(t, patient, viewers(1)...)
		return facts.Change{Change: must(tuple.ChangeText{Add: viewers(3)}.Parse())}, nil
	})
	if err == nil || strings.Contains(err.Error(), errSilent.Error()) {
		t.Errorf("the stalled writer got the error %v, want its session ended by the server", err)
	}
	wantStored(t, patient, viewers(1)...)
}
