package pdp_test

import (
	"flag"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/pdp"
)

var worlds = flag.Uint64("worlds", 200, "how many random policies to hold to the oracle")

func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		*worlds, *tableWorlds = *worlds/4, *tableWorlds/4
	}
	m.Run()
}

// outcome is ordered so that "or" is max and "and" is min.
type outcome int

const (
	no outcome = iota
	unanswered
	yes
)

func (o outcome) String() string { return []string{"no", "unanswered", "yes"}[o] }

func outcomeOf(holds any, err error) outcome {
	if err != nil {
		return unanswered
	} else if holds == true {
		return yes
	}
	return no
}

func inMemory(content files) fstest.MapFS {
	folder := fstest.MapFS{}
	for name, text := range content {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return folder
}

// trial holds one PDP to its world.
type trial struct {
	*testing.T
	*world
	pdp     *pdp.PDP
	history string
	seen    map[string]int
}

func TestRandomCombinedPoliciesAgreeWithANaiveOracle(t *testing.T) {
	t.Run("plain", func(t *testing.T) { testCombinedPolicies(t, "") })
	t.Run("indexed", func(t *testing.T) {
		// These rules are for no question, but there are enough that every question uses the index.
		testCombinedPolicies(t, strings.Repeat(`forbid (principal is padding, action, resource is padding);`, rules.IndexFrom))
	})
}

func testCombinedPolicies(t *testing.T, padding string) {
	t.Parallel()
	seen := map[string]int{}
	for seed := range *worlds {
		w := newWorld(seed)
		content := w.files()
		content["rules.cedar"] += padding
		tr := &trial{T: t, world: w, seen: seen, history: fmt.Sprintf("seed %d, writable %v, with the rules\n%s", seed, w.writable, content["rules.cedar"])}
		var err error
		if tr.pdp, err = pdp.New(t.Context(), pdp.Config{Policies: inMemory(content), Writable: strings.Join(w.writable, ","), Log: slog.New(slog.DiscardHandler)}); err != nil {
			tr.fail("load: %v", err)
		}
		for range 3 {
			for range 4 {
				tr.checkBatch()
				tr.checkSearch(authzen.Subjects)
				tr.checkSearch(authzen.Resources)
				tr.checkSearch(authzen.Actions)
			}
			change := w.change()
			tr.history += "and a write, "
			if _, err := tr.pdp.WriteFacts(t.Context(), change); err != nil {
				tr.fail("write: %v", err)
			}
		}
	}
	t.Log(seen)
	for _, kind := range []string{"yes", "no", "unanswered", "yes by a permit over relationships", "no despite the base",
		"search with several pages", "search without an answer"} {
		if seen[kind] < int(*worlds)/10 {
			t.Errorf("%q came up %d times in %d worlds, too seldom to be tested", kind, seen[kind], *worlds)
		}
	}
}

func (t *trial) fail(format string, args ...any) {
	t.Helper()
	t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), t.history)
}

func (w *world) request() authzen.Request {
	id := func() string {
		if w.oneIn(12) {
			return oneOf(w, "new", "new", "*")
		}
		return oneOf(w, worldIDs...)
	}
	properties := func() map[string]any {
		return oneOf(w, nil, nil, nil, nil, map[string]any{"level": 1 + w.IntN(2), "flag": w.oneIn(2)},
			map[string]any{oneOf(w, "viewer", "banned", "view"): []any{}}, map[string]any{oneOf(w, "level", "home", "owner"): "text"})
	}
	r := authzen.Request{
		Subject:  authzen.Subject{Type: oneOf(w, "user", "user", "user", "user", "user", "user", "doc", "note"), ID: id(), Properties: properties()},
		Action:   authzen.Action{Name: oneOf(w, "view", oneOf(w, worldActions...))},
		Resource: authzen.Resource{Type: oneOf(w, "doc", "doc", "doc", "folder", "note", "user", "page"), ID: id(), Properties: properties()},
		Context:  oneOf(w, map[string]any{}, map[string]any{"flag": true}, map[string]any{"flag": false}),
	}
	if w.oneIn(6) {
		r.Subject.Identity = oneOf(w, worldIDs...)
	} else if w.oneIn(12) {
		r.Resource.Type, r.Resource.ID = r.Subject.Type, r.Subject.ID
	}
	return r
}

