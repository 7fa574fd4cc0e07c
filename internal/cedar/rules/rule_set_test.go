package rules_test

import (
	"context"
	"maps"
	"slices"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/rules"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// ruleSet asks the rules as the engine does where it has no base and no database.
type ruleSet struct{ *rules.Policy }

func load(files []policyfile.File) (*ruleSet, error) {
	policy, err := rules.Load(files, rules.Ground{})
	return &ruleSet{policy}, err
}

func loadFiles(tb testing.TB, files []policyfile.File) *ruleSet {
	tb.Helper()
	engine, err := load(files)
	if err != nil {
		tb.Fatalf("Load: %v", err)
	}
	return engine
}

func (s *ruleSet) Batch(defaults authzen.Item, explain bool) rulesAlone {
	return rulesAlone{rules.NewAsker(context.Background(), s.Policy, rules.Facts{}, defaults, explain)}
}

func (s *ruleSet) Decide(r authzen.Request, explain bool) authzen.Decision {
	return s.Batch(authzen.Item{Subject: &r.Subject, Action: &r.Action, Resource: &r.Resource, Context: r.Context}, explain).Decide(authzen.Item{})
}

func (s *ruleSet) Search(ctx context.Context, search authzen.Search, after string, limit int) ([]string, error) {
	return s.newSearch(search).page(ctx, after, limit)
}

// user returns a stored user's attributes, or nil.
func (s *ruleSet) user(id string) object {
	found, _ := s.Entities.View().Find(value.UID("user", id)) // A folder alone cannot fail.
	return found.Attributes()
}

func (s *ruleSet) userIDs(limit int) []string {
	found, _ := s.Entities.View().IDs("user", "", limit)
	return found
}

type rulesAlone struct{ *rules.Asker }

func (r rulesAlone) Decide(item authzen.Item) authzen.Decision {
	verdict, err := r.Judge(item)
	if err != nil {
		return authzen.Failed(err)
	}
	return r.Decision(verdict, authzen.Decision{})
}

func (r rulesAlone) Allows(item authzen.Item) (bool, error) {
	verdict, err := r.Judge(item)
	return verdict.Permitted, err
}

func (rulesAlone) Candidates(authzen.Search) (ids.Cursor, error) { return ids.Nothing, nil }

type (
	folder map[string]string
	object = map[string]any
)

func (f folder) files() []policyfile.File {
	var files []policyfile.File
	for _, path := range slices.Sorted(maps.Keys(f)) {
		files = append(files, policyfile.File{Path: path, Text: []byte(f[path])})
	}
	return files
}

func (f folder) load(t *testing.T) *ruleSet {
	t.Helper()
	return loadFiles(t, f.files())
}

func (f folder) with(rules string) folder {
	f = maps.Clone(f)
	f["rules.cedar"] = rules
	return f
}

func permitWhen(condition string) string {
	return "permit (principal, action, resource) when { " + condition + " };\n"
}

func forbidWhen(condition string) string {
	return "forbid (principal, action, resource) when { " + condition + " };\n"
}

var office = folder{
	"user.json": `[{"id": "bob", "role": "viewer", "level": 3, "left": null},
		{"id": 7, "boss": {"__entity": {"type": "user", "id": "bob"}}, "home": {"__extn": {"fn": "ip", "arg": "10.0.0.1"}}}]`,
	"more/user.JSON": `{"pid-1": {"id": "morty@the-citadel.com"}, "8": {}}`,
	"doc.json":       `[{"id": "memo", "status": "draft"}]`,
	"App.Doc.json":   `[{"id": "plan", "status": "final"}]`,
	"entities.json": `[
		{"uid": {"type": "user", "id": "ann"}, "parents": [{"type": "group", "id": "legal"}], "tags": {"desk": "north"}},
		{"uid": {"__entity": {"type": "group", "id": "legal"}}, "attrs": {"floor": 2}, "parents": [{"type": "group", "id": "staff"}]},
		{"uid": {"type": "Action", "id": "read"}, "parents": [{"type": "Action", "id": "look"}]}]`,
}

// bobReadsMemo returns a request with the given change made to it.
func bobReadsMemo(change func(r *authzen.Request)) authzen.Request {
	r := authzen.Request{
		Subject:  authzen.Subject{Type: "user", ID: "bob"},
		Action:   authzen.Action{Name: "read"},
		Resource: authzen.Resource{Type: "doc", ID: "memo"},
	}
	if change != nil {
		change(&r)
	}
	return r
}

func as(id, identity string) func(*authzen.Request) {
	return func(r *authzen.Request) { r.Subject.ID, r.Subject.Identity = id, identity }
}

func sending(properties object) func(*authzen.Request) {
	return func(r *authzen.Request) { r.Subject.Properties = properties }
}

func onHimself(properties object) func(*authzen.Request) {
	return func(r *authzen.Request) {
		r.Resource = authzen.Resource{Type: "user", ID: "bob", Properties: properties}
	}
}
