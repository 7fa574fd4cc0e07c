package graph

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

// meter counts work. A walk asks its context for an error every 1,024 nodes,
// and a circuit also at each depth and each pair of passes.
type meter struct {
	context.Context
	polls int
	each  time.Duration // that a poll takes, on a test's clock
}

func (m *meter) Err() error {
	m.polls++
	time.Sleep(m.each)
	return m.Context.Err()
}

const subgroups = 20_000

var largeGroup = repeat(subgroups, "group:all#member@group:t%[1]d#member\ngroup:t%[1]d#member@user:u%[1]d")

// walkedPlainly is a graph whose checks never start from the subject's side.
func walkedPlainly(t testing.TB, schema, lines string) *holder {
	g := graphOf(t, schema, lines)
	g.view.policy.minWide = math.MaxInt
	return g
}

func TestSmallCyclesDoNotEachPayForALargeGroup(t *testing.T) {
	t.Parallel()
	const cycles = 100
	cycle := "group:a%[1]d#member@group:b%[1]d#member\ngroup:b%[1]d#member@group:a%[1]d#member\n" +
		"doc:d#viewer@group:a%[1]d#member\ndoc:%[1]d#viewer@group:b%[1]d#member\n"
	for name, lines := range map[string]string{
		"side by side": repeat(cycles, cycle+"group:a%[1]d#member@group:all#member"),
		"in a chain":   repeat(cycles, cycle+"group:a%[1]d#member@group:a%[2]d#member") + fmt.Sprintf("group:a%d#member@group:all#member\n", cycles),
	} {
		v := walkedPlainly(t, driveSchema, lines+largeGroup).view
		wantWork := func(what string, want, most int, found func(context.Context) int) {
			m := &meter{Context: t.Context()}
			if got := found(m); got != want || m.polls > most {
				t.Errorf("%s, %s: found %d in %d polls, want %d in at most %d", name, what, got, m.polls, want, most)
			}
		}
		wantWork("check", 0, 10*cycles, func(ctx context.Context) int {
			return int(checked(v.Check(ctx, queryOf("doc:d#view@user:nobody"))))
		})
		wantWork("resources", cycles+1, 10*cycles, func(ctx context.Context) int {
			return len(must(v.Resources(ctx, queryOf("doc:?#view@user:u19999"))))
		})
		q := must(v.resolve(queryOf("doc:d#view@user:?"), given{resource: true}))
		_, own := must(new(v.newEvaluation(t.Context(), q)).newCircuit(q.root(), nil)).seeds()
		distinct := map[string]bool{}
		for _, seeds := range own {
			distinct[fmt.Sprint(seeds)] = true
		}
		if len(own) != subgroups || len(distinct) != 1 {
			t.Errorf("%s: got %d subjects that need %d solutions, want %d that need one", name, len(own), len(distinct), subgroups)
		}
	}
}

func TestAReadWalksOnceForOneSubjectAndKeepsNothingForTheNext(t *testing.T) {
	t.Parallel()
	g, m := walkedPlainly(t, driveSchema, largeGroup+"doc:d#viewer@group:all#member"), &meter{Context: t.Context()}
	const line, items = "doc:d#view@user:ann", 50
	err := g.read(func(v *View) error {
		for range items {
			if must(v.Decide(m, requestOf(line), false)).Allowed {
				t.Error("got a yes, want a no")
			}
		}
		return nil
	})
	if err != nil || m.polls > 2*items {
		t.Errorf("got %d polls and the error %v, want at most %d", m.polls, err, 2*items)
	}
	g.write(rows("group:t7#member@user:ann")...)
	wantAnswer(t, g, line, true)
}

