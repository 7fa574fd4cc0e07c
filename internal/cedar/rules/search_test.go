package rules_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
)

func searchFor(target authzen.Target, r authzen.Request) authzen.Search {
	return authzen.Search{Target: target, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: r.Context}
}

func TestSearchIsEmptyOnlyForAnUnknownEntity(t *testing.T) {
	engine := office.with(`permit (principal, action in Action::"look", resource);`).load(t)
	on := func(resource authzen.Resource) func(*authzen.Request) {
		return func(r *authzen.Request) { r.Resource = resource }
	}
	users := []string{"7", "8", "ann", "bob", "pid-1"}
	for _, c := range []struct {
		name   string
		target authzen.Target
		change func(*authzen.Request)
		want   []string
	}{
		{"a stored resource", authzen.Subjects, nil, users},
		{"an unknown resource", authzen.Subjects, on(authzen.Resource{Type: "doc", ID: "x"}), nil},
		{"null is no property", authzen.Subjects, on(authzen.Resource{Type: "doc", ID: "x", Properties: object{"a": nil}}), nil},
		{"properties make it known", authzen.Subjects, on(authzen.Resource{Type: "doc", ID: "x", Properties: object{"a": false}}), users},
		{"a type with nothing stored", authzen.Subjects, on(authzen.Resource{Type: "todo", ID: "x"}), users},
		{"has nothing to find", authzen.Resources, on(authzen.Resource{Type: "todo"}), nil},
		{"an unknown subject", authzen.Resources, as("zed", ""), nil},
		{"a subject known by identity", authzen.Resources, as("zed", "pid-1"), []string{"memo"}},
		{"a group and its members", authzen.Actions, nil, []string{"look", "read"}},
		{"actions of an unknown subject", authzen.Actions, as("zed", ""), nil},
	} {
		got, err := engine.Search(t.Context(), searchFor(c.target, bobReadsMemo(c.change)), "", 10)
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q and error %v, want %q", c.name, got, err, c.want)
		}
	}
}

// library has 1,000 documents. Document n has the number n%100 in most of its
// attributes, and bob is tied to number 7.
func library() folder {
	entities := []string{`{"uid": {"type": "user", "id": "bob"}, "attrs": {"n": 7, "list": [7, 107]}, "parents": [{"type": "team", "id": "7"}]}`}
	for n := range 100 {
		entities = append(entities, fmt.Sprintf(`{"uid": {"type": "shelf", "id": %d}, "parents": [{"type": "room", "id": %[1]d}]}`, n))
	}
	for i := range 1000 {
		rare := map[bool]string{true: `"rare": true,`, false: `"common": true,`}[i%100 == 7]
		entities = append(entities, fmt.Sprintf(`{"uid": {"type": "doc", "id": "%03d"}, "parents": [{"type": "shelf", "id": %d}], "attrs": {%s "n": %[2]d, "list": [%[2]d, -1],
			"shelf": {"__entity": {"type": "shelf", "id": %[2]d}}, "teams": [{"__entity": {"type": "team", "id": %[2]d}}]}}`, i, i%100, rare))
	}
	return folder{"entities.json": "[" + strings.Join(entities, ",") + "]"}
}

func TestAnIndexableSearchExaminesOnlyWhatItReturns(t *testing.T) {
	files := library()
	var want []string
	for i := 507; i < 1000; i += 100 {
		want = append(want, fmt.Sprint(i))
	}
	for _, rules := range []string{
		permitWhen(`resource has n && resource.n == principal.n`),
		permitWhen(`principal.n == resource.n || resource.n == 500 || principal has admin`),
		permitWhen(`resource.list.contains(-1) && resource.list.contains(principal.n)`),
		permitWhen(`principal.list.contains(resource.n)`),
		permitWhen(`principal.list.containsAny(resource.list)`),
		permitWhen(`resource.list.containsAll([-1, principal.n])`),
		permitWhen(`resource has rare`),
		permitWhen(`resource.rare`),
		permitWhen(`resource.shelf in room::"7"`),
		permitWhen(`principal in resource.teams`),
		permitWhen(`if principal.n > 5 then resource is doc in [shelf::"7"] else true`),
		`permit (principal, action, resource in room::"7");`,
		`permit (principal, action, resource) unless { resource.n != principal.n };`,
		permitWhen("true") + forbidWhen(`resource has n && resource.n != principal.n`),
		permitWhen("true") + forbidWhen(`resource has common`),
	} {
		s := files.with(rules).load(t).newSearch(searchFor(authzen.Resources, bobReadsMemo(nil)))
		got, err := s.page(t.Context(), "500", 100)
		// Two keys of an index can share a hash, which adds their ten rows.
		if err != nil || !slices.Equal(got, want) || s.examined > 3*len(want) {
			t.Errorf("%sgot %q and error %v from %d candidates, want %q from as few", rules, got, err, s.examined, want)
		}
	}
}

