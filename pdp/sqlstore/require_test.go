package sqlstore_test

import (
	"errors"
	"net/http"
	"sync"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
)

func TestOfTheLastTwoWhoLeaveAtOnceOneStays(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		replicas, names := []decider{on(t, open(t, url)), on(t, open(t, url))}, []string{"ann", "bob"}
		grant := func(id string) pdp.Selection {
			return pdp.Selection{ResourceType: "doc", ResourceID: "d", Relation: "view", SubjectType: "user", SubjectID: id}
		}
		for range 15 {
			replicas[0].share("ann")
			replicas[1].share("bob")
			var leaving sync.WaitGroup
			var errs [2]error
			for i, replica := range replicas {
				leaving.Go(func() {
					_, errs[i] = replica.Write(t.Context(), pdp.Change{
						Require: []pdp.Requirement{{Relationships: new(grant(names[1-i])), Exists: new(true)}},
						Delete:  pdp.Delete{Relationships: []pdp.Selection{grant(names[i])}},
					})
				})
			}
			leaving.Wait()
			refusal, _ := errors.AsType[*authzen.Error](errors.Join(errs[:]...))
			left := must(replicas[0].ReadFacts(t.Context(), pdp.FactQuery{Relationships: new(grant(""))})).Relationships
			if (errs[0] == nil) == (errs[1] == nil) || refusal == nil || refusal.Status != http.StatusConflict || len(left) != 1 {
				t.Fatalf("got the errors %v with %v left, want one 409 and one left", errs, left)
			}
		}
	})
}

func TestPatchesOnTwoReplicasLoseNothing(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		replicas := []decider{on(t, open(t, url)), on(t, open(t, url))}
		replicas[0].suspend("ann", true)
		var patching sync.WaitGroup
		for i, name := range []string{"a", "b", "c", "d", "e", "f"} {
			patching.Go(func() {
				must(replicas[i%2].Write(t.Context(), pdp.Change{Patch: []pdp.Patch{{Type: "user", ID: "ann", Set: map[string]any{name: true}}}}))
			})
		}
		patching.Wait()
		ann := must(replicas[1].ReadFacts(t.Context(), pdp.FactQuery{Entities: &pdp.Ref{Type: "user", ID: "ann"}})).Entities[0]
		if len(ann.Properties) != 7 {
			t.Errorf("got %v, want the suspension and all six patches", ann.Properties)
		}
	})
}

func TestAnUpdateRequiresAndPatchesAsAWriteDoes(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		start := d.historyEnd()
		setAge := func(age int, ifExists string) error {
			return engine.Of(d.PDP).Update(t.Context(), func(*facts.State) (engine.Change, error) {
				return engine.Change{
					Require: []engine.Requirement{{Entity: &entity.Key{Type: "user", ID: ifExists}, Exists: new(true)}},
					Patch:   []engine.Patch{{Type: "user", ID: "ann", Set: map[string]any{"age": age}}},
				}, nil
			})
		}
		wantStatus(t, setAge(31, "nobody"), http.StatusConflict)
		must(0, setAge(32, "ann"))
		d.wantHistory(pdp.HistoryQuery{After: start}, `changed ann [{"properties":{"age":30},"parents":[]},{"properties":{"age":32},"parents":[]}]`)
	})
}
