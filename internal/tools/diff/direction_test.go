package diff_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/diff"
	"github.com/zentodo/zentodo/pdp"
)

// chooser makes a folder. Each choice has dice of its own, so that an edit can
// throw one again and leave the others as they were.
type chooser struct {
	seed   uint64
	edited map[uint64]bool
	made   uint64
}

func (c *chooser) next() dice {
	c.made++
	stream := 2 * c.made
	if c.edited[c.made] {
		stream++
	}
	return dice{rand.New(rand.NewPCG(c.seed, stream))}
}

type dice struct{ *rand.Rand }

func (d dice) pick(choices ...string) string { return choices[d.IntN(len(choices))] }

func (d dice) test() string {
	return d.pick(
		`principal.level > 1`, `principal has level`, `principal.level >= resource.level`, `resource.level == 2`, `resource has level`,
		`resource.owner == principal`, `resource.owner.level < 2`, `resource.owner.level == principal.level`, `resource has owner`,
		`principal in team::"x"`, `principal in team::"all"`, `resource in doc::"a"`, `resource.owner in team::"x"`, `principal in resource.owner`,
		`principal in [team::"x", team::"y"]`, `principal is user in team::"all"`, `principal == resource`, `resource is doc`,
		`context.level > 1`, `context has level`, `context.level == resource.level`, `context.level + principal.level == 3`, `context.owner.level == 1`,
		`principal.roles.contains("a")`, `resource.roles.containsAny(principal.roles)`, `resource.roles.containsAll(principal.roles)`,
		`principal.id == "ann"`, `resource.id like "a*"`, `user::"ann".level == 1`, `action in Action::"look"`,
		`resource.hasTag("k")`, `principal.hasTag("k") && principal.getTag("k") == resource.level`,
		`(resource has view && principal in resource.view)`, `(!(resource has home.view) || principal in resource.home.view)`,
		`principal in folder::"f".view`, `principal in resource.view`, `principal in resource.home.view`, `resource.owner in folder::"g".view`,
		`principal in context.home.view`,
	)
}

func (c *chooser) rule() string {
	effect := c.next().pick("permit", "permit", "permit", "forbid")
	d := c.next()
	principal := d.pick("principal", "principal", "principal is user", "principal is service", `principal == user::"bob"`, `principal in team::"x"`, `principal == user::"named"`)
	action := d.pick("action", `action == Action::"view"`, `action == Action::"view"`, `action in Action::"look"`, `action in [Action::"view", Action::"edit"]`)
	resource := d.pick("resource", "resource is doc", "resource is doc", "resource is todo", "resource is folder", "resource is user", "resource is bot", `resource in doc::"a"`, `resource == todo::"a"`)
	if reach := d.IntN(2) == 0; reach && effect == "forbid" && resource == "resource" {
		effect = `@reach("everywhere") forbid`
	}
	a, b := "("+c.next().test()+")", "("+c.next().test()+")"
	return fmt.Sprintf("%s (%s, %s, %s) when { %s };\n", effect, principal, action, resource, c.next().pick("true", a, a, a, "!"+a, a+" && "+b, a+" || "+b, a+" && !"+b))
}

func uid(name string) string {
	entityType, id, _ := strings.Cut(name, ":")
	return fmt.Sprintf(`{"type": %q, "id": %q}`, entityType, id)
}

func (c *chooser) entity(name string, parents ...string) string {
	d := c.next()
	attributes := []string{
		d.pick("", `"level": 1`, `"level": 2`, `"level": 1`, `"level": 2`, `"level": "high"`),
		d.pick("", `"roles": []`, `"roles": ["a"]`, `"roles": ["a", "b"]`),
		d.pick("", `"owner": "ann"`, `"owner": {"__entity": `+uid("user:ann")+"}", `"owner": {"__entity": `+uid("user:bob")+"}"),
		d.pick("", `"home": {"__entity": `+uid("folder:f")+"}", `"home": {"__entity": `+uid("folder:g")+"}"),
	}
	parent := d.pick(append(parents, "")...)
	if parent != "" {
		parent = uid(parent)
	}
	return fmt.Sprintf(`{"uid": %s, "attrs": {%s}, "parents": [%s], "tags": {%s}}`, uid(name),
		strings.Join(slices.DeleteFunc(attributes, func(a string) bool { return a == "" }), ", "), parent, d.pick("", `"k": 1`, `"k": 2`))
}

func (c *chooser) cedarSchema() string {
	return c.next().pick("", "", "", `entity team in team; entity folder;
		entity user in team {level?: Long}; entity doc in doc {owner?: user, level?: Long}; entity todo {owner?: user, home?: folder};
		action view appliesTo {principal: user, resource: [doc, todo], context: {owner?: user, home?: folder}};`,
		`entity user; entity service {level?: Long}; entity doc {level?: String} tags String;
		action edit appliesTo {principal: user, resource: doc, context: {level?: Long}};`)
}

