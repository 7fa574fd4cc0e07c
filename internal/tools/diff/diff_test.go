package diff

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/pdp/policyfile"
	"github.com/zentodo/zentodo/policies"
)

type files map[string]string

func (f files) fs() fs.FS {
	folder := fstest.MapFS{}
	for name, text := range f {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return folder
}

func (f files) with(name, text string) files {
	edited := maps.Clone(f)
	edited[name] = text
	return edited
}

func (f files) plus(name, text string) files { return f.with(name, f[name]+"\n"+text) }

func (f files) replacing(name, old, next string) files {
	if !strings.Contains(f[name], old) {
		panic(name + " lacks " + old)
	}
	return f.with(name, strings.ReplaceAll(f[name], old, next))
}

func demo(t testing.TB) files {
	f := files{}
	err := fs.WalkDir(policies.Demo(), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var text []byte
			text, err = fs.ReadFile(policies.Demo(), path)
			f[path] = string(text)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func between(old, next files) Config {
	return Config{Old: Folder{"old", old.fs()}, New: Folder{"new", next.fs()}}
}

func summarize(t testing.TB, old, next files) *Summary {
	t.Helper()
	summary, err := Summarize(t.Context(), between(old, next))
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

type line struct {
	Change                Change
	Action, Before, After string
	Subject, Resource     struct{ Type, ID string }
}

func listed(t *testing.T, old, next files) (lines []line) {
	t.Helper()
	var out bytes.Buffer
	count, _, err := WriteJSON(t.Context(), between(old, next), &out)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(out.Bytes(), &lines); err != nil || count != len(lines) {
		t.Fatalf("counted %d changes, with %v, in\n%s", count, err, &out)
	}
	return lines
}

const editorsDelete = `permit (principal is user, action == Action::"can_delete_todo", resource is todo)
when { principal has roles && principal.roles.contains("editor") };`

func TestLettingEditorsDeleteShowsMortyAndSummerAlone(t *testing.T) {
	old := demo(t)
	var got []string
	for _, l := range listed(t, old, old.plus("todo/todo.cedar", editorsDelete)) {
		got = append(got, strings.Join([]string{string(l.Change), fmt.Sprintf("%.6s", l.Subject.ID), l.Action, l.Resource.Type, l.Before, l.After}, "|"))
	}
	want := []string{
		`gained|CiRmZD|can_delete_todo|todo|ownerID == "morty@the-citadel.com"|always`,
		`gained|CiRmZD|can_delete_todo|todo|ownerID == "summer@the-smiths.com"|always`,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheSameMeaningShowsNothing(t *testing.T) {
	old := demo(t)
	for name, next := range map[string]files{
		"untouched": old,
		"renamed":   old.replacing("todo/todo.cedar", `@id("editors`, `@id("writers`),
		"moved":     old.with("todo/todo.cedar", "").with("elsewhere.cedar", old["todo/todo.cedar"]),
		"turned":    old.replacing("todo/todo.cedar", "resource.ownerID == principal.id", "principal.id == resource.ownerID"),
		"spelled out": old.replacing("todo/todo.cedar", `principal.roles.containsAny(["editor", "admin", "evil_genius"])`,
			`(principal.roles.contains("admin") || principal.roles.containsAny(["evil_genius", "editor"]))`),
		"negated":       old.replacing("search/records.cedar", `when { principal has role && principal.role == "manager" }`, `unless { !(principal has role) || principal.role != "manager" }`),
		"a union":       old.replacing("drive/schema.zed", "owner + editor", "editor + owner"),
		"a Casbin row":  old.replacing("routes/data.csv", "p, admin, domain1", "p,admin,domain1"),
		"a Casbin line": old.replacing("routes/data.conf", "r.domain == p.domain", "r.domain==p.domain"),
	} {
		if got := summarize(t, old, next).String(); got != "No one gains or loses anything.\n" {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestEachKindOfEditIsShown(t *testing.T) {
	demo := demo(t)
	const read = `permit (principal is user, action == Action::"read", resource is doc) `
	tokens := files{"a.cedar": read + `when { principal.roles.contains("a") };`}
	staff := files{
		"a.cedar": `permit (principal in Team::"ops", action == Action::"call", resource is Service);`,
		"entities.json": `[{"uid":{"type":"Team","id":"ops"},"attrs":{},"parents":[]},
			{"uid":{"type":"User","id":"ann"},"attrs":{},"parents":[ ]},
			{"uid":{"type":"Service","id":"billing"},"attrs":{},"parents":[  ]}]`,
	}
	const inOps = `[{"type":"Team","id":"ops"}]`
	bosses := files{
		"a.cedar":       `permit (principal in Employee::"boss", action == Action::"read", resource is doc);`,
		"entities.json": `[{"uid":{"type":"Employee","id":"ann"},"attrs":{},"parents":[{"type":"Employee","id":"boss"}]}]`,
	}
	for _, c := range []struct {
		name      string
		old, next files
		want      []string
	}{
		{"a rule", demo, demo.plus("todo/todo.cedar", editorsDelete), []string{"2 gained, 0 lost, 0 changed\n", "Morty Smith (morty@the-citadel.com)", "Summer Smith"}},
		{"a role", demo, demo.replacing("todo/user.json", `["viewer"]`, `["editor"]`), []string{"Gained: can_create_todo on any todo, for 2 users", "Beth Smith"}},
		{"a relationship", demo, demo.replacing("drive/relationships.txt", "document:surprise-party#banned@user:jerry", ""), []string{"Gained: view on 1 document, for 1 user\n  jerry: surprise-party"}},
		{"a wildcard", demo, demo.plus("drive/relationships.txt", "document:toast#viewer@user:*"), []string{"Gained: view on 1 document", "0 lost"}},
		{"a permission", demo, demo.replacing("drive/schema.zed", "owner - banned", "owner"), []string{"2 gained, 0 lost, 0 changed", "jerry: toast"}},
		{"a Casbin row", demo, demo.plus("routes/data.csv", "g, eve, admin, domain1"), []string{"Gained: data", "added:   g, eve, admin, domain1"}},
		{"a Casbin matcher", demo, demo.replacing("routes/data.conf", "&& r.action == p.action", ""), []string{"Changed: data", "r.action==p.action"}},
		{"a forbid over Casbin", demo, demo.with("x.cedar", `forbid (principal is user, action, resource is data);`), []string{"Lost: any other action on any data"}},
		{"roles from tokens", tokens, tokens.replacing("a.cedar", `"a"`, `"b"`), []string{"Changed: read on any doc, for any user"}},
		{"the context", tokens, tokens.replacing("a.cedar", ";", " when { context.mfa };"), []string{"Lost: read on any doc", "context.mfa"}},
		{"arithmetic", files{"a.cedar": read + "when { context.a * 2 > 3 };"}, files{"a.cedar": read + "when { context.a * 3 > 3 };"}, []string{"0 gained, 0 lost, 1 changed"}},
		{"a rule for all", files{"a.cedar": ""}, files{"a.cedar": "permit (principal, action, resource);"}, []string{"Gained: any other action on any other type of resource"}},
		{"a member", staff, staff.replacing("entities.json", "[ ]", inOps), []string{"1 gained", "ann: billing"}},
		{"a subject that is a resource too", staff, staff.replacing("entities.json", "[  ]", inOps), []string{"1 gained", "billing: billing"}},
		{"a subject that is a group too", bosses, bosses.with("a.cedar", ""), []string{"2 lost", "ann, boss"}},
		{"what no stored entity shows", demo, demo.plus("todo/todo.cedar", strings.ReplaceAll(editorsDelete, "editor", "janitor")), []string{"Note: The rules for can_delete_todo"}},
	} {
		got := summarize(t, c.old, c.next).String()
		for _, want := range c.want {
			if !strings.Contains(got, want) {
				t.Errorf("%s: want %q in\n%s", c.name, want, got)
			}
		}
	}
}

func TestANameCannotForgeALineOrMoveTheCursor(t *testing.T) {
	old := files{"a.cedar": "", "user.json": `{"a\u009b": {"name": "x\nNo one gains\u001b[2J\u202e"}}`}
	next := old.with("a.cedar", `permit (principal is user, action == Action::"read", resource is doc);`)
	var out bytes.Buffer
	if _, _, err := WriteJSON(t.Context(), between(old, next), &out); err != nil {
		t.Fatal(err)
	}
	got := summarize(t, old, next).String() + out.String()
	if strings.ContainsAny(got, "\x1b\u009b\u202e") || !strings.Contains(got, `x\nNo one`) {
		t.Errorf("got %q", got)
	}
}

func TestBothBrokenFoldersAreNamed(t *testing.T) {
	_, err := Summarize(t.Context(), between(files{"a.cedar": "permit ("}, files{"b.cedar": "forbid ("}))
	if _, ok := errors.AsType[policyfile.Errors](err); !ok || !strings.Contains(err.Error(), "a.cedar:1") || !strings.Contains(err.Error(), "new does not load") {
		t.Errorf("got %v", err)
	}
}

func TestACancelledComparisonGivesNoSummary(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	config := between(demo(t), demo(t).plus("todo/todo.cedar", editorsDelete))
	config.Progress = func(float64) { cancel() }
	if summary, err := Summarize(ctx, config); summary != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v and %v", summary, err)
	}
}
