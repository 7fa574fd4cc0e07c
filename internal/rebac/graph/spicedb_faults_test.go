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
