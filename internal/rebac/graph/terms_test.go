package graph

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	inThePast   = "[expiration:2001-01-01T00:00:00Z]"
	inTheFuture = "[expiration:2999-01-01T00:00:00Z]"
	anyTerms    = "user | user with c | user with expiration | user with c and expiration"
)

func loadTerms(banned string, lines ...string) (*Policy, error) {
	return Load([]policyfile.File{{Path: "s.zed", Text: []byte(`use expiration
		caveat c(n int) { n > 1 }
		definition user {}
		definition doc {
			relation viewer: ` + anyTerms + `
			relation banned: ` + banned + `
			permission view = viewer - banned
		}`)}, {Path: "relationships.txt", Text: []byte(strings.Join(lines, "\n"))}})
}

func linesIn(v *View) (lines []string) {
	for s := range v.Select(tuple.Selection{}) {
		lines = append(lines, s.String())
	}
	return slices.Sorted(slices.Values(lines))
}

func TestAFileIsRefusedForWhatAWriteWouldBe(t *testing.T) {
	const ann = "doc:d#viewer@user:ann"
	for text, want := range map[string]string{
		ann + `[c:{"m":1}]`:                        "relationships.txt:1:1",
		ann + `[c:{"n":"one"}]`:                    "relationships.txt:1:1",
		ann + `[c:{"n":1,"n":2}]`:                  "no key twice",
		ann + "[c]\n" + ann + "2\n" + ann:          "relationships.txt:3:1: " + ann + " is also at relationships.txt:1:1",
		ann + inThePast + "\n" + ann + inTheFuture: "relationships.txt:2:1",
		ann + `[c:{"n":"` + strings.Repeat("1", tuple.MaxContextBytes) + `"}]`: "the limit is 25000",
	} {
		if _, err := loadTerms("user", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got the error %v, want %q", text, err, want)
		}
	}
	if p, err := loadTerms("user", ann+"[c]", ann+"[c:{}]"); err != nil || len(p.Lines()) != 1 {
		t.Errorf("the same terms twice: got the error %v, want one line", err)
	}
}

func TestTheIndexKeepsTheLastTermsOfEachRelationship(t *testing.T) {
	terms := []string{"", "[c]", `[c:{"n":2}]`, inThePast, inTheFuture, "[c]" + inTheFuture, "[orphan]"}
	p, random := must(loadTerms("user")), rand.New(rand.NewPCG(8, 1))
	v, want := New(p, p.Relationships()), map[string]string{}
	for step := range 2000 {
		var change tuple.ChangeText
		earlier, wantedEarlier := v, slices.Sorted(maps.Values(want))
		if random.IntN(9) == 0 {
			change.Delete = &tuple.Relationship{ResourceType: "doc", ResourceID: "0", Relation: "viewer"}
			maps.DeleteFunc(want, func(r, _ string) bool { return strings.HasPrefix(r, "doc:0") })
		}
		for _, pair := range random.Perm(9)[:3] {
			r := fmt.Sprintf("doc:%d#viewer@user:%d", pair/3, pair%3)
			if random.IntN(2) == 0 {
				change.Remove = append(change.Remove, r)
				delete(want, r)
			}
			if random.IntN(2) == 0 {
				want[r] = r + terms[random.IntN(len(terms))]
				change.Add = append(change.Add, want[r])
			}
		}
		v = v.With(p, must(change.Parse()))
		if diff := cmp.Diff([][]string{wantedEarlier, slices.Sorted(maps.Values(want))}, [][]string{linesIn(earlier), linesIn(v)}); diff != "" {
			t.Fatalf("step %d, before and after %+v (-want +got):\n%s", step, change, diff)
		}
		for l := range v.index.selected(tuple.Selection{}, tuple.Relationship{}) {
			if forward, back := v.index.terms(l), v.index.terms(l.reversed()); forward != back {
				t.Fatalf("step %d: got %v forward and %v in reverse, want the same", step, forward, back)
			}
		}
		for number, table := range v.index.termTables {
			if table.byEnds != nil && table.byEnds.Len() != v.index.counts[number] {
				t.Fatalf("step %d: got %d terms for %d relationships", step, table.byEnds.Len(), v.index.counts[number])
			}
		}
	}
}

// loads is a view with what a store remembers between loads.
type loads struct {
	*View
	notes Notes
}

