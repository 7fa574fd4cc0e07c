package casbin_test

import (
	stdcmp "cmp"
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/casbin"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	anyAllow        = "some(where (p.eft == allow))"
	noDeny          = "!some(where (p.eft == deny))"
	allowAndNoDeny  = anyAllow + " && " + noDeny
	byPriority      = "priority(p.eft) || deny"
	bySubject       = "subjectPriority(p.eft) || deny"
	sameTarget      = "r.obj == p.obj && r.act == p.act"
	rolesOrEveryone = `(p.sub == "*" || g(r.sub, p.sub)) && ` + sameTarget
)

// conf is a model. Its text has r on line 2, p on 4, g on 6, e on 8 and m on 10.
type conf struct{ r, p, g, e, m string }

func (c conf) String() string {
	or := stdcmp.Or[string]
	return fmt.Sprintf("[request_definition]\nr = %s\n[policy_definition]\np = %s\n"+
		"[role_definition]\ng = %s\n[policy_effect]\ne = %s\n[matchers]\nm = %s\n",
		or(c.r, "sub, obj, act"), or(c.p, "sub, obj, act"), or(c.g, "_, _"), or(c.e, anyAllow), or(c.m, rolesOrEveryone))
}

var withDeny = conf{p: "sub, obj, act, eft", e: allowAndNoDeny}

func docFiles(model, rows string) []policyfile.File {
	return []policyfile.File{{Path: "doc.conf", Text: []byte(model)}, {Path: "doc.csv", Text: []byte(rows)}}
}

type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func load(t fataler, model conf, rows string) *casbin.Engine {
	t.Helper()
	engine, err := casbin.Load(docFiles(model.String(), rows))
	if err != nil {
		t.Fatalf("Load: %v", err)
	}
	return engine
}

func ask(subject, resource, action string, permissions ...string) authzen.Request {
	request := authzen.Request{
		Subject:  authzen.Subject{Type: "user", ID: subject},
		Action:   authzen.Action{Name: action},
		Resource: authzen.Resource{Type: "doc", ID: resource},
	}
	if permissions != nil {
		request.Subject.Properties = map[string]any{"permissions": permissions}
	}
	return request
}

func with(request authzen.Request, key string, value any) authzen.Request {
	request.Context = map[string]any{key: value}
	return request
}

// expect checks a decision alone and in a batch, with and without its reason.
func expect(t fataler, engine *casbin.Engine, request authzen.Request, want bool) (reason string) {
	t.Helper()
	explained := engine.Decide(request, true)
	whole := authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}
	for way, got := range map[string]authzen.Decision{
		"explained":   {Allowed: explained.Allowed},
		"alone":       engine.Decide(request, false),
		"as defaults": engine.Batch(whole, false).Decide(authzen.Item{}),
		"as an item":  engine.Batch(authzen.Item{}, false).Decide(whole),
	} {
		if got.Allowed != want || got.Context != nil {
			t.Fatalf("%+v, %s: got %+v, want %v (%v)", request, way, got, want, explained.Context)
		}
	}
	return explained.Context["reason"].(string)
}

func expectRefusal(t *testing.T, engine *casbin.Engine, request authzen.Request, want string) {
	t.Helper()
	if got := expect(t, engine, request, false); !strings.Contains(got, want) {
		t.Errorf("got the reason %q, want one with %q", got, want)
	}
}

