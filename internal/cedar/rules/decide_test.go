package rules_test

import (
	"fmt"
	"math"
	"net/netip"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
)

func TestRequestsReachCedarAsDocumented(t *testing.T) {
	cycle := object{}
	cycle["again"] = cycle
	for _, c := range []struct {
		name, rules string
		change      func(*authzen.Request)
		want        bool
	}{
		{"no rules deny", "// nothing", nil, false},
		{"the parts are entities", permitWhen(`principal == user::"bob" && action == Action::"read" && resource == doc::"memo"`), nil, true},
		{"the action is in the resource's namespace", permitWhen(`action == App::Action::"read" && resource.status == "final"`),
			func(r *authzen.Request) { r.Resource = authzen.Resource{Type: "App::Doc", ID: "plan"} }, true},
		{"and in no other", `permit (principal, action == Action::"read", resource);`, func(r *authzen.Request) { r.Resource.Type = "App::Doc" }, false},
		{"an action group admits its member", `permit (principal, action in Action::"look", resource);`, nil, true},
		{"but == does not", `permit (principal, action == Action::"look", resource);`, nil, false},
		{"hierarchies and tags", permitWhen(`principal in group::"staff" && principal.getTag("desk") == "north" && group::"legal".floor == 2`), as("ann", ""), true},
		{"files may use escapes", permitWhen(`principal.boss.level == 3 && principal.home.isIpv4()`), as("7", ""), true},

		{"properties lie over attributes", permitWhen(`principal.role == "admin" && principal.level == 3`), sending(object{"role": "admin"}), true},
		{"also where the entity is named", permitWhen(`user::"bob".role == "admin"`), sending(object{"role": "admin"}), true},
		{"null erases nothing", permitWhen(`principal.role == "viewer" && principal.level == 3`), sending(object{"role": nil, "level": (*int)(nil)}), true},
		{"null is absent everywhere", permitWhen(`!(principal has left) && principal.x == [{"a": 1}]`), sending(object{"x": []any{nil, object{"a": 1, "b": nil}}}), true},
		{"Go values are their JSON", permitWhen(`principal.a == ["x"] && principal.b == 2 && principal.c == decimal("0.5") && principal.d == "::1" && principal.e == {"N": 1}`),
			sending(object{"a": []string{"x"}, "b": 2.0, "c": float32(0.5), "d": netip.IPv6Loopback(), "e": struct{ N uint8 }{1}}), true},
		{"a value that is not JSON denies", permitWhen("true") + forbidWhen(`principal has x`), sending(object{"x": math.NaN()}), false},
		{"a value without an end denies", permitWhen("true") + forbidWhen(`principal has x`), sending(object{"x": cycle}), false},
		{"__entity in a request is data", permitWhen(`principal.x == {"__entity": {"type": "user", "id": "bob"}}`),
			sending(object{"x": object{"__entity": object{"type": "user", "id": "bob"}}}), true},
		{"__extn in a request is data", permitWhen(`principal.x["__extn"].fn == "ip"`), sending(object{"x": object{"__extn": object{"fn": "ip", "arg": "::1"}}}), true},

		{"id defaults to the id", permitWhen(`principal.id == "bob"`), nil, true},
		{"an integer id is a Long", permitWhen(`principal.id == 7 && principal == user::"7"`), as("7", ""), true},
		{"a key is a string", permitWhen(`principal.id == "8"`), as("8", ""), true},
		{"a keyed entity may have another id", permitWhen(`principal.id == "morty@the-citadel.com"`), as("pid-1", ""), true},
		{"a stranger has an id", permitWhen(`principal.id == "zed"`), as("zed", ""), true},
		{"identity stands in for an id that is not stored", permitWhen(`principal == user::"pid-1"`), as("morty@the-citadel.com", "pid-1"), true},
		{"but not for one that is", permitWhen(`principal == user::"pid-1"`), as("bob", "pid-1"), false},

		{"context.action is the action's properties", permitWhen(`context.action == {"soft": true} && context.ip == "::1"`), func(r *authzen.Request) {
			r.Action.Properties, r.Context = object{"soft": true}, object{"ip": "::1", "action": object{"hard": true}}
		}, true},
		{"and cannot be forged", permitWhen(`context.action == {} && context == {"action": {}}`), func(r *authzen.Request) { r.Context = object{"action": object{"soft": true}} }, true},
		{"the context has no id", permitWhen(`context has id`), nil, false},

		{"one entity gains nothing as the resource", permitWhen(`principal.role == "admin"`), onHimself(object{"role": "admin"}), false},
		{"nor a new attribute", permitWhen(`principal has admin`), onHimself(object{"admin": true}), false},
		{"nor by another way to itself", permitWhen(`user::"bob".role == "admin"`), onHimself(object{"role": "admin"}), false},
		{"nor slips a forbid", permitWhen("true") + forbidWhen(`principal.level == 3`), onHimself(object{"level": 4}), false},
		{"a change denies even where it would not matter", permitWhen(`principal has role`), onHimself(object{"role": "admin"}), false},
		{"the same value is no change", permitWhen(`principal.level == 3`), onHimself(object{"level": authzen.Number("3.0")}), true},
		{"what only the resource is asked may change", permitWhen(`resource.role == "admin" && principal.level == 3`), onHimself(object{"role": "admin"}), true},
		{"a rule for another action reads nothing", permitWhen("true") + `permit (principal, action == Action::"write", resource) when { principal has role };`,
			onHimself(object{"role": "admin"}), true},

		{"a failing forbid denies", permitWhen("true") + forbidWhen(`principal.level > 5`), sending(object{"level": "9"}), false},
		{"a failing permit leaves the others", permitWhen(`principal.missing`) + permitWhen("true"), nil, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := office.with(c.rules).load(t).Decide(bobReadsMemo(c.change), false)
			if got.Allowed != c.want || got.Context != nil {
				t.Errorf("got %+v, want %v and no context", got, c.want)
			}
		})
	}
}

