package graph

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

// Each relation takes another choice of alternatives. Each alternative is stored on
// an object of its own, with terms that show a misreading: in memory, SpiceDB skips
// a relationship whose caveat it does not expect.
func TestExactlyTheRelationsThatSpiceDBMisreadsAreRefused(t *testing.T) {
	t.Parallel()
	p := peer{t, spicedbtest.Start(t)}
	const preamble = "use expiration\ncaveat lit(on bool) { on }\ndefinition team { relation member: team\nrelation admin: team; }\n"
	const on, expired = `[lit:{"on":true}]`, "[expiration:2001-01-01T00:00:00Z]"
	alternatives := [][2]string{
		{"team", "team:a"}, {"team with lit", "team:a" + on}, {"team with expiration", "team:a" + expired},
		{"team:* with expiration", "team:*" + expired}, {"team#admin", "team:a#admin"},
		{"team#member", "team:a#member"}, {"team#member with lit", "team:a#member" + on}, {"team#member with expiration", "team:a#member" + expired},
	}
	definitions, rows := map[string]string{}, map[string][]tuple.Stored{}
	schema := preamble
	for choice := 1; choice < 1<<len(alternatives); choice++ {
		name := fmt.Sprint("doc", choice)
		var subjects []string
		for i, alternative := range alternatives {
			if choice>>i&1 == 1 {
				subjects = append(subjects, alternative[0])
				rows[name] = append(rows[name], must(tuple.ParseStored(fmt.Sprintf("%s:%d#guest@%s", name, i, alternative[1]))))
			}
		}
		definitions[name] = "definition " + name + " { relation guest: " + strings.Join(subjects, " | ") + "; }\n"
		schema += definitions[name]
	}
	p.post("schema/write", fields{"schema": schema})
	for name, definition := range definitions {
		p.write(rows[name])
		view := graphOf(t, preamble+definition, spellRows(rows[name])).view
		for _, set := range []string{"", "member"} {
			refusal := view.policy.CheckForSpiceDB()
			if set != "" {
				refusal = view.policy.CheckQuestionForSpiceDB(name, "guest", "team", set, nil)
			}
			var items []fields
			var want []bool
			for _, r := range rows[name] {
				items = append(items, fields{"resource": peerObject(name, r.ResourceID), "permission": "guest", "subject": peerSubject("team", "a", set)})
				q := Query{ResourceType: name, ResourceID: r.ResourceID, Permission: "guest", SubjectType: "team", SubjectID: "a", SubjectRelation: set}
				want = append(want, must(view.Check(t.Context(), q)).Allowed)
			}
			var got []bool
			for _, pair := range p.ask("checkbulk", fields{"items": items})[0].Pairs {
				got = append(got, pair.Item.isYes())
			}
			// These do not show here. A wildcard must not have expired, as in the next test. A set
			// that is skipped in memory is found by a second query, where SQL would drop its caveat.
			hidden := refusal != nil && (strings.Contains(refusal.Error(), "`team:*`") || strings.Contains(refusal.Error(), "caveat of the set"))
			if slices.Equal(got, want) != (refusal == nil) && !hidden {
				t.Errorf("%sfor the set %q: got %v from SpiceDB, %v here, and the refusal %v; want a refusal just where they differ", definition, set, got, want, refusal)
			}
		}
	}
}

func TestASetIsRefusedWhereSpiceDBLetsAWildcardCoverIt(t *testing.T) {
	t.Parallel()
	p := peer{t, spicedbtest.Start(t)}
	const schema = "definition team { relation member: team; }\ndefinition doc { relation guest: team:*\nrelation owner: team#member\npermission view = guest + owner; }"
	const line = "doc:a#guest@team:*"
	p.post("schema/write", fields{"schema": schema})
	p.write([]tuple.Stored{must(tuple.ParseStored(line))})
	view := graphOf(t, schema, line).view
	q := Query{ResourceType: "doc", ResourceID: "a", Permission: "view", SubjectType: "team", SubjectID: "a", SubjectRelation: "member"}
	if theirs, ours := p.checks(q, []string{"a"})[0], must(view.Check(t.Context(), q)); !theirs.Allowed || ours.Allowed {
		t.Errorf("got %+v from SpiceDB and %+v here, want a yes and a no", theirs, ours)
	}
	for permission, want := range map[string]bool{"view": true, "owner": false} {
		if err := view.policy.CheckQuestionForSpiceDB("doc", permission, "team", "member", nil); (err != nil) != want {
			t.Errorf("%s: got the refusal %v, want one: %v", permission, err, want)
		}
	}
}

