package diff

import (
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

// A random folder is made of choices, so that an edit is a few other choices.
type chooser struct {
	base, edit *rand.Rand
}

func (c chooser) of(options ...string) string {
	choice := c.base.IntN(1 << 20)
	if c.edit != nil && c.edit.IntN(30) == 0 {
		choice = c.edit.IntN(1 << 20)
	}
	return options[choice%len(options)]
}

var randomTests = []string{
	`true`, `resource.owner == principal`, `resource has level`, `resource.level < 2`, `principal.level <= resource.level`,
	`principal.dept == resource.dept`, `principal has dept`, `resource.dept like "a*"`, `resource.tags.contains(principal.dept)`,
	`principal.tags.containsAny(resource.tags)`, `principal.tags.containsAll(resource.tags)`, `principal.tags.contains(resource.dept)`,
	`resource.tags.isEmpty()`, `principal in Team::"t0"`, `principal in resource.team`, `resource in Team::"t1"`, `resource.owner in Team::"t0"`,
	`resource.owner.level == principal.level`, `resource.owner.level == 1`, `resource.level + principal.level > 2`, `resource == doc::"0"`,
	`principal == user::"1"`, `principal in resource.view`, `principal in folder::"0".view`, `resource.owner in resource.view`,
	`(resource has view && principal in resource.view)`, `(resource has folder.view && principal in resource.folder.view)`, `resource has view`,
	`principal in resource.folder.view`, `context.on`, `context has on`, `context.on == (resource.level == 1)`, `user::"0".level == 1`, `resource in principal.team`,
}

func (c chooser) folder() files {
	var rules, entities, relationships []string
	for range 3 {
		test := func() string { return c.of("", "", "!") + "(" + c.of(randomTests...) + ")" }
		rules = append(rules, fmt.Sprintf(`%s (principal is user, action == Action::%q, resource is doc) when { %s %s %s };`,
			c.of("permit", "permit", "permit", "forbid"), c.of("read", "read", "view"), test(), c.of("&&", "||"), test()))
	}
	uid := func(entityType, id string) string { return fmt.Sprintf(`{"type":%q,"id":%q}`, entityType, id) }
	user := func() string { return c.of("0", "1", "2", "3") }
	for id := range 4 {
		for _, entityType := range []string{"user", "doc"} {
			entities = append(entities, fmt.Sprintf(`{"uid":%s,"parents":[%s],"attrs":{%s%s%s"owner":{"__entity":%s},"team":{"__entity":%s},"folder":{"__entity":%s}}}`,
				uid(entityType, fmt.Sprint(id)), c.of("", uid("Team", "t0"), uid("Team", "t1")),
				c.of("", `"level":1,`, `"level":1,`, `"level":2,`, `"level":"1",`), c.of("", `"dept":"a",`, `"dept":"ab",`, `"dept":"b",`),
				c.of("", `"tags":[],`, `"tags":["a"],`, `"tags":["a","b"],`, `"tags":"a",`),
				uid("user", user()), uid("Team", c.of("t0", "t1")), uid("folder", c.of("0", "1"))))
		}
		relationships = append(relationships,
			fmt.Sprintf("doc:%d#%s@user:%s", id, c.of("viewer", "banned"), user()), fmt.Sprintf("doc:%d#parent@folder:%s", id, c.of("0", "1")),
			fmt.Sprintf("folder:%d#viewer@%s", id%2, c.of("user:"+user(), "group:g#member", "group:h#member", "user:*")), "group:g#member@user:"+user())
	}
	entities = append(entities, fmt.Sprintf(`{"uid":%s,"attrs":{},"parents":[%s]}`, uid("Team", "t1"), c.of("", uid("Team", "t0"))))
	return files{
		"rules.cedar": strings.Join(rules, "\n"), "entities.json": "[" + strings.Join(entities, ",\n") + "]",
		"relationships.txt": strings.Join(slices.Compact(slices.Sorted(slices.Values(relationships))), "\n"),
		"schema.zed": `definition user {} definition group { relation member: user }
			definition folder { relation viewer: user | user:* | group#member
				permission view = viewer }
			definition doc { relation parent: folder relation viewer: user relation banned: user
				permission view = ` + c.of("viewer + parent->view", "(viewer + parent->view) - banned", "viewer & parent->view") + " }",
	}
}

type asked struct{ subject, action, resource string }

// evaluateAll returns each answer with context.on false, true and absent.
func evaluateAll(t *testing.T, folder files) map[asked][3]bool {
	loaded, err := pdp.New(t.Context(), pdp.Config{Policies: folder.fs(), Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	all := map[asked][3]bool{}
	for pair := range 16 {
		for _, action := range []string{"read", "view", "viewer"} {
			q, answers := asked{fmt.Sprint(pair / 4), action, fmt.Sprint(pair % 4)}, [3]bool{}
			for i, context := range []map[string]any{{"on": false}, {"on": true}, nil} {
				decision, err := loaded.Evaluate(t.Context(), authzen.Request{
					Subject: authzen.Subject{Type: "user", ID: q.subject}, Action: authzen.Action{Name: action},
					Resource: authzen.Resource{Type: "doc", ID: q.resource}, Context: context,
				})
				if err != nil {
					t.Fatal(err)
				}
				answers[i] = decision.Allowed
			}
			all[q] = answers
		}
	}
	return all
}

func TestChangesAreThoseThatEvaluatingEveryPairFinds(t *testing.T) {
	seen := map[Change]int{}
	for seed := range uint64(150) {
		old := chooser{base: rand.New(rand.NewPCG(seed, 1))}.folder()
		next := chooser{rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2))}.folder()
		was, is, lines, got := evaluateAll(t, old), evaluateAll(t, next), listed(t, old, next), map[asked]line{}
		for _, l := range lines {
			if l.Subject.Type == "user" && l.Resource.Type == "doc" {
				got[asked{l.Subject.ID, l.Action, l.Resource.ID}] = l
			}
		}
		if s := summarize(t, old, next); s.Gained+s.Lost+s.Changed != len(lines) {
			t.Fatalf("seed %d: the list has %d changes, and the summary says\n%s", seed, len(lines), s)
		}
		for q := range maps.Keys(was) {
			l, gains, loses := got[q], false, false
			for i := range was[q] {
				gains, loses = gains || is[q][i] && !was[q][i], loses || was[q][i] && !is[q][i]
			}
			right := map[Change]bool{"": !gains && !loses, Gained: !loses, Lost: !gains, Changed: true}[l.Change]
			if l.Change != "" && l.Before == "" {
				right = was[q] == [3]bool{loses, loses, loses} && is[q] == [3]bool{gains, gains, gains} && l.Change != Changed && right && gains != loses
			} else if l.Change != "" && !strings.Contains(l.Before+l.After, "context") {
				right = false // All else is stored, so it can be judged.
			}
			if seen[l.Change]++; !right {
				t.Errorf("seed %d: %v went from %v to %v, but got %+v\n%s\n\n%s", seed, q, was[q], is[q], l, old["rules.cedar"], next["rules.cedar"])
				break
			}
		}
	}
	if min(seen[Gained], seen[Lost]) < 50 {
		t.Errorf("the edits are too tame: %v", seen)
	}
}
