package graph

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

func TestAWideFanOutIsMeasuredOnceAndThenCostsNothing(t *testing.T) {
	t.Parallel()
	g := graphOf(t, driveSchema, largeGroup+"doc:d#viewer@group:all#member\ngroup:t1#member@group:t2#member\ngroup:t2#member@group:t1#member")
	wantPolls := func(user string, want bool, least, most int) {
		t.Helper()
		m := &meter{Context: t.Context()}
		if got := must(g.view.Check(m, queryOf("doc:d#view@user:"+user))).Allowed; got != want || m.polls < least || m.polls > most {
			t.Errorf("%s: got %v in %d polls, want %v in %d to %d", user, got, m.polls, want, least, most)
		}
	}
	wantPolls("u19999", true, 1, 1)
	wantPolls("ann", false, 2, 21)
	wantPolls("bob", false, 1, 1)
	g.write(rows("group:t7#member@user:ann")...)
	wantPolls("ann", true, 1, 1)
	wantPolls("bob", false, 1, 1)
}

func TestAHeightSearchThatRanOutOfTimeIsNotKept(t *testing.T) {
	t.Parallel()
	g := graphOf(t, driveSchema, largeGroup+"group:t19999#member@group:0#member\n"+chain(MaxDepth))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	w := walker{evaluation: g.view.newEvaluation(ctx, must(g.view.resolve(queryOf("group:all#member@user:bob"), given{true, true}))), found: map[node]finding{}}
	_, err := w.decide(g.view.index.find("group", "all"), g.view.policy.Definitions["group"].ByName["member"])
	wantError(t, err, context.Canceled.Error())
	_, err = g.view.Check(t.Context(), queryOf("group:all#member@user:bob"))
	wantError(t, err, "depth limit")
}

func TestAWayThatGoesBackAlongACycleCountsTowardsTheDepthLimit(t *testing.T) {
	t.Parallel()
	g := graphOf(t, "use expiration definition user {} definition g { relation in: user | g#in | g#in with expiration }",
		"g:top#in@g:a0#in[expiration:2001-01-01T00:00:00Z]\ng:top#in@g:b0#in[expiration:2999-01-01T00:00:00Z]\n")
	g.write(rows(strings.Fields(repeat(600, "g:a%[1]d#in@g:a%[2]d#in g:b%[1]d#in@g:b%[2]d#in") + "g:a0#in@g:b600#in g:b600#in@g:a0#in")...)...)
	g.view.policy.minWide = 2
	_, err := g.view.Check(t.Context(), queryOf("g:top#in@user:ann"))
	wantError(t, err, "depth limit")
}

// Every view stays in use, and any may be written to, so a height that one takes
// from another would show. A shortcut that has expired must not count as one.
func TestWideFanOutsAgreeWithAFreshCircuitAcrossWrites(t *testing.T) {
	t.Parallel()
	const schema = `use expiration
		definition user {}
		definition g {
			relation in: user | user:* | g#in | g#p | g#in with expiration
			relation out: g#in
			relation above: g
			permission p = in + above->p - out
		}`
	seen := map[verdict]int{}
	for seed := *firstSeed; seed < *firstSeed+*graphs/4; seed++ {
		random := rand.New(rand.NewPCG(seed, 3))
		const size = 10
		g := graphOf(t, schema, "")
		g.view.policy.maxDepth, g.view.policy.minWide = int32(2+random.IntN(5)), 1+random.IntN(2)
		views, written := []*View{g.view}, []string{}
		for range 40 {
			from := random.IntN(size)
			near, far := max(0, from+random.IntN(4)-1), random.IntN(size)
			written = append(written, fmt.Sprintf("g:%d#", from)+pick(random, []string{
				fmt.Sprintf("in@g:%d#in", near), fmt.Sprintf("in@g:%d#in", from+1), fmt.Sprintf("in@g:%d#p", near), fmt.Sprintf("above@g:%d", near),
				fmt.Sprintf("in@g:%d#in[expiration:2001-01-01T00:00:00Z]", far), fmt.Sprintf("out@g:%d#in", far), "in@user:" + pick(random, []string{"0", "0", "1", "*"}),
			}))
			change := must(tuple.ChangeText{Add: written[len(written)-1:]}.Parse())
			if random.IntN(6) == 0 {
				change = must(tuple.ChangeText{Delete: &tuple.Relationship{ResourceType: "g", ResourceID: fmt.Sprint(from)}}.Parse())
			}
			views = append(views, views[max(0, len(views)-1-random.IntN(8)/7)].With(g.view.policy, change))
			for range 8 {
				v := views[max(0, len(views)-1-random.IntN(3))]
				line := fmt.Sprintf("g:%d#%s@user:%d", random.IntN(size), pick(random, []string{"in", "p"}), random.IntN(3))
				q := must(v.resolve(queryOf(line), given{true, true}))
				want := must(new(v.newEvaluation(t.Context(), q)).solveFor(q.root(), nil)).verdict(rootGate)
				if got := checked(v.check(t.Context(), q)); got != want {
					t.Fatalf("-seed %d, %s: got %v, want %v", seed, line, got, want)
				}
				seen[want]++
			}
		}
	}
	if min(seen[no], seen[undecided], seen[yes]) < int(*graphs) {
		t.Errorf("got the verdicts %v, want plenty of each", seen)
	}
}

func BenchmarkCheckOnAWidelySharedFolder(b *testing.B) {
	for _, groups := range []int{100, 10_000} {
		v := graphOf(b, driveSchema, repeat(groups, "folder:f#viewer@group:%[1]d#member\ngroup:%[1]d#member@user:in%[1]d\ngroup:x%[1]d#member@user:out%[1]d")).view
		for _, user := range []string{"in99", "out99"} {
			b.Run(fmt.Sprint(groups, "/", user), func(b *testing.B) {
				b.ReportAllocs()
				for q := queryOf("folder:f#view@user:" + user); b.Loop(); {
					if must(v.Check(b.Context(), q)).Allowed != (user == "in99") {
						b.Fatal("got the wrong answer")
					}
				}
			})
		}
	}
}
