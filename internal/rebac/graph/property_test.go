package graph

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

var (
	firstSeed = flag.Uint64("seed", 1, "seed of the first random graph")
	graphs    = flag.Uint64("graphs", 1000, "how many random graphs to try")
)

// trial holds one kind of question, on one random graph, to the naive evaluator.
type trial struct {
	*testing.T
	model *model
	view  *View
	query Query
	// want has the verdicts by resource id and subject id.
	want map[[2]string]verdict
	// lacks has the undecided ones whose check is a no for lack of context.
	lacks map[[2]string]bool
	// otherContext is asked with first, so that what the view remembers of it would show.
	otherContext map[string]any
}

func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		*graphs, *worlds = *graphs/5, *worlds/5
	}
	m.Run()
}

func TestEveryAnswerAgreesWithANaiveEvaluator(t *testing.T) {
	t.Parallel()
	seen, lacking := map[verdict]int{}, 0
	for seed := *firstSeed; seed < *firstSeed+*graphs; seed++ {
		random := rand.New(rand.NewPCG(seed, 0))
		m := randomModel(random)
		m.fill(random, seed%3 > 0)
		g := graphOf(t, m.schema(), spellRows(m.rows))
		g.view.policy.maxDepth = int32(m.maxDepth)
		if seed%5 < 3 {
			g.view.policy.minWide = 1
		}
		for range 2 {
			tr := newTrial(t, random, m, g.view)
			if seed%2 == 0 {
				tr.view = g.view.Lend()
			}
			tr.checks()
			tr.resourceLookups()
			tr.subjectLookups()
			if t.Failed() {
				t.Fatalf("-seed %d, depth limit %d, %+v\n%s\n%s", seed, m.maxDepth, tr.query, m.schema(), spellRows(m.rows))
			}
			for _, v := range tr.want {
				seen[v]++
			}
			lacking += len(tr.lacks)
		}
	}
	if *graphs >= 100 && min(seen[no], seen[undecided]-lacking, 5*lacking, seen[yes]) < int(*graphs) {
		t.Errorf("got the verdicts %v, of which %d lack context, want plenty of each", seen, lacking)
	}
}

func newTrial(t *testing.T, random *rand.Rand, m *model, v *View) *trial {
	q := Query{ResourceType: pick(random, modelTypes), SubjectType: pick(random, []string{"user", "user", "user", "a", "org/b"})}
	q.Permission = pick(random, memberNames(q.ResourceType)[1:])
	if q.SubjectType != "user" && random.IntN(3) > 0 {
		q.SubjectRelation = pick(random, memberNames(q.SubjectType))
	}
	if m.context = randomContext(random); random.IntN(8) == 0 {
		m.context["room"] = "wrong"
	}
	q.Context = m.context
	tr := &trial{T: t, model: m, view: v, query: q, want: map[[2]string]verdict{}, lacks: map[[2]string]bool{}, otherContext: randomContext(random)}
	for _, resource := range askedIDs {
		for _, subject := range askedIDs {
			tr.want[[2]string{resource, subject}] = tr.naive(m, resource, subject, m.maxDepth)
		}
	}
	return tr
}

func (tr *trial) naive(m *model, resource, subject string, maxDepth int) verdict {
	q := tr.query
	return m.verdict(set{q.ResourceType, resource, q.Permission}, set{q.SubjectType, subject, q.SubjectRelation}, maxDepth)
}

func (tr *trial) about(resource, subject string) (Query, authzen.Search) {
	q := tr.query
	q.ResourceID, q.SubjectID = resource, subject
	return q, authzen.Search{
		Subject:  authzen.Subject{Type: q.SubjectType, ID: subject},
		Action:   authzen.Action{Name: q.Permission},
		Resource: authzen.Resource{Type: q.ResourceType, ID: resource},
		Context:  q.Context,
	}
}

func verdictOf(allowed bool, err error) verdict { return checked(Answer{Allowed: allowed}, err) }

func checked(answer Answer, err error) verdict {
	switch {
	case answer.Allowed:
		return yes
	case err != nil, answer.MissingContext != nil:
		return undecided
	}
	return no
}

func (v verdict) String() string { return [...]string{"no", "undecided", "yes"}[v] }

func (tr *trial) checks() {
	for ids, want := range tr.want {
		q, s := tr.about(ids[0], ids[1])
		other := q
		other.Context = tr.otherContext
		_, _ = tr.view.Check(tr.Context(), other)
		answer, err := tr.view.Check(tr.Context(), q)
		if got := checked(answer, err); got != want {
			tr.Errorf("check %q: got %v, want %v", ids, got, want)
		}
		for _, name := range answer.MissingContext {
			if tr.lacks[ids] = true; q.Context[name] != nil {
				tr.Errorf("check %q: got %q as missing, though the context has it", ids, name)
			}
		}
		if q.SubjectRelation != "" {
			continue
		}
		decision, err := tr.view.Decide(tr.Context(), authzen.Request{Subject: s.Subject, Action: s.Action, Resource: s.Resource, Context: s.Context}, true)
		if got := checked(Answer{decision.Allowed, missingContext(decision)}, err); got != want || !slices.Equal(missingContext(decision), answer.MissingContext) {
			tr.Errorf("explained %q: got %v and %v, want %v for lack of %q", ids, got, decision.Context, want, answer.MissingContext)
		} else if got == yes {
			tr.path(q, decision.Context["path"].([]string))
		}
	}
}

