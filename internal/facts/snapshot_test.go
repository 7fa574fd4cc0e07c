package facts

import (
	"errors"
	"slices"
	"testing"
)

func TestASnapshotAsksTheStoreOnceAndOnlyForAFact(t *testing.T) {
	store := new(tables)
	r, other := start(t, store), start(t, store)
	s := r.Snapshot()
	must(0, s.Evaluate(t.Context(), func() error {
		if policy, heads := s.Policy(), store.heads.Load(); policy != namedPolicy("first") || heads != 0 {
			t.Errorf("got the policy %v after %d queries, want first after none", policy, heads)
		}
		for _, user := range []string{"before", "after"} {
			must(other.write(granting(user)))
			if got := viewersIn(must(s.State(t.Context()))); !slices.Equal(got, []string{"before"}) || store.heads.Load() != 1 {
				t.Errorf("got %q after %d queries, want [before] after 1", got, store.heads.Load())
			}
		}
		return nil
	}))
}

func TestAReloadBetweenPolicyAndFactsVoidsAnEvaluationOnce(t *testing.T) {
	r := start(t, new(tables), "old")
	s := r.Snapshot()
	r.load("second", "new")
	err := s.Evaluate(t.Context(), func() error {
		_, _ = s.Graph(t.Context()) // A batch turns the error into a decision.
		return nil
	})
	if !errors.Is(err, ErrReloaded) {
		t.Fatalf("got the error %v, want %v", err, ErrReloaded)
	}

	s = s.Next()
	r.load("third", "newest")
	must(0, s.Evaluate(t.Context(), func() error {
		if got := viewersIn(must(s.State(t.Context()))); s.Policy() != namedPolicy("second") || !slices.Equal(got, []string{"new"}) {
			t.Errorf("got the policy %v with %q, want second with [new]", s.Policy(), got)
		}
		return nil
	}))
}
