package graph

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// contents lists the index by its forward edges, and by its reverse ones.
func contents(x *index) (forward, reverse []string) {
	for from := range x.unused {
		for _, e := range x.object(from).edges {
			if l := e.label(); l%2 == 0 {
				forward = append(forward, x.relationship(link{from, e}).String())
			} else {
				reverse = append(reverse, x.relationship(link{e.to(), newEdge(l.reversed(), from)}).String())
			}
		}
	}
	return slices.Sorted(slices.Values(forward)), slices.Sorted(slices.Values(reverse))
}

func TestTheIndexHoldsWhatWasWrittenAndNoMore(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*graphs/20; seed++ {
		random := rand.New(rand.NewPCG(seed, 1))
		m := randomModel(random)
		g, want := graphOf(t, m.schema(), ""), map[tuple.Relationship]bool{}
		for range 40 {
			earlier, wantedEarlier := g.view.index, maps.Clone(want)
			batch := make([]tuple.Relationship, 1+random.IntN(12))
			for i := range batch {
				batch[i] = m.randomRow(random)
			}
			if f := batch[0]; random.IntN(3) == 0 {
				g.write(batch...)
				for _, r := range batch {
					want[r] = true
				}
			} else {
				for _, field := range []*string{&f.SubjectID, &f.SubjectRelation, &f.SubjectType, &f.ResourceID}[:random.IntN(5)] {
					*field = ""
				}
				g.delete(f)
				maps.DeleteFunc(want, func(r tuple.Relationship, _ bool) bool { return selects(f, r) })
			}
			wantIndex(t, seed, g.view.index, want)
			wantIndex(t, seed, earlier, wantedEarlier)
		}
	}
}

func selects(f, r tuple.Relationship) bool {
	fits := func(wanted, value string) bool { return wanted == "" || wanted == value }
	return f == r || f.SubjectID == "" && f.ResourceType == r.ResourceType && f.Relation == r.Relation &&
		fits(f.ResourceID, r.ResourceID) && fits(f.SubjectType, r.SubjectType) && fits(f.SubjectRelation, r.SubjectRelation)
}

func wantIndex(t *testing.T, seed uint64, x *index, want map[tuple.Relationship]bool) {
	t.Helper()
	var lines []string
	mentioned := map[[2]string]bool{}
	for r := range want {
		lines = append(lines, r.String())
		mentioned[[2]string{r.ResourceType, r.ResourceID}], mentioned[[2]string{r.SubjectType, r.SubjectID}] = true, true
	}
	slices.Sort(lines)
	if forward, reverse := contents(x); !slices.Equal(forward, lines) || !slices.Equal(reverse, lines) {
		t.Fatalf("-seed %d: got %q forward and %q in reverse, want %q", seed, forward, reverse, lines)
	}
	interned, counted := 0, 0
	for name := range x.typeNumbers {
		interned += x.ids(name).Len()
	}
	for _, count := range x.counts {
		counted += count
	}
	used := int(x.unused) - 2
	for o := x.free; o != unknownObject; o = x.object(o).nextFree {
		used--
	}
	if interned != len(mentioned) || used != len(mentioned) || counted != len(want) {
		t.Fatalf("-seed %d: got %d ids, %d objects and a count of %d, want %d, %[5]d and %d", seed, interned, used, counted, len(mentioned), len(want))
	}
}

func TestAChangeLargerThanABatchIsWhole(t *testing.T) {
	t.Parallel()
	const members = batchLinks/2 + 10
	g := graphOf(t, driveSchema, repeat(members, "group:all#member@user:%[1]d"))
	all := g.view.index.object(g.view.index.find("group", "all")).edges
	if len(all) != members || !slices.IsSorted(all) {
		t.Errorf("got %d members (sorted: %v), want %d", len(all), slices.IsSorted(all), members)
	}
	g.apply(must(g.view.policy.ChangeTo([]string{"group:all#member@user:7"})))
	wantIndex(t, 0, g.view.index, map[tuple.Relationship]bool{rows("group:all#member@user:7")[0]: true})
}
