package factstore

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp/policyfile"
	"github.com/zentodo/zentodo/pdp/rebac"
)

func (s server) keeper() *facts.Keeper { return (*facts.Keeper)(s.Graph) }

func (s server) edit(ctx context.Context, edit facts.Edit) (zookie string, err error) {
	return s.keeper().Write(ctx, func(*facts.State) (facts.Edit, error) { return edit, nil })
}

// queued starts each write while an update has the turn, and so makes them wait in order.
func (s server) queued(writes ...func()) {
	var all sync.WaitGroup
	defer all.Wait()
	err := s.keeper().Update(s.t.Context(), func(*facts.State) (facts.Edit, error) {
		for _, write := range writes {
			all.Go(write)
			synctest.Wait()
		}
		return facts.Edit{}, nil
	})
	if err != nil {
		s.t.Error(err)
	}
}

// eachInABubble is [databasetest.Each] for a test that uses [server.queued].
func eachInABubble(t *testing.T, test func(t *testing.T, url string)) {
	databasetest.Each(t, func(t *testing.T, url string) {
		synctest.Test(t, func(t *testing.T) { test(t, url) })
	})
}

// all spells the latest relationships and written users.
func (s server) all() (lines []string) {
	state := must(s.keeper().Latest(s.t.Context(), ""))
	for r := range state.Graph.Select(tuple.Selection{ResourceType: "doc"}) {
		lines = append(lines, r.String())
	}
	users := entity.NewLoader(nil).Finish().With(state.Written)
	for _, id := range must(users.IDs("user", "", 1000)) {
		lines = append(lines, fmt.Sprint(id, must(users.Find(entity.Key{Type: "user", ID: id}.UID())).Contents().Attributes))
	}
	return append(slices.Sorted(slices.Values(lines)), fmt.Sprint(state.Written.Counts()))
}

func randomEdit(random *rand.Rand) (edit facts.Edit) {
	id := fmt.Sprint("u", random.IntN(3))
	key := entity.Key{Type: "user", ID: id}
	switch random.IntN(12) {
	case 0:
		edit.Selections = []tuple.Selection{{SubjectType: "user", SubjectID: id}}
	case 1:
		edit.Delete = new(tuple.FromFilter(tuple.Relationship(viewer(id))))
	case 2, 3:
		edit.Reset = []entity.Key{key}
	case 4, 5:
		edit.Entities = []entity.Row{{Key: key}}
	case 6, 7:
		edit.Add = []tuple.Stored{must(tuple.ParseStored(fmt.Sprintf("%s[expiration:%d-01-01T00:00:00Z]", viewer(id), 2100+random.IntN(9))))}
	default:
		edit.Add, edit.Entities = []tuple.Stored{{Relationship: tuple.Relationship(viewer(id))}}, []entity.Row{user(id, map[string]any{"n": random.IntN(99)})}
	}
	return edit
}

func TestWritesThatShareACommitEndAsTheyWouldInTurn(t *testing.T) {
	eachInABubble(t, func(t *testing.T, url string) {
		s, plain := start(t, url), start(t, databasetest.SQLite(t))
		follower := startOn(t, NewTrial(databasetest.Open(t, url)))
		random := rand.New(rand.NewPCG(18, 1))
		for round := range 12 {
			// Puts are taken along by the first of them, so they pass a waiting delete.
			var puts, deletes []facts.Edit
			for range 8 {
				if edit := randomEdit(random); edit.Delete == nil && edit.Selections == nil {
					puts = append(puts, edit)
				} else {
					deletes = append(deletes, edit)
				}
			}
			edits := slices.Concat(puts, deletes)
			if round%2 == 1 {
				edits = slices.Concat(deletes, puts)
			}
			var writes []func()
			for _, edit := range edits {
				must(plain.edit(t.Context(), edit))
				writes = append(writes, func() { must(s.edit(t.Context(), edit)) })
			}
			before := s.Revision()
			s.queued(writes...)
			if got, most := s.Revision()-before, uint64(1+len(deletes)); got > most {
				t.Errorf("round %d: got %d revisions, want at most %d", round, got, most)
			}
			for name, each := range map[string]server{"the writer": s, "a follower": follower, "a restart": startOn(t, s.store)} {
				if diff := cmp.Diff(plain.all(), each.all()); diff != "" {
					t.Fatalf("round %d, %s (-want +got):\n%s", round, name, diff)
				}
			}
		}
	})
}