func (c *chooser) relationships() (schema, lines string) {
	schema = `definition user {} definition service {} definition group { relation member: user | group#member }
		definition folder { relation parent: folder relation banned: user | user:* relation reader: user | user:* | service:* | group#member permission view = ` +
		c.next().pick("reader", "reader + parent->view", "reader - banned", "(reader + parent->view) - banned", "reader & parent->reader", "parent.all(reader)", "reader + parent.all(view)", "reader - parent->view") + " }"
	for range 6 {
		lines += c.next().pick("", "folder:f#reader@user:ann", "folder:g#reader@user:bob", "folder:f#reader@user:*", "folder:g#reader@service:*",
			"folder:g#reader@group:m#member", "group:m#member@user:ann", "group:m#member@user:related", "folder:f#parent@folder:g",
			"folder:f#parent@folder:g", "folder:g#parent@folder:f", "folder:f#parent@folder:empty",
			"folder:f#banned@user:ann", "folder:g#banned@user:*") + "\n"
	}
	return schema, lines
}

func (c *chooser) casbin() (model, rows string) {
	model = "[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act, eft\n[role_definition]\ng = _, _\n" +
		"[matchers]\nm = g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act\n[policy_effect]\ne = " +
		c.next().pick("some(where (p.eft == allow)) && !some(where (p.eft == deny))", "priority(p.eft) || deny")
	for range 3 {
		rows += c.next().pick("p, ann, a, view, allow", "p, ann, a, view, deny", "p, staff, a, view, allow", "p, staff, a, view, deny", "g, ann, staff") + "\n"
	}
	return model, rows
}

func (c *chooser) folder() fstest.MapFS {
	files := map[string]string{"rules.cedar": c.rule() + c.rule() + c.rule(), "types.cedarschema": c.cedarSchema()}
	files["entities.json"] = "[" + strings.Join([]string{
		c.entity("user:ann", "team:x", "team:y"), c.entity("user:bob", "team:x", "user:ann"), c.entity("bot:a", "team:x"),
		c.entity("doc:a"), c.entity("doc:b", "doc:a"), c.entity("doc:"+c.next().pick("c", "d"), "doc:b"), c.entity("team:x", "team:all"),
		c.entity("Action:list", "Action:look"),
	}, ",\n") + "]"
	files["schema.zed"], files["relationships.txt"] = c.relationships()
	files["route.conf"], files["route.csv"] = c.casbin()
	files["share.cedar"] = `@id("share") permit (principal in ?principal, action == Action::"edit", resource == ?resource);`
	d := c.next()
	files["share.cedarlinks.json"] = fmt.Sprintf(`[{"template_id": "share", "link_id": "one", "args": {"?principal": %q, "?resource": %q}}]`,
		d.pick(`user::"ann"`, `team::"y"`, `service::"a"`), d.pick(`doc::"a"`, `todo::"a"`, `folder::"f"`))
	folder := fstest.MapFS{}
	for name, text := range files {
		if text != "" {
			folder[name] = &fstest.MapFile{Data: []byte(text)}
		}
	}
	return folder
}

// editedFolders returns a folder, and the same with a few choices made again.
func editedFolders(seed uint64) (old, next fstest.MapFS) {
	first, d := &chooser{seed: seed}, rand.New(rand.NewPCG(seed, 0))
	old = first.folder()
	edited := map[uint64]bool{}
	for range 1 + d.IntN(4) {
		edited[1+d.Uint64N(first.made)] = true
	}
	return old, (&chooser{seed: seed, edited: edited}).folder()
}

type reported struct {
	Change            diff.Change
	Subject, Resource struct{ Type, ID string }
	Action            string
	Before, After     string
}

func report(t *testing.T, old, next fstest.MapFS) (lines []reported) {
	t.Helper()
	var out bytes.Buffer
	if _, _, err := diff.WriteJSON(t.Context(), diff.Config{Old: diff.Folder{Name: "old", Files: old}, New: diff.Folder{Name: "new", Files: next}}, &out); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(out.Bytes(), &lines); err != nil {
		t.Fatal(err)
	}
	return lines
}

// covers takes "*" for all, though it stands only for what the folders do not name.
func (r reported) covers(q authzen.Request) bool {
	fits := func(pattern, name string) bool { return pattern == name || pattern == "" || pattern == diff.Any }
	return fits(r.Subject.Type, q.Subject.Type) && fits(r.Subject.ID, q.Subject.ID) && fits(r.Action, q.Action.Name) &&
		fits(r.Resource.Type, q.Resource.Type) && fits(r.Resource.ID, q.Resource.ID)
}

func (r reported) isPlainlyAbout(q authzen.Request) bool {
	return r.Before+r.After == "" && r.Action == q.Action.Name && r.Subject.Type == q.Subject.Type && r.Subject.ID == q.Subject.ID &&
		r.Resource.Type == q.Resource.Type && r.Resource.ID == q.Resource.ID
}