// acceptable has one outcome, unless it is open who a subject with an identity
// is. Even then, all of a decision is about one of the two.
func (w *world) acceptable(r authzen.Request) []outcome {
	byID := w.answer(r, r.Subject.ID)
	if r.Subject.Identity == "" {
		return []outcome{byID}
	}
	byIdentity := w.answer(r, r.Subject.Identity)
	id, identity := pdp.Ref{Type: r.Subject.Type, ID: r.Subject.ID}, pdp.Ref{Type: r.Subject.Type, ID: r.Subject.Identity}
	switch stored, mentioned := w.stored(id) != nil, w.mentions(id); {
	case stored && mentioned, r.Resource.Type == "page" && w.stored(identity) == nil && !w.mentions(identity):
		return []outcome{byID}
	case stored || mentioned:
		return []outcome{byID, byIdentity, no}
	case w.stored(identity) != nil && w.mentions(identity) && id.ID != "*":
		return []outcome{byIdentity}
	}
	return []outcome{byID, byIdentity}
}

func (t *trial) wantNoAnswer(err error) {
	if refusal, _ := err.(*authzen.Error); err != nil && (refusal == nil || refusal.Status != http.StatusUnprocessableEntity) { //nolint:errorlint // A client may assert the type.
		t.fail("got the error %v, want a 422", err)
	}
}

// evaluate holds a decision, with and without its explanation, to the oracle.
func (t *trial) evaluate(r authzen.Request) outcome {
	decision, err := t.pdp.Evaluate(t.Context(), r)
	t.wantNoAnswer(err)
	got := outcomeOf(decision.Allowed, err)
	explained, err := t.pdp.Evaluate(authzen.WithExplanation(t.Context()), r)
	if want := t.acceptable(r); !slices.Contains(want, got) {
		t.fail("%s: got %v, want %v; explained as %v %v", asJSON(r), got, want, explained, err)
	}
	if reason, _ := explained.Context["reason"].(string); outcomeOf(explained.Allowed, err) != got || err == nil && reason == "" {
		t.fail("%s: explained, got %v and the error %v, want %v with a reason", asJSON(r), explained, err, got)
	}
	t.seen[got.String()]++
	base := *t.world
	if base.rules = nil; r.Subject.Identity == "" && t.hasBase(r.Resource.Type) {
		if alone := base.answer(r, r.Subject.ID); alone == no && got == yes {
			t.seen["yes by a permit over relationships"]++
		} else if alone == yes && got == no {
			t.seen["no despite the base"]++
		}
	}
	return got
}

func (t *trial) checkBatch() {
	shared := t.request()
	batch := authzen.Batch{Defaults: authzen.Item{Subject: &shared.Subject, Action: &shared.Action, Resource: &shared.Resource, Context: shared.Context}}
	for range 10 {
		r := t.request()
		batch.Items = append(batch.Items, authzen.Item{
			Subject: oneOf(t.world, nil, &r.Subject), Action: oneOf(t.world, nil, &r.Action),
			Resource: oneOf(t.world, nil, &r.Resource, &r.Resource), Context: oneOf(t.world, nil, r.Context),
		})
	}
	decisions, err := t.pdp.EvaluateBatch(oneOf(t.world, t.Context(), authzen.WithExplanation(t.Context())), batch)
	if err != nil || len(decisions) != len(batch.Items) {
		t.fail("got %d decisions and the error %v, want %d", len(decisions), err, len(batch.Items))
	}
	for i, decision := range decisions {
		failure, _ := decision.Context["error"].(error)
		if want := t.evaluate(batch.Request(i)); outcomeOf(decision.Allowed, failure) != want {
			t.fail("item %d of %s: got %v, want %v", i, asJSON(batch), decision, want)
		}
	}
}

