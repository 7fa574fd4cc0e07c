package casbin_test

import (
	"testing"

	"github.com/zentodo/zentodo/authzen"
)

func TestCallerSpelledLikeARoleGetsNoneOfItsRights(t *testing.T) {
	engine := load(t, withDeny, `
		p, admin, secret, read, allow
		p, staff, memo, read, allow
		p, *, notice, read, allow
		p, *, vote, cast, allow
		p, admin, vote, cast, deny
		p, permission:x, report, read, allow
		g, alice, admin
		g, admin, staff`)
	expect(t, engine, ask("alice", "secret", "read"), true)
	expect(t, engine, ask("alice", "memo", "read"), true)
	expectRefusal(t, engine, ask("admin", "secret", "read"), "spelled like a role")
	expectRefusal(t, engine, ask("admin", "memo", "read"), "spelled like a role")
	expectRefusal(t, engine, ask("staff", "memo", "read"), "spelled like a role")
	expect(t, engine, ask("admin", "notice", "read"), true)
	expect(t, engine, ask("admin", "report", "read", "x"), true)
	expect(t, engine, ask("admin", "vote", "cast"), false)
}

func TestCallerSpelledLikeARoleIsNotExemptFromADenial(t *testing.T) {
	engine := load(t, conf{p: "sub, obj, act, eft", e: noDeny, m: "!g(r.sub, p.sub) && " + sameTarget},
		"p, admin, a, read, deny\ng, alice, admin")
	expect(t, engine, ask("alice", "a", "read"), true)
	expect(t, engine, ask("admin", "a", "read"), false)
}

func TestGroupOfResourcesIsNotARole(t *testing.T) {
	engine := load(t, conf{m: "r.sub == p.sub && g(r.obj, p.obj)"}, "p, alice, alice, read\ng, diary, alice")
	expect(t, engine, ask("alice", "diary", "read"), true)
}

func TestAnonymousCallerKeepsTheRoleNamedForIt(t *testing.T) {
	engine := load(t, conf{}, "p, anonymous, a, read\np, staff, b, read\ng, staff, anonymous\ng, alice, staff")
	as := func(id, resource string) authzen.Request {
		request := ask(id, resource, "read")
		request.Subject.Type = "anonymous"
		return request
	}
	expect(t, engine, as("anonymous", "a"), true)
	expect(t, engine, as("staff", "b"), false)
}

func TestCallerSpelledLikeAPermissionGetsNoneOfItsRights(t *testing.T) {
	for _, matcher := range []string{"r.sub == p.sub", "g(r.sub, p.sub)", "keyMatch2(r.sub, p.sub)", "regexMatch(r.sub, p.sub)"} {
		engine := load(t, conf{m: matcher + " && " + sameTarget}, "p, permission:x, a, read\np, staff, b, read\ng, permission:y, staff")
		expect(t, engine, ask("alice", "a", "read", "x"), true)
		expect(t, engine, ask("alice", "a", "read", "xx", "X", "permission:x"), false)
		expect(t, engine, ask("permission:y", "b", "read"), false)
		for _, id := range []string{"permission:x", "permissions", "my-permission:x", "x"} {
			expect(t, engine, ask(id, "a", "read"), false)
		}
	}
}

func TestPermissionMayHaveRolesOrBeOne(t *testing.T) {
	engine := load(t, conf{p: "role, obj, act", m: "g(r.sub, p.role) && " + sameTarget},
		"p, staff, a, read\np, permission:y, b, read\ng, permission:x, staff\ng, bob, permission:y")
	expect(t, engine, ask("alice", "a", "read", "x"), true)
	expect(t, engine, ask("alice", "a", "read", "y", "staff"), false)
	expect(t, engine, ask("alice", "b", "read", "y"), true)
	expect(t, engine, ask("bob", "b", "read"), true)
}

func TestDenyRowOfTheCallerOrOfAnyPermissionWins(t *testing.T) {
	for _, effect := range []string{allowAndNoDeny, noDeny, byPriority, bySubject} {
		engine := load(t, conf{p: "sub, obj, act, eft", e: effect}, `
			p, alice, a, read, allow
			p, permission:reader, a, read, allow
			p, permission:suspended, a, read, deny
			p, bob, a, read, deny
			p, banned, a, read, deny
			g, permission:trial, banned`)
		expect(t, engine, ask("alice", "a", "read", "other"), true)
		expect(t, engine, ask("carol", "a", "read", "reader"), true)
		expect(t, engine, ask("bob", "a", "read", "reader"), false)
		expect(t, engine, ask("alice", "a", "read", "suspended"), false)
		expect(t, engine, ask("alice", "a", "read", "trial"), false)
		expect(t, engine, ask("carol", "a", "read", "reader", "suspended"), false)
		expect(t, engine, ask("carol", "a", "read", "suspended", "reader"), false)
	}
}

