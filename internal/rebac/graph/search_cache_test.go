package graph

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

func pageOf(v *View, m *meter, target authzen.Target, r authzen.Request, after string, limit int) []string {
	lent := v.Lend()
	defer lent.Return()
	return must(lent.Search(m, authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: r.Context}, after, limit))
}

func TestALaterPageDoesNotWalkAgain(t *testing.T) {
	t.Parallel()
	v := graphOf(t, driveSchema, largeGroup+repeat(subgroups, "doc:%[1]d#viewer@group:all#member")).view
	for _, target := range []authzen.Target{authzen.Resources, authzen.Subjects} {
		first, second := &meter{Context: t.Context()}, &meter{Context: t.Context()}
		r := requestOf("doc:1#view@user:u1")
		after := pageOf(v, first, target, r, "", 1)[0]
		if got := pageOf(v, second, target, r, after, 1); len(got) != 1 || first.polls < 20 || second.polls > 1 {
			t.Errorf("%s: got %q in %d polls after %d, want one result in one poll after many", target, got, second.polls, first.polls)
		}
	}
}

func TestManyWaysToTheSameResourcesTakeLittleMemory(t *testing.T) {
	t.Parallel()
	const groups, docs = 40, 50
	lines := repeat(groups, "group:%[1]d#member@user:ann")
	for doc := range docs {
		lines += repeat(groups, "doc:"+strconv.Itoa(doc)+"#reader@group:%[1]d#member")
	}
	v := graphOf(t, `definition user {}
		definition group { relation member: user }
		definition doc { relation reader: group#member }`, lines).view
	q := must(v.resolve(Query{ResourceType: "doc", Permission: "reader", SubjectType: "user", SubjectID: "ann"}, given{subject: true}))
	if found := must(v.sortedCandidates(t.Context(), q, "ann")); len(found) != docs || cap(found) > 2*docs {
		t.Errorf("%d candidates take the room of %d, want %d in at most twice theirs", len(found), cap(found), docs)
	}
}

func TestFoundSubjectsAreCachedAgainAfterAnExpiry(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		expiring := "doc:0#reader@user:0[expiration:" + time.Now().Add(time.Hour).Format(time.RFC3339) + "]"
		v := graphOf(t, termsSchema, repeat(5000, "doc:0#reader@user:%[2]d")+expiring).view
		var polls []int
		for _, wait := range []time.Duration{0, 2 * time.Hour, 0, 0} {
			time.Sleep(wait)
			m := &meter{Context: t.Context()}
			pageOf(v, m, authzen.Subjects, requestOf("doc:0#read@user:0"), "", 1)
			polls = append(polls, m.polls)
		}
		if polls[1] < 2 || polls[3] >= polls[1] {
			t.Errorf("the pages took %v polls, want a walk just after the expiry and none at the end", polls)
		}
	})
}

func TestCachedPagesAgreeWithChecksAcrossContextsWritesReloadsAndExpiry(t *testing.T) {
	t.Parallel()
	const size = 250 // Enough to be cached.
	schemas := []string{termsSchema, strings.Replace(termsSchema, "reader - banned", "reader", 1)}
	for i := range schemas {
		schemas[i] = strings.Replace(schemas[i], "banned: user", "banned: user with lit | user with expiration", 1)
	}
	for seed := *firstSeed; seed < *firstSeed+4; seed++ {
		synctest.Test(t, func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 4))
			lines := func(i int) []string {
				expiry := "[expiration:" + time.Now().Add(time.Duration(1+random.IntN(20))*time.Hour).Format(time.RFC3339) + "]"
				relation := pick(random, []string{"reader", "reader", "banned"})
				terms := pick(random, []string{"[lit]", expiry})
				return []string{fmt.Sprintf("doc:%d#%s@user:0%s", i, relation, terms), fmt.Sprintf("doc:0#%s@user:%d%s", relation, i, terms)}
			}
			g := graphOf(t, schemas[0], repeat(size, "doc:%[2]d#reader@user:0\ndoc:0#reader@user:%[2]d"))
			for i := range size {
				g.apply(must(tuple.ChangeText{Add: lines(1 + i)}.Parse()))
			}
			earlier := g.view.Lend() // It stays at its moment, and shares the first view's search cache.
			for range 30 {
				switch random.IntN(8) {
				case 0:
					g.apply(must(tuple.ChangeText{Add: lines(1 + random.IntN(2*size))}.Parse()))
				case 1:
					g.view = g.view.With(must(load(pick(random, schemas), "")), tuple.Change{})
				case 2, 3, 4:
					time.Sleep(time.Hour)
				}
				r := requestOf("doc:0#read@user:0")
				r.Context = pick(random, []map[string]any{nil, {"on": true}, {"on": false}})
				for _, v := range []*View{g.view, earlier} {
					wantPagesAsChecks(t, v, authzen.Resources, r, 2*size)
					wantPagesAsChecks(t, v, authzen.Subjects, r, 2*size)
				}
			}
		})
	}
}

// wantPagesAsChecks takes the ids to be numbers up to last.
func wantPagesAsChecks(t *testing.T, v *View, target authzen.Target, r authzen.Request, last int) {
	t.Helper()
	var want []string
	for i := range last + 1 {
		asked := r
		open := map[authzen.Target]*string{authzen.Resources: &asked.Resource.ID, authzen.Subjects: &asked.Subject.ID}[target]
		if *open = fmt.Sprint(i); must(v.Decide(t.Context(), asked, false)).Allowed {
			want = append(want, *open)
		}
	}
	slices.Sort(want)
	m := &meter{Context: t.Context()}
	got := pageOf(v, m, target, r, "", 20)
	if got = append(got, pageOf(v, m, target, r, got[len(got)-1], last)...); !slices.Equal(got, want) {
		t.Fatalf("%s with %v at %v: got %d results, want %d", target, r.Context, v.now(), len(got), len(want))
	}
}

func BenchmarkAllPages(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			g := graphOf(b, driveSchema, "folder:f#viewer@user:ann\n"+repeat(size, "doc:document-%[1]d#parent@folder:f"))
			m, r := &meter{Context: b.Context()}, requestOf("doc:?#view@user:ann")
			b.ReportAllocs()
			for b.Loop() {
				g.write(rows("doc:other#owner@user:bob")...) // It empties the search cache.
				for page := []string{""}; len(page) > 0; {
					page = pageOf(g.view, m, authzen.Resources, r, page[len(page)-1], 1000)
				}
			}
		})
	}
}