// candidate says whether a search must consider an id or action, and whether it may.
func (w *world) candidate(s authzen.Search, name string) (must, may bool) {
	on := s.Resource.Type
	reaching := slices.DeleteFunc(slices.Clone(w.rules), func(r randomRule) bool { return !w.reaches(r, on) })
	if s.Target == authzen.Actions {
		namesIt := func(r randomRule) bool { return r.action == name }
		must = w.permissions[on][name] != formula{} || slices.ContainsFunc(reaching, namesIt)
		return must, must || !w.hasBase(on) && slices.ContainsFunc(w.rules, namesIt)
	}
	ref := pdp.Ref{Type: on, ID: name}
	if s.Target == authzen.Subjects {
		ref.Type = s.Subject.Type
	}
	// Where one kind of fact decides alone, the other need add no candidates.
	stored, mentioned := w.stored(ref) != nil, w.mentions(ref)
	asksRelationships := w.hasBase(on) || slices.ContainsFunc(reaching, func(r randomRule) bool {
		return strings.Contains(r.text, `in doc::"a".edit`) || strings.Contains(r.text, "in resource.home.edit")
	})
	return stored && (!w.hasBase(on) || len(reaching) > 0) || mentioned && asksRelationships, stored || mentioned
}

// mayBeUnknown reports a search of a type without a base engine that may be
// empty because it is about an entity that is not stored.
func (w *world) mayBeUnknown(s authzen.Search) bool {
	return !w.hasBase(s.Resource.Type) && (s.Subject.ID != "" && s.Subject.Properties == nil && w.stored(pdp.Ref{Type: s.Subject.Type, ID: s.Subject.ID}) == nil ||
		s.Resource.ID != "" && s.Resource.Properties == nil && w.stored(pdp.Ref{Type: s.Resource.Type, ID: s.Resource.ID}) == nil)
}

func (t *trial) checkSearch(target authzen.Target) {
	r := t.request()
	s := authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: r.Context}.Question()
	got, err := t.searchInPages(s)
	if s.Resource.Type == "page" {
		if len(got) > 0 || err == nil && s.Subject.Identity == "" {
			t.fail("%s: got %v, want a refusal to search a Casbin type", asJSON(s), got)
		}
		return
	}
	t.wantNoAnswer(err)
	r = authzen.Request{Subject: s.Subject, Action: s.Action, Resource: s.Resource, Context: s.Context}
	open, all := &r.Resource.ID, worldIDs
	switch target {
	case authzen.Subjects:
		open = &r.Subject.ID
	case authzen.Actions:
		open, all = &r.Action.Name, []string{"approve", "edit", "own", "view", "viewer"}
	}
	var want []string
	for _, *open = range all {
		must, may := t.candidate(s, *open)
		must = must && err == nil && (len(got) > 0 || !t.mayBeUnknown(s))
		if t.evaluate(r) == yes && (must || may && slices.Contains(got, *open)) {
			want = append(want, *open)
		}
	}
	if !slices.Equal(got, want) {
		t.fail("search for %v %s: got %v and the error %v, want %v", target, asJSON(s), got, err, want)
	}
	if err != nil {
		if t.seen["search without an answer"]++; !t.hasUnanswered() {
			t.fail("search for %v %s: got the error %v, though every relationship question has an answer", target, asJSON(s), err)
		}
	}
}

func (w *world) hasUnanswered() bool {
	for _, subjectType := range worldTypes {
		for _, id := range append([]string{"new"}, worldIDs...) {
			who := pdp.Ref{Type: subjectType, ID: id}
			if _, _ = w.related(who, userset{}); len(w.solved[who][0]) != len(w.solved[who][1]) {
				return true
			}
		}
	}
	return false
}

func (t *trial) searchInPages(s authzen.Search) (found []string, _ error) {
	s.Page = &authzen.PageRequest{Limit: new(oneOf(t.world, 1, 1, 2, 100))}
	for len(found) < 10 {
		page, err := t.pdp.Search(t.Context(), s)
		if err != nil {
			return found, err
		}
		for _, result := range page.Results {
			found = append(found, result.ID+result.Name)
		}
		if s.Page.Token = page.Page.NextToken; s.Page.Token == "" {
			break
		}
		t.seen["search with several pages"]++
	}
	return found, nil
}