// countedSearch counts the candidates that it examines.
type countedSearch struct {
	rulesAlone
	engine   *ruleSet
	search   authzen.Search
	examined int
	onEach   func()
}

func (e *ruleSet) newSearch(search authzen.Search) *countedSearch {
	return &countedSearch{engine: e, search: search, onEach: func() {}}
}

func (s *countedSearch) Allows(item authzen.Item) (bool, error) {
	s.examined++
	s.onEach()
	return s.rulesAlone.Allows(item)
}

func (s *countedSearch) page(ctx context.Context, after string, limit int) ([]string, error) {
	s.Asker = rules.NewAsker(ctx, s.engine.Policy, rules.Facts{}, rules.Defaults(s.search), false)
	return s.Search(s.search, s, after, limit)
}

func TestSearchStopsAtTheEndOfThePage(t *testing.T) {
	s := library().with(permitWhen(`resource.n > 49`)).load(t).newSearch(searchFor(authzen.Resources, bobReadsMemo(nil)))
	got, err := s.page(t.Context(), "9", 2)
	if want := []string{"950", "951"}; err != nil || !slices.Equal(got, want) || s.examined != 52 {
		t.Errorf("got %q and error %v from %d candidates, want %q from 52", got, err, s.examined, want)
	}
}

func TestSearchFindsTheMembersOfAGroupTooLargeToList(t *testing.T) {
	var users []string
	for i := range 10_001 {
		users = append(users, fmt.Sprintf(`{"uid": {"type": "user", "id": "%05d"}, "parents": [{"type": "team", "id": "all"}]}`, i))
	}
	engine := folder{
		"entities.json": "[" + strings.Join(users, ",") + "]",
		"doc.json":      `{"a": {"owner": {"__entity": {"type": "user", "id": "10000"}}}, "b": {"owner": {"__entity": {"type": "user", "id": "x"}}}}`,
	}.with(permitWhen(`resource.owner in team::"all"`)).load(t)
	got, err := engine.Search(t.Context(), searchFor(authzen.Resources, bobReadsMemo(as("00000", ""))), "", 10)
	if want := []string{"a"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and error %v, want %q", got, err, want)
	}
}

func TestSearchEndsWhenItIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	request := bobReadsMemo(sending(object{"x": 1000}))
	s := library().with(permitWhen(`resource.n < principal.x`)).load(t).newSearch(searchFor(authzen.Resources, request))
	s.onEach = cancel
	if got, err := s.page(ctx, "", 10); !errors.Is(err, context.Canceled) || s.examined != 1 {
		t.Errorf("got %q and error %v from %d candidates, want context.Canceled after 1", got, err, s.examined)
	}
}

func TestSearchRefusesAValueThatIsNotJSON(t *testing.T) {
	request := bobReadsMemo(sending(object{"x": math.Inf(1)}))
	for _, condition := range []string{"resource.status == principal.x", "principal.x < resource.status"} {
		got, err := office.with(permitWhen(condition)).load(t).Search(t.Context(), searchFor(authzen.Resources, request), "", 10)
		var refusal *authzen.Error
		if !errors.As(err, &refusal) || !strings.Contains(refusal.Message, "subject.properties.x") {
			t.Errorf("%s: got %q and error %v, want a refusal that names the property", condition, got, err)
		}
	}
}
