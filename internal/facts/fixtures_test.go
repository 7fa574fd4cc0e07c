package facts

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// tables is an [SQLStore] in memory, which several keepers may share. It keeps no entities.
type tables struct {
	HistoryStore // These tests keep none.
	mutex        sync.Mutex
	commits      []Commit
	file         File
	// stamp is that of the next commit.
	stamp int64
	heads atomic.Int32
}

var _ SQLStore = (*tables)(nil)

func (*tables) Shared() bool { return true }

func (*tables) WriteTx(context.Context, Tx, func(Version, TxStore) (Change, error)) (Commit, error) {
	return Commit{}, ErrOtherDatabase
}

func (*tables) Busy(error) bool { return false }

func (*tables) Rejected(error) bool { return false }

func (*tables) Awaited(context.Context) func(error) { return func(error) {} }

// read returns the log, whose last commit leads to the head.
func (s *tables) read() ([]Commit, File) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.commits, s.file
}

func headOf(commits []Commit) Version {
	if len(commits) == 0 {
		return Version{}
	}
	return commits[len(commits)-1].After
}

func (s *tables) head() Version {
	commits, _ := s.read()
	return headOf(commits)
}

func (s *tables) Head(context.Context) (Version, error) {
	s.heads.Add(1)
	return s.head(), nil
}

func (s *tables) Includes(_ context.Context, v Version) (bool, error) {
	commits, _ := s.read()
	return v.Revision <= uint64(len(commits)) && headOf(commits[:v.Revision]) == v, nil
}

func (s *tables) Snapshot(ctx context.Context, relationships func(iter.Seq[tuple.Stored]), entities func(iter.Seq[entity.Row]) error) (Version, error) {
	version, _, err := s.SnapshotWithFile(ctx, relationships, entities)
	return version, err
}

func (s *tables) SnapshotWithFile(_ context.Context, relationships func(iter.Seq[tuple.Stored]), _ func(iter.Seq[entity.Row]) error) (Version, File, error) {
	commits, file := s.read()
	rows := map[tuple.Relationship]tuple.Stored{}
	for _, commit := range commits {
		for _, r := range commit.Change.Remove {
			delete(rows, r)
		}
		for r := range commit.Change.Added() {
			rows[r.Relationship] = r
		}
	}
	relationships(maps.Values(rows))
	return headOf(commits), file, nil
}

func (s *tables) Replay(ctx context.Context, after Version, apply func(Commit) error) error {
	if !must(s.Includes(ctx, after)) {
		return ErrNotInLog
	}
	commits, _ := s.read()
	for _, commit := range commits[after.Revision:] {
		if err := apply(commit); err != nil {
			return err
		}
	}
	return nil
}

// Write takes no lock for the plan: the keepers of a test write one after another.
func (s *tables) Write(_ context.Context, plan func(func() (Version, error)) (Change, error)) (Commit, error) {
	head := s.head()
	change, err := plan(func() (Version, error) { return head, nil })
	commit := Commit{Before: head, After: head, Change: change}
	if err != nil || change.Empty() {
		return commit, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	commit.After = Version{Revision: head.Revision + 1, Stamp: s.stamp}
	s.commits = append(s.commits, commit)
	return commit, nil
}

func (s *tables) WriteFile(ctx context.Context, lines []string, plan func(Version, []string, []byte) (Change, []byte, error)) (Commit, error) {
	_, before := s.read()
	change, notes, err := plan(s.head(), before.Lines, before.Notes)
	if err != nil {
		return Commit{}, err
	}
	s.mutex.Lock()
	s.file = File{Lines: lines, Notes: notes}
	s.mutex.Unlock()
	return s.Write(ctx, func(func() (Version, error)) (Change, error) { return change, nil })
}

// onTrial is the [Trial] of some tables whose file stays as it is.
type onTrial struct{ *tables }

func (o onTrial) ReplayUnder(ctx context.Context, _ []byte, after Version, apply func(Commit) error) error {
	return o.Replay(ctx, after, apply)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type namedPolicy string

func (p namedPolicy) Digest() string { return string(p) }

func (namedPolicy) Entities() *entity.Folder { return new(entity.Folder) }

// replica is a keeper whose relationships are the viewers of one document.
type replica struct {
	*Keeper
	t *testing.T
}

func start(t *testing.T, store Store, viewers ...string) replica {
	r := replica{must(Open(t.Context(), store, nil, nil)), t}
	r.load("first", viewers...)
	return r
}

func viewer(user string) tuple.Stored { return must(tuple.ParseStored("doc:d#viewer@user:" + user)) }

func (r replica) load(name namedPolicy, viewers ...string) {
	var lines []byte
	for _, user := range viewers {
		lines = fmt.Appendln(lines, viewer(user))
	}
	schema := must(graph.Load([]policyfile.File{
		{Path: "schema.zed", Text: []byte("use expiration\ndefinition user {}\ndefinition doc { relation viewer: user | user with expiration }")},
		{Path: "relationships.txt", Text: lines},
	}))
	must(0, r.Install(r.t.Context(), Load{Schema: schema, Policy: name}))
}

func (r replica) write(edit Edit) (zookie string, err error) {
	return r.Write(r.t.Context(), func(*State) (Edit, error) { return edit, nil })
}

func granting(user string) (edit Edit) {
	edit.Add = []tuple.Stored{viewer(user)}
	return edit
}

func viewersIn(s *State) (users []string) {
	for r := range s.answering().Select(tuple.Selection{ResourceType: "doc"}) {
		users = append(users, r.SubjectID)
	}
	slices.Sort(users)
	return users
}

func (r replica) wantViewers(want ...string) {
	r.t.Helper()
	if got := viewersIn(must(r.Latest(r.t.Context(), ""))); !slices.Equal(got, want) {
		r.t.Errorf("got the viewers %q, want %q", got, want)
	}
}