func TestEveryQuestionEndsAtItsDeadline(t *testing.T) {
	t.Parallel()
	v := walkedPlainly(t, driveSchema, largeGroup+repeat(subgroups, "doc:%[1]d#viewer@group:all#member")).view
	const line = "doc:1#view@user:u19999"
	q, r := queryOf(line), requestOf(line)
	search := func(target authzen.Target) func(context.Context, *View) error {
		return func(ctx context.Context, v *View) error {
			_, err := v.Search(ctx, authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource}, "", 10)
			return err
		}
	}
	for name, ask := range map[string]func(context.Context, *View) error{
		"check":    func(ctx context.Context, v *View) error { _, err := v.Check(ctx, q); return err },
		"explain":  func(ctx context.Context, v *View) error { _, err := v.Decide(ctx, r, true); return err },
		"subjects": search(authzen.Subjects), "resources": search(authzen.Resources), "actions": search(authzen.Actions),
		"many small checks": func(ctx context.Context, v *View) (err error) {
			for i := 0; i < 100 && err == nil; i++ {
				_, err = v.Check(ctx, queryOf("doc:1#edit@user:ann"))
			}
			return err
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 8500*time.Millisecond)
			defer cancel()
			m := &meter{Context: ctx, each: time.Second}
			if wantError(t, ask(m, v), context.DeadlineExceeded.Error()); m.polls != 9 {
				t.Errorf("%s: got %d polls of a second each, want 9", name, m.polls)
			}
		})
	}
}

func TestPastTheLimitOnExplanationsTheDecisionsGoOn(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("x", 1000)
	lines := repeat(100, "group:%[1]d"+long+"#member@group:%[2]d"+long+"#member") + "group:100" + long + "#member@user:ann"
	g := graphOf(t, driveSchema, lines)
	decide := func(v *View, user string) authzen.Decision {
		return must(v.Decide(t.Context(), requestOf("group:0"+long+"#member@user:"+user), true))
	}
	for range 2 { // Each read has the whole allowance.
		synctest.Test(t, func(t *testing.T) {
			_ = g.read(func(v *View) error {
				size := 0
				for range 100 {
					decision := decide(v, "ann")
					path, _ := decision.Context["path"].([]string)
					if size += len(strings.Join(path, "")); !decision.Allowed {
						t.Error("got a no, want a yes")
					}
				}
				last := decide(v, "bob")
				if size>>20 < 15 || size>>20 > 16 || last.Allowed || !strings.Contains(fmt.Sprint(last.Context["reason"]), "limit of 16 MiB") {
					t.Errorf("got %d bytes of paths and then %.200v, want about 16 MiB and a no that names the limit", size, fmt.Sprint(last))
				}
				return nil
			})
		})
	}
}

// The naive evaluator's graphs are too small for long ways through several
// cycles, where a height that is too low would reach past the depth limit.
func TestSharedFindingsAgreeWithAFreshCircuit(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*graphs/2; seed++ {
		random := rand.New(rand.NewPCG(seed, 1))
		const size = 16
		var lines strings.Builder
		for range 20 + random.IntN(25) {
			from := random.IntN(size)
			relation := pick(random, []string{"in", "in", "in", "in", "out"})
			fmt.Fprintf(&lines, "g:%d#%s@g:%d#%s\n", from, relation, max(0, from+random.IntN(6)-2), pick(random, []string{"in", "p"}))
		}
		fmt.Fprintf(&lines, "g:%d#in@user:0\ng:%d#in@user:0\ng:%d#in@user:1", random.IntN(size), random.IntN(size), size)
		g := graphOf(t, "definition user {} definition g { relation in: user | g#in | g#p\n relation out: g#in | g#p\n permission p = in - out }", lines.String())
		g.view.policy.maxDepth = int32(2 + random.IntN(12))
		if seed%2 == 0 {
			g.view.policy.minWide = 1
		}
		_ = g.read(func(v *View) error {
			for i := range 60 {
				line := fmt.Sprintf("g:%d#%s@user:%d", random.IntN(size), pick(random, []string{"in", "p"}), i/20)
				q := must(v.resolve(queryOf(line), given{true, true}))
				want := must(new(v.newEvaluation(t.Context(), q)).solveFor(q.root(), nil)).verdict(rootGate)
				if got := checked(v.check(t.Context(), q)); got != want {
					t.Fatalf("-seed %d, %s: got %v, want %v\n%s", seed, line, got, want, lines.String())
				}
			}
			return nil
		})
	}
}