func TestDemoPolicyPassesItsCases(t *testing.T) {
	read := func(name string) []byte {
		text, err := os.ReadFile("../../policies/demo/routes/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	var files []policyfile.File
	for _, name := range []string{"data.conf", "data.csv", "route.conf", "route.csv"} {
		files = append(files, policyfile.File{Path: "routes/" + name, Text: read(name)})
	}
	engine, err := casbin.Load(files)
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]policyfile.Position{"data": {File: "routes/data.conf", Line: 1}, "route": {File: "routes/route.conf", Line: 1}}
	if diff := cmp.Diff(want, engine.Claims()); diff != "" {
		t.Errorf("Claims (-want +got):\n%s", diff)
	}
	var cases struct {
		Evaluation []struct {
			Request  authzen.Request
			Expected bool
		}
	}
	if err := json.Unmarshal(read("routes.test.json"), &cases); err != nil || len(cases.Evaluation) == 0 {
		t.Fatalf("got %d cases and the error %v, want some cases", len(cases.Evaluation), err)
	}
	for _, c := range cases.Evaluation {
		expect(t, engine, c.Request, c.Expected)
	}
}

func TestEngineWithoutFilesClaimsAndAllowsNothing(t *testing.T) {
	engine, err := casbin.Load(nil)
	if err != nil || len(engine.Claims()) != 0 {
		t.Fatalf("got %v and the error %v, want an empty engine", engine, err)
	}
	expectRefusal(t, engine, ask("alice", "a", "read"), "no Casbin model")
}

func TestEmptyPolicyAllowsNothing(t *testing.T) {
	for _, effect := range []string{anyAllow, noDeny, allowAndNoDeny, byPriority, bySubject} {
		// Casbin tries a row of empty fields, and the empty pattern matches everything.
		model := conf{p: "sub, obj, act, eft", e: effect, m: "regexMatch(r.obj, p.obj)"}
		for _, rows := range []string{"", "# nothing yet\n", "g, alice, admin\n"} {
			expectRefusal(t, load(t, model, rows), ask("alice", "a", "read"), "no p rows")
		}
	}
}

func TestRowsApplyOnlyToUsersAndTheAnonymous(t *testing.T) {
	engine := load(t, conf{}, "p, *, a, read")
	for subjectType, want := range map[string]bool{"user": true, "anonymous": true, "group": false, "User": false} {
		request := ask("alice", "a", "read")
		request.Subject.Type = subjectType
		expect(t, engine, request, want)
	}
}

func TestExplanationNamesTheRowAndItsLine(t *testing.T) {
	engine := load(t, withDeny, "# Readers\np, *, a, read, allow\n\np, bob, a, read, deny\np, permission:x, b, read, allow")
	rule := func(text string, line int) authzen.Rule { return authzen.Rule{ID: text, File: "doc.csv", Line: line} }
	for _, c := range []struct {
		request authzen.Request
		want    authzen.Decision
	}{
		{ask("alice", "a", "read"), authzen.Explained(true, "Allowed by the row at doc.csv:2.", rule("p, *, a, read, allow", 2))},
		{ask("bob", "a", "read"), authzen.Explained(false, "Denied by the row at doc.csv:4.", rule("p, bob, a, read, deny", 4))},
		{ask("bob", "b", "read", "x"), authzen.Explained(true, "Allowed by the row at doc.csv:5.", rule("p, permission:x, b, read, allow", 5))},
		{ask("bob", "b", "read"), authzen.Explained(false, "No row allows this.")},
	} {
		if diff := cmp.Diff(c.want, engine.Decide(c.request, true)); diff != "" {
			t.Errorf("%+v (-want +got):\n%s", c.request, diff)
		}
	}
}

func TestRequestFieldsAreFilledByName(t *testing.T) {
	for _, domain := range []string{"dom", "domain"} {
		engine := load(t, conf{
			r: "action, " + domain + ", resource, subject",
			p: "who, where, what, how",
			m: "r.subject == p.who && r." + domain + " == p.where && r.resource == p.what && r.action == p.how",
		}, "p, alice, north, a, read")
		request := ask("alice", "a", "read")
		expect(t, engine, with(request, "domain", "north"), true)
		expect(t, engine, with(request, "domain", "south"), false)
		expectRefusal(t, engine, with(request, "dom", "north"), "context.domain, which is missing")
		expectRefusal(t, engine, with(request, "domain", nil), "context.domain, which is missing")
	}
}

func TestContextGivesNumbersListsAndObjects(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, env", m: `r.env.hour < 18 && r.sub in r.env.staff && ` + sameTarget}, "p, x, a, read")
	at := func(hour any) authzen.Request {
		return with(ask("alice", "a", "read"), "env", map[string]any{"hour": hour, "staff": []string{"bob", "alice"}})
	}
	expect(t, engine, at(authzen.Number("9")), true)
	expect(t, engine, at(17), true)
	expect(t, engine, at(authzen.Number("1.8e1")), false)
	expectRefusal(t, engine, at("9"), "the matcher failed")
	expectRefusal(t, engine, at(nil), "the matcher failed")
	expectRefusal(t, engine, at(authzen.Number("-9007199254740993")), "too large to compare")
	expectRefusal(t, engine, at(authzen.Number("-1e999")), "out of range")
	expectRefusal(t, engine, at(func() {}), "not a JSON value")
}

func TestContextValueHasALimit(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, note", m: "keyMatch(r.note, p.obj)"}, "p, x, *, read")
	expect(t, engine, with(ask("alice", "a", "read"), "note", strings.Repeat("x", 16<<10)), true)
	expectRefusal(t, engine, with(ask("alice", "a", "read"), "note", strings.Repeat("x", 16<<10+1)), "larger than 16384 bytes")
}

func TestMatcherThatPanicsDenies(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, ip", p: "net, eft", e: noDeny, m: "ipMatch(r.ip, p.net)"}, "p, 192.0.2.0/24, deny")
	request := ask("alice", "a", "read")
	expect(t, engine, with(request, "ip", "198.51.100.1"), true)
	expect(t, engine, with(request, "ip", "192.0.2.1"), false)
	expectRefusal(t, engine, with(request, "ip", "nowhere"), "not an IP address")
}

func TestRowsMayHoldRules(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, age", p: "rule, obj, act", m: "eval(p.rule) && " + sameTarget},
		"p, r.age >= 18, a, read\n"+`p, "r.sub in ('bob', 'carol') || r.age > 60", a, write`)
	expect(t, engine, with(ask("alice", "a", "read"), "age", 18), true)
	expect(t, engine, with(ask("alice", "a", "read"), "age", 17), false)
	expect(t, engine, with(ask("bob", "a", "write"), "age", 17), true)
	expect(t, engine, with(ask("alice", "b", "write"), "age", 70), false)
}