func TestEachOfManyWritersSeesItsOwnWritesOnAnotherReplica(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		s, shared := start(t, url), open(t, url)
		shared.shared = true
		replica := startOn(t, shared)
		var writers sync.WaitGroup
		for writer := range 16 {
			writers.Go(func() {
				random, name := rand.New(rand.NewPCG(18, uint64(writer))), fmt.Sprint("u", writer)
				for range 10 {
					write, want := s.grant, random.IntN(3) > 0
					if !want {
						write = s.revoke
					}
					if got := slices.Contains(must(replica.subjects(write(name), viewersOfD)), name); got != want {
						t.Errorf("%s is a viewer: got %v, want %v", name, got, want)
					}
				}
			})
		}
		writers.Wait()
	})
}

func TestAWriteThatTheDatabaseRejectsFailsAlone(t *testing.T) {
	eachInABubble(t, func(t *testing.T, url string) {
		s := start(t, url)
		if s.store.postgres {
			s.exec("ALTER TABLE relationships ADD CHECK (subject_id <> 'bad')")
		} else {
			s.exec("CREATE TRIGGER picky BEFORE INSERT ON relationships WHEN new.subject_id = 'bad' BEGIN SELECT raise(ABORT, 'no'); END")
		}
		s.queued(func() { s.grant("ann") }, func() {
			if _, err := s.Write(t.Context(), viewer("half"), viewer("bad")); err == nil {
				t.Error("got no error for the rejected write")
			}
		}, func() { s.grant("bob") })
		s.wantViewers("", "ann", "bob")
		start(t, url).wantViewers("", "ann", "bob")
	})
}

// interrupted calls a hook once a write's facts are settled.
type interrupted struct {
	*Store
	hook func(facts.Change)
}

func (s interrupted) Write(ctx context.Context, plan func(func() (facts.Version, error)) (facts.Change, error)) (facts.Commit, error) {
	return s.Store.Write(ctx, func(head func() (facts.Version, error)) (facts.Change, error) {
		change, err := plan(head)
		s.hook(change)
		return change, err
	})
}

func TestACallerWhoHangsUpHarmsNoOther(t *testing.T) {
	eachInABubble(t, func(t *testing.T, url string) {
		leader, hangUp := context.WithCancel(t.Context())
		defer hangUp()
		s := startOn(t, interrupted{open(t, url), func(change facts.Change) {
			if !change.Empty() {
				hangUp()
			}
		}})
		s.queued(func() { must(s.Write(leader, viewer("ann"))) }, func() { s.grant("bob") })
		if _, err := s.Write(leader, viewer("late")); err == nil {
			t.Error("got no error for a caller who had hung up")
		}
		start(t, url).wantViewers("", "ann", "bob")
	})
}

func TestAWaitingWriteIsHeldToThePolicyThatComesBeforeIt(t *testing.T) {
	eachInABubble(t, func(t *testing.T, url string) {
		s := start(t, url)
		narrow := must(rebac.Load([]policyfile.File{{Path: "schema.zed", Text: []byte("definition user {} definition doc { relation owner: user }")}}))
		refused := func() {
			if _, err := s.Write(t.Context(), viewer("ann")); err == nil || !strings.Contains(err.Error(), "viewer") {
				t.Errorf("got the error %v, want one about the relation viewer", err)
			}
		}
		s.queued(func() {
			if err := s.Install(t.Context(), narrow, nil); err != nil {
				t.Error(err)
			}
		}, refused, refused)
	})
}