func TestTheSpellingsThatSpiceDBMisreadsAreRefused(t *testing.T) {
	t.Parallel()
	post := startSpiceDB(t)
	const doc, user = `{"objectType": "doc", "objectId": "1"}`, `{"object": {"objectType": "user", "objectId": "1"}}`
	// Parameters, an expression, a context for which it holds here, and the words of the refusal.
	for i, c := range [][4]string{
		{"ip ipaddress", "ip.in_cidr('2001:db8::/32')", `{"ip": "2001:db8::1%eth0"}`, "zone"},
		{"ip ipaddress, all list<ipaddress>", "ip in all", `{"ip": "fe80::1", "all": ["fe80::1%eth0"]}`, "zone"},
		{"ip ipaddress", "ip.in_cidr('::ffff:192.168.0.0/112')", `{"ip": "192.168.1.1"}`, "IPv6 form"},
		{"ip ipaddress", "['::ffff:c0a8:0/112'].exists(r, ip.in_cidr(r))", `{"ip": "192.168.1.1"}`, "IPv6 form"},
		{"ip ipaddress, r string", "ip.in_cidr(r)", `{"ip": "::ffff:192.168.1.1", "r": "::ffff:192.168.0.0/112"}`, "IPv6 form"},
		{"ip ipaddress, m map<int>", "m.exists(r, ip.in_cidr(r))", `{"ip": "192.168.1.1", "m": {"::ffff:192.168.0.0/112": 1}}`, "IPv6 form"},
		{"ip ipaddress, r string", "ip.in_cidr(r + '/112')", `{"ip": "192.168.1.1", "r": "::ffff:192.168.0.0"}`, "whole ranges"},
		{"ip ipaddress, a any", "ip.in_cidr(a[0] + a[1])", `{"ip": "192.168.1.1", "a": ["::ffff:192.168.0.0", "/112"]}`, "whole ranges"},
		{"a map<timestamp>, b map<timestamp>", "a.isSubtreeOf(b)", `{"a": {"t": "2030-01-01T12:00:00Z"}, "b": {"t": "2030-01-01T14:00:00+02:00"}}`, "offset"},
		{"t timestamp", "string(t) == '2030-01-01T12:00:00Z'", `{"t": "2030-01-01T14:00:00+02:00"}`, "offset"},
		{"t timestamp", "t == timestamp('2030-01-01T12:00:00Z')", `{"t": "2030-01-01T14:00:00+02:00"}`, ""},
		{"ip ipaddress, r string, n int", "ip.in_cidr(r) && n + 1 == 2", `{"ip": "::ffff:192.168.1.1", "r": "192.168.0.0/16", "n": 1}`, ""},
		{"s string, r string", "s + r != ''", `{"s": "fe80::1%eth0", "r": "::ffff:192.168.0.0/112"}`, ""},
	} {
		schema := fmt.Sprintf("caveat c%d(%s) { %s }\ndefinition user {}\ndefinition doc { relation banned: user | user with c%[1]d }", i, c[0], c[1])
		policy, asked := must(load(schema, "")), must(decodeContext(c[2]))
		wantAccepted(t, post, schema)
		const write = `{"updates": [{"operation": "OPERATION_%s", "relationship": {"resource": %s, "relation": "banned", "subject": %s, "optionalCaveat": {"caveatName": "c%d"}}}]}`
		post("relationships/write", write, "TOUCH", doc, user, i)
		reply := post("permissions/check", `{"consistency": {"fullyConsistent": true}, "resource": %s, "permission": "banned", "subject": %s, "context": %s}`, doc, user, c[2])
		post("relationships/write", write, "DELETE", doc, user, i)
		if got, want := reply.Permissionship, map[bool]string{true: "PERMISSIONSHIP_HAS_PERMISSION", false: "PERMISSIONSHIP_NO_PERMISSION"}[c[3] == ""]; got != want {
			t.Errorf("%q: got %+v from SpiceDB, want %s", c, reply, want)
		}
		if got, err := policy.Caveats[fmt.Sprint("c", i)].Evaluate(t.Context(), nil, asked); !got.Holds {
			t.Errorf("%q: got %+v and the error %v here, want a yes", c, got, err)
		}
		refusal := policy.CheckForSpiceDB()
		if refusal == nil {
			refusal = policy.CheckQuestionForSpiceDB("doc", "banned", "user", "", asked)
		}
		if (refusal == nil) != (c[3] == "") || refusal != nil && !strings.Contains(refusal.Error(), c[3]) {
			t.Errorf("%q: got the refusal %v", c, refusal)
		}
	}
}

func TestPermissionsThatSpiceDBsCacheMixesUpAreRefused(t *testing.T) {
	t.Parallel()
	p := peer{t, spicedbtest.Start(t)}
	const line = "doc:a#viewer@user:a\ndoc:a#banned@user:a"
	// No two rules have the same text in SpiceDB: the mix-up does not show after a schema is written twice.
	for rule, mixed := range map[string]bool{"viewer - (banned + muted)": true, "viewer - muted - banned": true, "reader - (muted + banned)": true, "viewer - barred": false} {
		policy := must(load(`definition user {}
definition doc {
	relation viewer: user
	relation banned: user
	relation muted: user
	permission reader = viewer
	permission barred = banned + muted
	permission flagged = viewer & (banned + muted)
	permission view = `+rule+"\n}", line))
		p.post("schema/write", fields{"schema": must(policy.SpiceDB())})
		p.write(slices.Collect(policy.Relationships()))
		p.checks(Query{ResourceType: "doc", Permission: "flagged", SubjectType: "user"}, []string{"a"})
		got := p.checks(Query{ResourceType: "doc", Permission: "view", SubjectType: "user"}, []string{"a"})[0]
		if refusal := policy.CheckForSpiceDB(); got.Allowed != mixed || (refusal != nil) != mixed {
			t.Errorf("%s: got %+v from SpiceDB for a banned user, and the refusal %v; want a yes and a refusal: %v", rule, got, refusal, mixed)
		}
	}
}