func TestPermissionGrantsOnlyThroughItsOwnAllowRow(t *testing.T) {
	// To this matcher, a permission is one more subject who is not bob.
	engine := load(t, conf{m: `r.sub != "bob" && ` + rolesOrEveryone}, "p, *, a, read\np, permission:x, b, read\ng, permission:y, staff")
	expect(t, engine, ask("alice", "a", "read"), true)
	expect(t, engine, ask("bob", "a", "read", "x", "y", "z"), false)
}

func TestPermissionDoesNotLiftTheMatchersOtherConditions(t *testing.T) {
	for _, condition := range []string{`!g(r.sub, "suspended")`, "r.sub != r.author", `!keyMatch(r.sub, "mal*")`, "r.sub == p.only", "eval(p.rule)"} {
		engine := load(t, conf{r: "sub, obj, act, author", p: "sub, only, rule", m: condition + " && g(r.sub, p.sub)"}, `
			p, permission:read, alice, r.sub != 'mallory'
			p, staff, alice, r.sub != 'mallory'
			g, permission:work, staff
			g, mallory, suspended`)
		for _, permission := range []string{"read", "work"} {
			expect(t, engine, with(ask("alice", "a", "read", permission), "author", "mallory"), true)
			expect(t, engine, with(ask("mallory", "a", "read", permission), "author", "mallory"), false)
		}
	}
}

func TestDenyRowOfAPermissionSeesTheRealCaller(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, author", p: "who, rule, eft", e: noDeny, m: "eval(p.rule)"},
		"p, permission:trial, r.sub == p.who && r.sub == r.author, deny")
	expect(t, engine, with(ask("bob", "a", "approve", "trial"), "author", "bob"), false)
	expect(t, engine, with(ask("bob", "a", "approve", "trial"), "author", "alice"), true)
	expect(t, engine, with(ask("bob", "a", "approve"), "author", "bob"), true)
}

func TestClauseForOneCallerHoldsOnAPermissionsRow(t *testing.T) {
	engine := load(t, conf{m: `r.sub == p.sub && r.obj == p.obj || r.sub == "root"`}, "p, permission:x, a, read")
	expect(t, engine, ask("root", "b", "read"), true)
	expect(t, engine, ask("alice", "b", "read", "x"), false)
}

func TestPermissionFitsNoPatternThatWasWrittenForOthers(t *testing.T) {
	engine := load(t, conf{m: "(g(r.sub, p.sub) || keyMatch2(r.sub, p.sub)) && " + sameTarget},
		"p, permission:x, a, read\np, .*admin, a, read\ng, permission:not-admin, staff")
	expect(t, engine, ask("alice", "a", "read", "x"), true)
	expect(t, engine, ask("alice", "a", "read", "not-admin"), false)
}

func TestCallerSpelledLikeARoleIsStillItselfToOtherConditions(t *testing.T) {
	for _, matcher := range []string{"g(r.sub, p.sub)", `g(r.sub, "admin")`} {
		engine := load(t, conf{r: "sub, obj, act, author", m: matcher + " || r.sub != r.author"}, "p, admin, a, read\ng, alice, admin")
		expect(t, engine, with(ask("admin", "a", "read"), "author", "bob"), true)
		expect(t, engine, with(ask("admin", "a", "read"), "author", "admin"), false)
	}
}

func TestPermissionDoesNotCostACallerItsPriority(t *testing.T) {
	engine := load(t, conf{p: "priority, sub, obj, act, eft", e: byPriority},
		"p, 10, *, a, read, deny\np, 2, alice, a, read, allow\ng, permission:x, staff")
	expect(t, engine, ask("alice", "a", "read", "x"), true)
	expect(t, engine, ask("bob", "a", "read", "x"), false)
}

func TestMalformedPermissionsGrantNothingAndEscapeNoDenyRow(t *testing.T) {
	holding := func(resource string, permissions any) authzen.Request {
		request := ask("alice", resource, "read")
		request.Subject.Properties = map[string]any{"permissions": permissions}
		return request
	}
	allowing := load(t, conf{}, "p, *, a, read\np, permission:x, b, read")
	denying := load(t, withDeny, "p, *, a, read, allow\np, permission:x, a, read, deny")
	expect(t, allowing, holding("b", []any{"w", "x"}), true)
	expect(t, denying, holding("a", nil), true)
	for _, malformed := range []any{"x", map[string]any{"x": true}, []any{[]any{"x"}}} {
		expect(t, allowing, holding("a", malformed), true)
		expect(t, allowing, holding("b", malformed), false)
		expectRefusal(t, denying, holding("a", malformed), "not a list of strings")
	}
}
