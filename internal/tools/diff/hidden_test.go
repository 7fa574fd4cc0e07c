package diff_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/diff"
)

// sample makes a folder whose facts are few: most come at run time, or with a request.
func (c *chooser) sample() fstest.MapFS {
	test := func() string {
		return "(" + c.next().pick(`true`, `principal.level > 1`, `principal.level == 1`, `principal.level == 3`, `resource.cents < principal.level`,
			`resource.cents > 1`, `resource.kind == 1 && resource.cents == 2`, `resource.kind == principal.level`, `resource.owner == principal.id`,
			`principal.badge == 1 && principal.level == 1`, `context.n < 5`, `principal in team::"x"`, `principal in group::"g".member`,
			`principal in group::"g".member && principal.level == 2`, `resource has view && principal in resource.view`,
			`resource has viewer && principal in resource.viewer`, `principal in doc::"a".view`, `user::"ann" in group::"h".member`, `user::"root".level == 3`) + ")"
	}
	var rules string
	for range 2 {
		d := c.next()
		rules += fmt.Sprintf("%s (principal is user, action == Action::%q, resource is %s) when { %s && %s%s };\n",
			d.pick("permit", "permit", "permit", "forbid"), d.pick("view", "pay"), d.pick("doc", "expense"), test(), c.next().pick("", "", "!"), test())
	}
	files := map[string]string{
		"rules.cedar": rules,
		"schema.zed": fmt.Sprintf(`use expiration
			caveat small(n int) { %s }
			definition user {}
			definition group { relation member: user | group#member }
			definition doc {
				relation parent: doc
				relation owner: user
				relation viewer: user | user with small | user with expiration | group#member
				relation banned: user | group#member
				permission edit = %s
				permission view = %s
			}`, c.next().pick("n < 5", "n<5", "n > 5"), c.next().pick("owner", "owner - banned", "owner + parent->edit", "nil"),
			c.next().pick("owner + viewer - banned", "viewer + owner - banned", "owner + viewer", "edit + viewer", "viewer - edit", "viewer & owner", "viewer + parent.all(edit)")),
		"relationships.txt": c.next().pick("", "doc:a#viewer@user:ann", "doc:a#viewer@group:g#member", "doc:a#parent@doc:b", "doc:a#banned@group:h#member",
			"doc:a#viewer@user:ann[expiration:2200-01-01T00:00:00Z]", "group:g#member@group:h#member"),
		"entities.json": fmt.Sprintf(`[{"uid": %s, "attrs": {"level": %s}, "parents": [%s]}, {"uid": %s, "attrs": {}, "parents": [%s]}, {"uid": %s, "attrs": {"kind": %s}, "parents": []}]`,
			uid("user:ann"), c.next().pick("1", "2"), c.next().pick("", uid("team:x")),
			uid("team:y"), c.next().pick("", uid("team:x")), uid("expense:a"), c.next().pick("1", "2")),
	}
	folder := fstest.MapFS{}
	for name, text := range files {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return folder
}

// hiddenFacts returns files with what an application might write.
func hiddenFacts(d dice, usersAreWritable bool) fstest.MapFS {
	var lines string
	for range 8 {
		user := "user:" + d.pick("ann", "ann", "bob")
		doc := "doc:" + d.pick("a", "b")
		lines += d.pick(doc+"#owner@"+user, "doc:b#viewer@"+user, doc+"#banned@"+user, "doc:c#viewer@"+user+"[small]",
			"group:g#member@"+user, "group:h#member@"+user, "doc:b#parent@doc:a", "doc:b#viewer@group:h#member") + "\n"
	}
	facts := fstest.MapFS{"written/relationships.txt": {Data: []byte(lines)}}
	if usersAreWritable {
		facts["written/entities.json"] = &fstest.MapFile{Data: fmt.Appendf(nil, `[{"uid": %s, "attrs": {"level": %s}, "parents": [%s]}, {"uid": %s, "attrs": {"level": 3}, "parents": []}]`,
			uid("user:bob"), d.pick("1", "2", "3"), d.pick("", uid("team:x"), uid("team:y")), uid("user:root"))}
	}
	return facts
}

// hiddenRequests bring only what the stored entities lack.
func hiddenRequests(usersAreWritable bool) (all []authzen.Request) {
	subjects := []authzen.Subject{{Type: "user", ID: "ann"}, {Type: "user", ID: "ann", Properties: map[string]any{"badge": 1}}}
	if usersAreWritable {
		subjects = append(subjects, authzen.Subject{Type: "user", ID: "bob"})
	}
	for _, subject := range subjects {
		for _, action := range []string{"view", "edit", "pay"} {
			for _, resource := range [][2]string{{"doc", "a"}, {"doc", "b"}, {"doc", "c"}, {"expense", "a"}} {
				for n := range 3 {
					all = append(all, authzen.Request{
						Subject: subject, Action: authzen.Action{Name: action}, Context: map[string]any{"n": 4 * n},
						Resource: authzen.Resource{Type: resource[0], ID: resource[1], Properties: map[string]any{"cents": n, "owner": "ann"}},
					})
				}
			}
		}
	}
	return all
}

func TestNoAllClearIsGivenWhereHiddenFactsOrRequestsChangeAnAnswer(t *testing.T) {
	t.Parallel()
	const seeds = 400
	cleared := 0
	for seed := range uint64(seeds) {
		first, d := &chooser{seed: seed}, dice{rand.New(rand.NewPCG(seed, 0))}
		old := first.sample()
		next := (&chooser{seed: seed, edited: map[uint64]bool{1 + d.Uint64N(first.made): true}}).sample()
		config, usersAreWritable := diff.Config{Old: diff.Folder{Name: "old", Files: old}, New: diff.Folder{Name: "new", Files: next}}, seed%2 == 0
		if maps.EqualFunc(old, next, func(a, b *fstest.MapFile) bool { return string(a.Data) == string(b.Data) }) {
			continue
		} else if usersAreWritable {
			config.Writable = []string{"user"}
		}
		summary, err := diff.Summarize(t.Context(), config)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		} else if summary.Differs() {
			continue
		}
		cleared++
		for range 4 {
			hidden := hiddenFacts(d, usersAreWritable)
			was, is := maps.Clone(hidden), maps.Clone(hidden)
			maps.Copy(was, old)
			maps.Copy(is, next)
			before, after := decider(t, was), decider(t, is)
			for _, q := range hiddenRequests(usersAreWritable) {
				if before(q) != after(q) {
					t.Fatalf("seed %d: got the all-clear, but the answer to %+v is no longer %t\n%s", seed, q, before(q), sideBySide(was, is))
				}
			}
		}
	}
	if cleared < seeds/20 {
		t.Errorf("got %d all-clears to check, want %d or more", cleared, seeds/20)
	}
}