// path wants real relationships, joined up from the resource, that would give
// access by themselves if nothing were subtracted.
func (tr *trial) path(q Query, path []string) {
	alone := &model{types: tr.model.types, context: q.Context}
	reached := map[set]bool{{q.ResourceType, q.ResourceID, ""}: true}
	for _, line := range path {
		r := must(tuple.ParseStored(line))
		if !slices.Contains(tr.model.rows, r) || !reached[set{r.ResourceType, r.ResourceID, ""}] {
			tr.Errorf("the path %q has %v, which is not stored or not joined to the rest", path, r)
		}
		reached[set{r.SubjectType, r.SubjectID, ""}], alone.rows = true, append(alone.rows, r)
	}
	root := set{q.ResourceType, q.ResourceID, q.Permission}
	if !alone.closure(alone.distances(root), set{q.SubjectType, q.SubjectID, ""}, MaxDepth, nil, false)[fact{set: root}] {
		tr.Errorf("the path %q does not give %+v", path, q)
	}
}

func (tr *trial) resourceLookups() {
	for _, subject := range askedIDs {
		var want []string
		mayFail, mustFail := false, false
		for _, resource := range askedIDs {
			switch tr.want[[2]string{resource, subject}] {
			case yes:
				want = append(want, resource)
			case undecided:
				if tr.lacks[[2]string{resource, subject}] {
					continue
				}
				// A resource that is too deep for a check is rightly left out
				// where nothing, at any depth, gives it to the subject.
				mayFail, mustFail = true, mustFail || tr.naive(tr.model, resource, subject, MaxDepth) != no
			}
		}
		slices.Sort(want)
		q, search := tr.about("", subject)
		got, err := tr.view.Resources(tr.Context(), q)
		if err != nil && !mayFail || err == nil && (mustFail || !slices.Equal(got, want)) {
			tr.Errorf("resources of %q: got %q and the error %v, want %q (an error: %v)", subject, got, err, want, mustFail)
		}
		if search.Target = authzen.Resources; err == nil {
			tr.pages(search, want)
		}
	}
}

func (tr *trial) subjectLookups() {
	for _, resource := range askedIDs {
		q, search := tr.about(resource, "")
		ids, excluded, err := tr.view.Subjects(tr.Context(), q)
		wantError := false
		var mentioned []string
		for _, subject := range askedIDs {
			want := tr.want[[2]string{resource, subject}]
			wantError = wantError || want == undecided && !tr.lacks[[2]string{resource, subject}]
			got := slices.Contains(ids, subject) || slices.Contains(ids, "*") && !slices.Contains(excluded, subject)
			if err == nil && (got != (want == yes) || got && slices.Contains(excluded, subject)) {
				tr.Errorf("subjects of %q: got %q but for %q, want %v for %q", resource, ids, excluded, want, subject)
			}
			if want == yes && slices.ContainsFunc(tr.model.rows, func(r tuple.Stored) bool {
				return r.ExpiresAt != longAgo &&
					(r.SubjectType == q.SubjectType && r.SubjectID == subject || r.ResourceType == q.SubjectType && r.ResourceID == subject)
			}) || want == yes && subject == resource && q.SubjectType == q.ResourceType {
				mentioned = append(mentioned, subject)
			}
		}
		if (err != nil) != wantError || !slices.IsSorted(ids) || !slices.IsSorted(excluded) {
			tr.Errorf("subjects of %q: got %q but for %q and the error %v, want sorted lists (an error: %v)", resource, ids, excluded, err, wantError)
		}
		if search.Target = authzen.Subjects; err == nil {
			slices.Sort(mentioned)
			tr.pages(search, mentioned)
		}
	}
}

func (tr *trial) pages(search authzen.Search, want []string) {
	if tr.query.SubjectRelation != "" {
		return
	}
	other := search
	other.Context = tr.otherContext
	_, _ = tr.view.Candidates(tr.Context(), other)
	for _, limit := range []int{1, 3} {
		var got []string
		for after := ""; len(got) <= len(want); after = got[len(got)-1] {
			page, err := tr.view.Search(tr.Context(), search, after, limit)
			if err != nil || len(page) > limit {
				got = append(got, fmt.Sprint(page, err))
			}
			if got = append(got, page...); len(page) < limit {
				break
			}
		}
		if !slices.Equal(got, want) {
			tr.Errorf("%+v in pages of %d: got %q, want %q", search, limit, got, want)
		}
	}
}

// missingContext returns that of the [Answer] which a decision was made from.
func missingContext(decision authzen.Decision) []string {
	names, _ := decision.Context[missingKey].([]string)
	return names
}
