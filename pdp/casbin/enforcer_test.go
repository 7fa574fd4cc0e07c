package casbin_test

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	upstream "github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	stringadapter "github.com/casbin/casbin/v2/persist/string-adapter"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// The command line, which is parsed later, overrides these.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "400", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func oneOf(t *rapid.T, label string, choices ...string) string {
	return rapid.SampledFrom(choices).Draw(t, label)
}

func drawMatcher(t *rapid.T) string {
	conditions := rapid.Permutation([]string{
		oneOf(t, "subject test", "r.sub == p.sub", "g(r.sub, p.sub, r.dom)", "g(r.sub, p.sub, r.dom)", "p.sub != r.sub",
			`(g(r.sub, p.sub, r.dom) || g(r.sub, p.sub, "*"))`, `(p.sub == "*" || r.sub == p.sub)`, "keyMatch(r.sub, p.sub)"),
		oneOf(t, "domain test", "true", "p.dom == r.dom", "keyMatch(r.dom, p.dom)", "!(r.dom == p.dom)"),
		oneOf(t, "resource test", "r.obj == p.obj", "keyMatch(r.obj, p.obj)", "keyMatch2(r.obj, p.obj)", "keyMatch3(r.obj, p.obj)",
			"keyMatch4(r.obj, p.obj)", "keyMatch5(r.obj, p.obj)", "globMatch(r.obj, p.obj)", "regexMatch(r.obj, p.obj)",
			"!keyMatch(r.obj, p.obj)", "keyMatch(r.obj, p.obj) == false", "keyMatch(p.obj, r.obj)"),
		oneOf(t, "action test", "true", "r.act == p.act", "(r.act == p.act)", `r.act in ("read", p.act)`),
	}).Draw(t, "order")
	return strings.Join(conditions, " && ") + oneOf(t, "ending", "", "", "", ` || r.sub == "bob" && p.act == "read"`, ` ? true : r.act == "write"`)
}

// drawRows makes no circle of roles. Under subjectPriority no name
// has two roles: Casbin ranks such a name in the random order of a map.
func drawRows(t *rapid.T, effect string) string {
	names := []string{"alice", "bob", "staff", "admin", "root", "*"}
	domain := func() string { return oneOf(t, "domain", "north", "north", "south", "*", "n*") }
	var rows []string
	for range rapid.IntRange(1, 8).Draw(t, "p rows") {
		eft := "allow"
		if effect != anyAllow {
			eft = oneOf(t, "eft", "allow", "deny")
		}
		path := oneOf(t, "pattern", "/*", "/a", "/a/*", "/a/:id", "/a/{id}", "/{x}/{x}", "/ab?", "/a|/b", "/é?", "/a/b")
		rows = append(rows, strings.Join([]string{
			"p", oneOf(t, "subject", names...), domain(), path, oneOf(t, "action", "read", "write"), eft, oneOf(t, "rank", "1", "2", "10"),
		}, ", "))
	}
	for i, name := range names[:4] {
		for range rapid.IntRange(0, 2).Draw(t, "roles") {
			rows = append(rows, strings.Join([]string{"g", name, oneOf(t, "role", names[max(i+1, 2):5]...), domain()}, ", "))
			if effect == bySubject {
				break
			}
		}
	}
	return strings.Join(rows, "\n")
}

func TestDecisionsAreThoseOfCasbinsEnforcer(t *testing.T) {
	answers := map[bool]int{}
	rapid.Check(t, func(t *rapid.T) {
		c := conf{
			r: "sub, dom, obj, act",
			p: "sub, dom, obj, act, eft, " + oneOf(t, "last field", "priority", "note"),
			g: "_, _, _",
			e: oneOf(t, "effect", anyAllow, noDeny, allowAndNoDeny, byPriority, bySubject),
			m: drawMatcher(t),
		}
		rows := drawRows(t, c.e)
		t.Logf("%s\n%s", c, rows)
		engine := load(t, c, rows)
		parsed, err := model.NewModelFromString(c.String())
		if err != nil {
			t.Fatal(err)
		}
		enforcer, err := upstream.NewEnforcer(parsed, stringadapter.NewAdapter(rows))
		if err != nil {
			t.Fatal(err)
		}
		roles, _ := enforcer.GetAllRoles()

		for range 25 {
			subject := oneOf(t, "caller", "alice", "alice", "bob", "carol", "staff")
			domain := oneOf(t, "asked domain", "north", "north", "south", "new", "*")
			path := oneOf(t, "path", "/", "/a", "/a/a", "/a/b", "/a/b/c", "/b", "/a?x", "/é")
			action := oneOf(t, "asked action", "read", "write")
			want, err := enforcer.Enforce(subject, domain, path, action)
			if err != nil {
				t.Fatal(err)
			}
			if want && slices.Contains(roles, subject) {
				want, _ = enforcer.Enforce("stranger", domain, path, action)
			}
			expect(t, engine, with(ask(subject, path, action), "domain", domain), want)
			answers[want]++
		}
	})
	if answers[true]*10 < answers[false] {
		t.Errorf("got %d yeses and %d noes, want at least one yes to ten noes", answers[true], answers[false])
	}
}