func TestExplanationsGiveTheReasonAndTheRules(t *testing.T) {
	named := func(id, rule string) string { return fmt.Sprintf("@id(%q) %s", id, rule) }
	at := func(id string, line int) authzen.Rule { return authzen.Rule{ID: id, File: "rules.cedar", Line: line} }
	for _, c := range []struct {
		rules  string
		change func(*authzen.Request)
		want   authzen.Decision
	}{
		{named("a", permitWhen("true")) + permitWhen("false") + permitWhen("true"), nil,
			authzen.Explained(true, `Permitted by rules "a" and "rules.cedar#3".`, at("a", 1), at("rules.cedar#3", 3))},
		{permitWhen("true") + named("b", forbidWhen("true")), nil, authzen.Explained(false, `Forbidden by rule "b".`, at("b", 2))},
		{permitWhen("false") + forbidWhen("false"), nil, authzen.Explained(false, "No rule permits this: rule \"rules.cedar#1\" needs `false`, which is false.")},
		{"", nil, authzen.Explained(false, `No rule permits this: the subject type "user" is unknown to the rules, `+
			`the action "read" is unknown to the rules and the resource type "doc" is unknown to the rules.`)},
		{permitWhen("true") + named("c", forbidWhen("principal.role > 1")), nil,
			authzen.Explained(false, `Denied because the forbid rule "c" failed: type error: expected comparable value, got string.`, at("c", 2))},
		{named("d", permitWhen("resource.owner == 1")), nil,
			authzen.Explained(false, "No rule permits this, and rule \"d\" failed at `resource.owner == 1`: the resource does not have the attribute `owner`.", at("d", 1))},
		{named("e", permitWhen("principal has role")), onHimself(object{"role": "admin"}),
			authzen.Explained(false, `Denied because the subject is also the resource, whose property "role" would change what rule "e" reads on the principal.`, at("e", 1))},
		{permitWhen("principal.x"), sending(object{"x": func() {}}), authzen.Explained(false, "Denied because subject.properties.x: a func() is not JSON.")},
	} {
		got := office.with(c.rules).load(t).Decide(bobReadsMemo(c.change), true)
		delete(got.Context, "unmet") // The PDP's tests cover it.
		rules := c.want.Context["rules"].([]authzen.Rule)
		for i, rule := range rules {
			rules[i].Text = strings.Split(c.rules, "\n")[rule.Line-1]
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s(-want +got):\n%s", c.rules, diff)
		}
	}
}

func TestPropertiesLastForOneRequest(t *testing.T) {
	engine := office.with(permitWhen(`principal.role == "admin" || user::"bob".role == "admin" || context has pass`)).load(t)
	var clients sync.WaitGroup
	for range 4 {
		clients.Go(func() {
			for i := range 600 {
				change := []func(*authzen.Request){nil, sending(object{"role": "admin"}), nil, func(r *authzen.Request) { r.Context = object{"pass": 1} }}[i%4]
				if got, want := engine.Decide(bobReadsMemo(change), false).Allowed, change != nil; got != want {
					t.Errorf("request %d: got %v, want %v", i, got, want)
					return
				}
			}
		})
	}
	clients.Wait()
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestABatchConvertsItsDefaultsOnce(t *testing.T) {
	list := make([]any, 20_000)
	for i := range list {
		list[i] = fmt.Sprint("element ", i)
	}
	large := object{"list": list, "text": strings.Repeat("x", 4<<20)}
	shared := bobReadsMemo(func(r *authzen.Request) { r.Subject.Properties, r.Context = large, large })
	engine := office.with(permitWhen(`principal.list.contains("element 1") && principal.text != "" &&
		context.list.contains("element 2") && context.text != "" && context.action.n == resource.n`)).load(t)

	batch := engine.Batch(authzen.Item{Subject: &shared.Subject, Context: shared.Context}, false)
	allocated := allocatedBy(func() {
		for i := range authzen.MaxBatchItems {
			item := authzen.Item{
				Action:   &authzen.Action{Name: fmt.Sprint(i), Properties: object{"n": i}},
				Resource: &authzen.Resource{Type: "user", ID: []string{"bob", "7"}[i%2], Properties: object{"n": i + i%3}},
			}
			if got, want := batch.Decide(item), i%3 == 0; got.Allowed != want {
				t.Fatalf("item %d: got %+v, want %v", i, got, want)
			}
		}
	})
	if limit := uint64(100 << 20); allocated > limit {
		t.Errorf("got %d bytes allocated, want at most %d", allocated, limit)
	}
}