func (l *loads) load(banned string, lines ...string) (withheld []string, err error) {
	p := must(loadTerms(banned, lines...))
	planned, err := l.Reconcile(p, l.policy.Lines(), l.notes)
	if err == nil {
		l.View, l.notes = l.With(p, planned.Change), planned.Notes
	}
	return planned.Withheld, err
}

func (l *loads) write(change tuple.Change) { l.View = l.With(l.policy, change) }

func TestEditingALinesTermsIsNeitherARevocationNorAGrant(t *testing.T) {
	const ann, eve, ban = "doc:d#viewer@user:ann", "doc:d#viewer@user:eve", "doc:d#banned@user:bob"
	l := &loads{View: New(Empty(), tuple.Change{}.Added())}
	must(l.load(anyTerms, ann, eve, ban))
	l.write(must(tuple.ChangeText{Remove: []string{eve, ban}}.Parse()))
	for _, terms := range []string{"[c]", inThePast, inTheFuture, ""} {
		withheld, wantWithheld := must(l.load(anyTerms, ann+terms, eve+terms, ban+terms)), []string{eve + terms}
		if terms == inThePast {
			wantWithheld = nil
		}
		if diff := cmp.Diff([][]string{{ban + terms, ann + terms}, wantWithheld}, [][]string{linesIn(l.View), withheld}); diff != "" {
			t.Errorf("%q, stored and withheld (-want +got):\n%s", terms, diff)
		}
	}
	must(l.load(anyTerms))
	if must(l.load(anyTerms, ann+"[c]", eve+"[c]")); !slices.Equal(linesIn(l.View), []string{ann + "[c]"}) {
		t.Errorf("after leaving the file and returning: got %q, want ann alone", linesIn(l.View))
	}
}

func TestChangingWhatTermsABanTakesMustNotLiftIt(t *testing.T) {
	const ban = "doc:d#banned@user:bob"
	for _, c := range []struct {
		from, to, stored string
		file             []string
		refused          bool
	}{
		{"user", "user with c", ban, nil, true},
		{"user with c", "user", ban + "[c]", nil, true},
		{"user with expiration", "user", ban + inTheFuture, nil, true},
		{"user with expiration", "user", ban + inThePast, nil, false},
		{"user", "user | user with c", ban, nil, false},
		{"user", "user with c", ban, []string{ban + "[c]"}, false},
	} {
		l := &loads{View: New(Empty(), tuple.Change{}.Added())}
		must(l.load(c.from))
		l.write(must(tuple.ChangeText{Add: []string{c.stored}}.Parse()))
		if _, err := l.load(c.to, c.file...); (err != nil) != c.refused {
			t.Errorf("%+v: got the error %v", c, err)
		}
	}
}

func TestABanOutlastsAChangeOfItsCaveatsParameters(t *testing.T) {
	const ban = "doc:d#banned@user:ann"
	before := must(loadTerms(anyTerms, "doc:d#viewer@user:ann", ban+`[c:{"n":2}]`, "doc:d#banned@user:bob[c]"))
	v := New(before, before.Relationships())
	if r, reason := v.Misfit(); reason != nil {
		t.Fatalf("got the misfit %s before any change: %v", r, reason)
	}
	for changed, want := range map[string]string{"c(m int) { m > 1 }": "has no parameter `n`", "c(n bool) { n }": "is of type bool"} {
		after := v.With(must(load("caveat "+changed+` definition user {}
			definition doc { relation viewer: user; relation banned: user with c; permission view = viewer - banned }`, "")), tuple.Change{})
		query := queryOf("doc:d#view@user:ann")
		query.Context = map[string]any{"m": 0, "n": false}
		_, err := after.Check(t.Context(), query)
		wantError(t, err, want)
		r, reason := after.Misfit()
		if wantError(t, reason, want); r.String() != ban {
			t.Errorf("%s: got the misfit %s, want %s", changed, r, ban)
		}
	}
}

func TestEveryDeletedLineIsWithheldInOrder(t *testing.T) {
	var lines []string
	for user := 'a'; user <= 'z'; user++ {
		lines = append(lines, "doc:d#viewer@user:"+string(user))
		l := &loads{View: New(Empty(), tuple.Change{}.Added())}
		must(l.load(anyTerms, lines...))
		l.write(must(tuple.ChangeText{Remove: lines}.Parse()))
		if withheld := must(l.load(anyTerms, lines...)); !slices.Equal(withheld, lines) {
			t.Fatalf("got %q, want %q", withheld, lines)
		}
	}
}
