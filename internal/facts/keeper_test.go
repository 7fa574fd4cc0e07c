package facts

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

func TestWaitingWritesShareACommitOnlyInOurOwnTables(t *testing.T) {
	for name, c := range map[string]struct {
		store     Store
		revisions uint64
	}{
		"in memory":         {nil, 3},
		"a program's store": {struct{ Store }{new(tables)}, 3},
		"our own tables":    {new(tables), 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := start(t, c.store)
			var writers sync.WaitGroup
			must(0, r.Update(t.Context(), func(*State) (Edit, error) {
				for _, user := range []string{"ann", "bob", "cy"} {
					writers.Go(func() { must(r.write(granting(user))) })
				}
				synctest.Wait()
				return Edit{}, nil
			}))
			writers.Wait()
			r.wantViewers("ann", "bob", "cy")
			if got := r.Current().Version.Revision; got != c.revisions {
				t.Errorf("%s: got %d revisions, want %d", name, got, c.revisions)
			}
		})
	}
}

func TestAWriteThatDependsOnTheFactsSeesAnotherReplicas(t *testing.T) {
	store := new(tables)
	r, other := start(t, store), start(t, store)
	must(other.write(granting("ann")))
	must(r.write(Edit{Selections: []tuple.Selection{{ResourceType: "doc"}}}))
	other.wantViewers()

	must(other.write(granting("bob")))
	errTaken := errors.New("the document has a viewer")
	err := r.Update(t.Context(), func(s *State) (Edit, error) {
		if len(viewersIn(s)) > 0 {
			return granting("cy"), errTaken
		}
		return granting("cy"), nil
	})
	if !errors.Is(err, errTaken) {
		t.Errorf("got the error %v, want %v", err, errTaken)
	}
	other.wantViewers("bob")
}

func TestARestoreLosesItsZookiesAndGetsTheFileAgain(t *testing.T) {
	store := new(tables)
	r := start(t, store, "filed")
	lost := must(r.write(granting("lost")))

	store.commits, store.file, store.stamp = nil, File{}, 1
	r.wantViewers("filed")
	must(r.write(granting("ann")))
	must(r.write(granting("bob")))
	if _, err := r.Latest(t.Context(), lost); err == nil || !strings.Contains(err.Error(), "history that was lost") {
		t.Errorf("got the error %v, want one about a lost history", err)
	}
	start(t, store, "filed").wantViewers("ann", "bob", "filed")
}

func TestATrialFollowsTheStoreAndWritesNothing(t *testing.T) {
	store := new(tables)
	live := start(t, store, "filed")
	tried := start(t, onTrial{store}, "tried")
	must(live.write(granting("ann")))
	if _, err := tried.write(granting("bob")); !errors.Is(err, ErrOnTrial) {
		t.Errorf("got the error %v, want %v", err, ErrOnTrial)
	}
	tried.wantViewers("ann", "tried")
	live.wantViewers("ann", "filed")
}

func TestARelationshipIsClearedOnlyAMinuteAfterItExpired(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := new(tables)
		r, brief := start(t, store), granting("ann")
		brief.Add[0].ExpiresAt = time.Now().Add(time.Hour).UTC()
		must(r.write(brief))
		for _, step := range []struct {
			wait     time.Duration
			revision uint64
		}{{time.Hour + clearAfter/2, 1}, {clearAfter, 2}} {
			time.Sleep(step.wait)
			must(r.Latest(t.Context(), ""))
			synctest.Wait()
			if got := store.head().Revision; got != step.revision {
				t.Errorf("after %v more: got revision %d, want %d", step.wait, got, step.revision)
			}
		}
	})
}
