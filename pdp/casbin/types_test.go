package casbin_test

import (
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/casbin"
)

func TestValueOfTheWrongTypeDoesNotSlipPastADenyRow(t *testing.T) {
	blocked := func(matcher string) *casbin.Engine {
		return load(t, conf{r: "sub, obj, act, zone", p: "zone, eft", e: noDeny, m: matcher}, "p, 7, deny")
	}
	request := ask("alice", "a", "read")
	engine := blocked("r.zone == p.zone")
	expect(t, engine, with(request, "zone", "8"), true)
	expect(t, engine, with(request, "zone", "7"), false)
	for _, zone := range []any{authzen.Number("7"), []any{"7"}, true} {
		expectRefusal(t, engine, with(request, "zone", zone), "must be a string")
	}
	expectRefusal(t, blocked("r.zone == 7"), with(request, "zone", "7"), "must be a number")
	expectRefusal(t, blocked("r.zone == true"), with(request, "zone", "true"), "must be true or false")
	expectRefusal(t, blocked(`r.zone in ("6", "7")`), with(request, "zone", 7), "must be a string")
	expectRefusal(t, blocked("g(r.zone, p.zone)"), with(request, "zone", 7), "must be a string")
}

func TestMemberOfTheWrongTypeDoesNotSlipPastADenyRow(t *testing.T) {
	in := func(country any) authzen.Request {
		return with(ask("850", "a", "read"), "env", map[string]any{
			"c": country, "geo": map[string]any{"c": country}, "list": []any{"1", country}, "home": "850", "banned": []any{"850"},
		})
	}
	for _, matcher := range []string{
		`p.c == "*" || r.env.c == p.c`, "p.c == r.env.geo.c", "(r.env.c) == (p.c)", `r.env.c in ("1", "850")`, "!(r.env.c != p.c)",
		"r.env.c == r.sub", "r.env.c == r.env.home", "r.env.c in r.env.banned", "p.c in r.env.list", "r.sub in (r.env.list)",
		`"x" + r.env.c == "x" + p.c`, `keyMatch(r.env.c + "/", "850/*")`, `keyGet("/850", "/*") == r.env.c`,
		"r.env.c == p.c || r.env.c == 0", "eval(p.rule)", `(r.env.c ?? "") == p.c`, `(r.act == "read" ? r.env.c : "") == p.c`,
	} {
		t.Run(matcher, func(t *testing.T) {
			engine := load(t, conf{r: "sub, obj, act, env", p: "c, rule, eft", e: noDeny, m: matcher}, "p, 850, r.env.c == p.c, deny")
			expect(t, engine, in("250"), true)
			expect(t, engine, in("850"), false)
			for _, country := range []any{850, []any{"850"}, map[string]any{"code": "850"}, true} {
				expectRefusal(t, engine, in(country), "which must be")
			}
		})
	}
}

func TestNumberIsRequiredBesideArithmetic(t *testing.T) {
	for _, matcher := range []string{"r.env.n == -2 + 6", "r.env.n + 1 == 5", "2 * 2 == r.env.n"} {
		engine := load(t, conf{r: "sub, obj, act, env", p: "eft", e: noDeny, m: matcher}, "p, deny")
		at := func(n any) authzen.Request { return with(ask("alice", "a", "read"), "env", map[string]any{"n": n}) }
		expect(t, engine, at(3), true)
		expect(t, engine, at(4), false)
		expectRefusal(t, engine, at("4"), "context.env.n, which must be a number")
	}
}

func TestMemberIsNeededOnlyByTheRowsThatReadIt(t *testing.T) {
	engine := load(t, conf{r: "sub, obj, act, env", p: "obj, rule", m: "r.obj == p.obj && eval(p.rule)"},
		"p, a, r.env.x == 1\np, b, r.env.y == 1")
	env := map[string]any{"x": 1}
	expect(t, engine, with(ask("alice", "a", "read"), "env", env), true)
	expectRefusal(t, engine, with(ask("alice", "b", "read"), "env", env), "the matcher failed")
}