func TestSubjectPriorityPutsTheNearestRowFirst(t *testing.T) {
	engine := load(t, conf{p: "sub, obj, act, eft", e: bySubject}, `
		p, staff, a, read, allow
		p, interns, a, read, deny
		p, alice, a, read, allow
		g, interns, staff
		g, alice, interns
		g, alice, club
		g, bob, interns
		g, carol, staff`)
	for subject, want := range map[string]bool{"alice": true, "bob": false, "carol": true, "dave": false} {
		expect(t, engine, ask(subject, "a", "read"), want)
	}
}

func TestItemReplacesADefaultWhole(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, dom", m: `r.dom == "north" && ` + rolesOrEveryone}, "p, permission:x, a, read")
	request := with(ask("alice", "a", "read", "x"), "domain", "north")
	batch := engine.Batch(authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}, false)
	var got []bool
	for _, item := range []authzen.Item{{}, {Subject: &authzen.Subject{Type: "user", ID: "alice"}}, {Context: map[string]any{}}, {}} {
		got = append(got, batch.Decide(item).Allowed)
	}
	if diff := cmp.Diff([]bool{true, false, false, true}, got); diff != "" {
		t.Errorf("decisions (-want +got):\n%s", diff)
	}
}

// readCounter counts how often a context value is read.
type readCounter struct{ reads *int }

func (c readCounter) MarshalJSON() ([]byte, error) {
	*c.reads++
	return []byte(`"north"`), nil
}

func TestBatchReadsItsDefaultsOnce(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, dom"}, "p, permission:x, a, read")
	permissions, reads := []string{"x"}, 0
	request := with(ask("alice", "a", "read", permissions...), "domain", readCounter{&reads})
	batch := engine.Batch(authzen.Item{Subject: &request.Subject, Action: &request.Action, Context: request.Context}, false)
	for i := range 3 {
		if !batch.Decide(authzen.Item{Resource: &request.Resource}).Allowed {
			t.Fatalf("item %d: got a denial, want the permissions as first read", i)
		}
		permissions[0] = "y"
	}
	if reads != 1 {
		t.Errorf("got %d reads of the context, want 1", reads)
	}
}

func TestMemoryDoesNotGrowWithCallersDomainsOrPaths(t *testing.T) {
	engine := load(t, conf{
		r: "sub, dom, obj, act", p: "sub, dom, obj, act", g: "_, _, _",
		m: "g(r.sub, p.sub, r.dom) && keyMatch(r.dom, p.dom) || regexMatch(p.obj, r.obj) || keyMatch4(r.obj, p.obj)",
	}, "p, admin, *, /a/{id}, read\ng, alice, admin, *")
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	var callers sync.WaitGroup
	for worker := range 4 {
		callers.Go(func() {
			for i := range 2500 {
				name := fmt.Sprintf("n%d-%d", worker, i)
				if engine.Decide(with(ask(name, name, "read", name), "domain", name), false).Allowed {
					t.Errorf("%s: got a yes, want a no", name)
				}
			}
		})
	}
	callers.Wait()
	if grown := heap() - before; grown > 200_000 {
		t.Errorf("got %d more bytes of heap after 10,000 callers, want under 200,000", grown)
	}
	runtime.KeepAlive(engine)
}