// questions has the stored entities as they are, and those of other types with properties.
func questions(old, next fstest.MapFS) (all []authzen.Request) {
	properties := []map[string]any{nil, {"level": 1, "roles": []any{"a"}, "owner": "ann", "home": "f"}, {"level": 2, "roles": []any{}, "owner": "bob", "home": "g"}, {"level": "high"}}
	entities := func(stored []string, bare ...string) (list []authzen.Resource) {
		for _, name := range stored {
			entityType, id, _ := strings.Cut(name, ":")
			if slices.ContainsFunc(slices.Concat(slices.Collect(maps.Values(old)), slices.Collect(maps.Values(next))), func(f *fstest.MapFile) bool {
				return bytes.Contains(f.Data, []byte(name)) || bytes.Contains(f.Data, []byte(`"uid": `+uid(name))) || bytes.Contains(f.Data, fmt.Appendf(nil, "%s::%q", entityType, id))
			}) {
				list = append(list, authzen.Resource{Type: entityType, ID: id})
			}
		}
		for _, entityType := range bare {
			for _, p := range properties {
				list = append(list, authzen.Resource{Type: entityType, ID: "a", Properties: p})
			}
		}
		return list
	}
	contexts := properties[:1]
	if bytes.Contains(slices.Concat(old["rules.cedar"].Data, next["rules.cedar"].Data), []byte("context")) {
		contexts = properties
	}
	resources := entities([]string{"doc:a", "doc:b", "doc:c", "doc:d", "folder:f", "folder:g", "user:ann", "bot:a"}, "todo", "route", "other")
	for _, s := range entities([]string{"user:ann", "user:bob", "user:named", "user:related", "bot:a"}, "service") {
		for _, action := range []string{"view", "edit", "list", "other"} {
			for _, r := range resources {
				for _, context := range contexts {
					all = append(all, authzen.Request{
						Subject: authzen.Subject{Type: s.Type, ID: s.ID, Properties: s.Properties}, Action: authzen.Action{Name: action}, Resource: r, Context: context,
					})
				}
			}
		}
	}
	return all
}

func decider(t *testing.T, folder fstest.MapFS) func(authzen.Request) bool {
	t.Helper()
	p, err := pdp.New(t.Context(), pdp.Config{Policies: folder, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	return func(q authzen.Request) bool {
		decision, err := p.Evaluate(t.Context(), q)
		return err == nil && decision.Allowed
	}
}

func sideBySide(old, next fstest.MapFS) string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(old)) {
		fmt.Fprintf(&out, "-- %s\n%s\n", name, old[name].Data)
	}
	for _, name := range slices.Sorted(maps.Keys(next)) {
		if old[name] == nil || !bytes.Equal(old[name].Data, next[name].Data) {
			fmt.Fprintf(&out, "-- new %s\n%s\n", name, next[name].Data)
		}
	}
	return out.String()
}

func TestEveryDecisionThatChangesIsReportedInItsDirection(t *testing.T) {
	t.Parallel()
	const seeds = 150
	differing := 0
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			old, next := editedFolders(seed)
			before, after, lines := decider(t, old), decider(t, next), report(t, old, next)
			differing += min(len(lines), 1)
			for _, q := range questions(old, next) {
				was, is := before(q), after(q)
				want := map[bool]diff.Change{true: diff.Gained, false: diff.Lost}[is]
				if was != is && !slices.ContainsFunc(lines, func(r reported) bool { return r.covers(q) && (r.Change == want || r.Change == diff.Changed) }) {
					t.Fatalf("got no line, want one that is %s for %+v\n%s", want, q, sideBySide(old, next))
				}
				if i := slices.IndexFunc(lines, func(r reported) bool { return r.isPlainlyAbout(q) }); i >= 0 && (was == is || lines[i].Change != want) {
					t.Fatalf("got %s, but the answers are %t and %t for %+v\n%s", lines[i].Change, was, is, q, sideBySide(old, next))
				}
			}
		})
	}
	if differing < seeds/4 {
		t.Errorf("got %d edits that change anything, want a quarter of %d", differing, seeds)
	}
}

func TestARewordedFolderShowsNothing(t *testing.T) {
	t.Parallel()
	for seed := range uint64(40) {
		old, next := (&chooser{seed: seed}).folder(), fstest.MapFS{}
		for name, file := range old {
			next["moved/"+name] = file
		}
		rules := strings.SplitAfter(string(old["rules.cedar"].Data), "\n")
		slices.Reverse(rules)
		reword := strings.NewReplacer("when {", "unless { !(", " };", ") };", "level > 1", "level >= 2", "resource.owner == principal)", "principal == resource.owner)",
			`principal in [team::"x", team::"y"]`, `principal in team::"y" || principal in team::"x"`, `.contains("a")`, `.containsAny(["a"])`, "resource.owner.level", `resource["owner"].level`)
		next["moved/rules.cedar"] = &fstest.MapFile{Data: []byte(reword.Replace(strings.Join(rules, "")))}
		if lines := report(t, old, next); len(lines) > 0 {
			t.Errorf("seed %d: got %+v, want no change\n%s", seed, lines[0], old["rules.cedar"].Data)
		}
	}
}
