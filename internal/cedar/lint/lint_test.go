package lint_test

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/pdp"
)

func warnings(t testing.TB, folder fs.FS, writable string) (all []string) {
	t.Helper()
	p, err := pdp.New(t.Context(), pdp.Config{Policies: folder, Writable: writable, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	for _, warning := range p.Warnings() {
		all = append(all, warning.Error())
	}
	return all
}

type files map[string]string

func (f files) with(rule string) fstest.MapFS {
	folder := fstest.MapFS{"tried.cedar": {Data: []byte(rule)}}
	for name, text := range f {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return folder
}

// expect holds each rule to one warning with the given words, or with "" to none.
func (f files) expect(t *testing.T, cases map[string]string) {
	t.Helper()
	for rule, want := range cases {
		// The server's default is "user".
		for _, writable := range []string{"", "user"} {
			got := warnings(t, f.with(rule), writable)
			if want == "" && got != nil || want != "" && (len(got) != 1 || !strings.Contains(got[0], want)) {
				t.Errorf("%s with %q writable\n got %q\nwant %q", rule, writable, got, want)
			}
		}
	}
}

func forbid(condition string) string {
	return "forbid (principal, action, resource) when { " + condition + " };"
}

var expenses = files{
	"pay.cedar":    `permit (principal is user, action == Action::"pay", resource is expense);`,
	"user.json":    `[{"id": "bob", "roles": ["clerk"], "team": "sales"}, {"id": "zoé"}]`,
	"expense.json": `[{"id": 1, "author": "bob", "amount": 12.5}]`,
}

func TestNames(t *testing.T) {
	expenses.expect(t, map[string]string{
		`forbid (principal, action == Action::"Pay", resource);`:         `tried.cedar:1:30: the action Action::"Pay" is not Action::"pay"`,
		`forbid (principal, action == App::Action::"pay", resource);`:    `is not Action::"pay"`,
		"forbid (principal, action, // Expense\n  resource is Expense);": `tried.cedar:2:15: the type "Expense" is not "expense"`,
		`forbid (principal is User, action, resource);`:                  `"User" is not "user"`,
		`forbid (principal is App::user, action, resource);`:             `"App::user" is not "user"`,
		forbid(`resource has auhtor`):                                    `"auhtor" is not "author"`,
		forbid(`principal.ID == "bob"`):                                  `"ID" is not "id"`,
		forbid(`context has mfa && context.MFA`):                         `"MFA" is not "mfa"`,
		forbid(`principal == user::"Bob"`):                               `but one has "bob"`,
		forbid(`["zoe\u{301}"].contains(principal.id)`):                  `but one has "zo\u00e9"`,
		forbid(`principal.team == "sales\u{200b}"`):                      "invisible character U+200B",

		forbid(`principal == user::"carol" || resource has urgent`):                                    "",
		`permit (principal, action in [Action::"getList", Action::"getLists"], resource is shopping);`: "",
		`permit (principal, action in [Action::"trial", Action::"trail"], resource is shopping);`:      "",
		`permit (principal, action in [Action::"create", Action::"craete"], resource is shopping);`:    `"craete" is not Action::"create"`,
	})
	files{"users.json": `[{"id": "bob"}]`}.expect(t, map[string]string{
		`permit (principal is user, action, resource);`: `"user" is not "users", which the entity files have`,
	})
}

func TestComparisons(t *testing.T) {
	expenses.expect(t, map[string]string{
		forbid(`resource.author == principal`):       "resource.author is a string and principal is an entity",
		forbid(`resource.id == "1"`):                 `resource.id is a whole number and "1" is a string`,
		forbid(`resource.approver == principal`):     "plain JSON from the request",
		forbid(`context.ip == ip("10.0.0.1")`):       "never equal",
		forbid(`context.ip.isLoopback()`):            "needs an IP address",
		forbid(`principal.team < "m"`):               `"<" needs`,
		forbid(`resource.amount > 100`):              "decimal in a schema",
		forbid(`principal.team.contains("sal")`):     `"contains" needs a set`,
		forbid(`principal.roles.contains(resource)`): "never holds an entity",
		forbid(`principal.team in ["sales"]`):        "set.contains(value)",

		forbid(`resource.author == principal.id && resource.id == 1`):                       "",
		forbid(`ip(context.ip).isLoopback() || context.a.b > 3 || context.c == resource.d`): "",
		forbid(`resource.amount.greaterThan(decimal("1.0"))`):                               "",
	})
	const anyone = `permit (principal, action == Action::"see", resource is doc); permit (principal, action == Action::"fly", resource is kite);`
	files{"see.cedar": anyone, "user.json": expenses["user.json"], "doc.json": `[{"id": 1, "blocked": [], "years": [2026]}]`, "entities.json": `[
		{"uid": {"type": "kite", "id": "k"}, "parents": [], "attrs": {"made": {"by": {"__entity": {"type": "user", "id": "bob"}}}}}]`,
	}.expect(t, map[string]string{
		`forbid (principal, action == Action::"see", resource) when { resource.id == "1" };`:    "never equal",
		`forbid (principal, action, resource is doc) when { resource.years.contains("2026") };`: "never holds a string",
		forbid(`principal.taem == "sales"`):                                                     `"taem" is not "team"`,

		forbid(`resource.id == "1" || resource.role == "a"`):                                         "",
		`forbid (principal, action, resource is doc) when { resource.blocked.contains(principal) };`: "",
		`forbid (principal, action, resource is kite) when { resource.made.by == principal };`:       "",
	})
	if got := warnings(t, expenses.with(forbid(`resource.approver == principal`)), "expense"); got != nil {
		t.Errorf("a written entity may name another, but got %q", got)
	}
}

var documents = files{"schema.zed": `definition user {}
definition folder { relation viewer: user }
definition document { relation writer: user
  permission view = writer }`}

func TestOtherEngines(t *testing.T) {
	const view = ` (principal, action == Action::"view", resource is document) `
	documents.expect(t, map[string]string{
		forbid("context.late"): "does not reach document, folder",
		`forbid (principal, action == Action::"view", resource);`:              "does not reach document, on",
		`forbid (principal, action == Action::"veiw", resource is document);`:  `"veiw" is not "view"`,
		`permit` + view + `when { principal in resource.view && context.ok };`: "changes nothing",
		`permit` + view + `when { resource in folder::"q4" };`:                 ".viewer",
		`forbid` + view + `when { principal in resource.wirter };`:             `did you mean "writer"`,

		`@reach("cedar") ` + forbid("context.late"):                            "",
		`@reach("everywhere") ` + forbid("context.late"):                       "",
		`permit` + view + `when { principal in folder::"q4".viewer };`:         "",
		`permit (principal, action == Action::"write", resource is document);`: "",
	})
}

func TestARelationTakenForAnAttribute(t *testing.T) {
	const warning = `"writer" is a relation or permission`
	when := func(condition string) string {
		return "forbid (principal, action, resource is document) when { " + condition + " };"
	}
	documents.expect(t, map[string]string{
		when(`resource has writer`): "tried.cedar:1:70: " + warning,
		when(`resource has writer && resource.writer.contains(principal.id)`):      warning,
		when(`resource has writer || principal in resource.writer`):                warning,
		when(`resource has writer && principal in resource.view`):                  warning,
		when(`resource has writer && principal in document::"a".writer`):           warning,
		when(`resource.writer == principal.id`):                                    warning,
		when(`principal in (if resource has writer then resource.writer else [])`): warning,
		when(`principal in resource.writer.viewer`):                                warning,
		when(`document::"a" has writer`):                                           warning,

		when(`resource has writer && principal in resource.writer`):                  "",
		when(`principal has writer || context has writer || context.a has writer`):   "",
		`forbid (principal, action, resource is note) when { resource has writer };`: "",
	})
	files{"schema.zed": documents["schema.zed"], "a.cedarschema": `entity user, folder; entity document { home?: folder, meta: { viewer: Bool } };
		action view appliesTo { principal: user, resource: document, context: { in_folder: folder } };`,
	}.expect(t, map[string]string{
		when(`resource has writer && principal in resource.writer`):                   "",
		when(`resource has home.viewer && principal in resource.home.viewer`):         "",
		when(`context.in_folder has viewer && principal in context.in_folder.viewer`): "",
		when(`resource.meta.viewer`):                                                  "",
		when(`context.in_folder has writer`):                                          warning,
	})
}

func TestATemplateIsWarnedOfOnce(t *testing.T) {
	const link = `{"template_id": "t", "link_id": "%s", "args": {"?principal": "user::\"%[1]s\""}}`
	files{"a.cedarlinks.json": "[" + fmt.Sprintf(link, "ann") + "," + fmt.Sprintf(link, "bob") + "]"}.expect(t, map[string]string{
		`@id("t") permit (principal == ?principal, action, resource) when { context.who == principal };`: "tried.cedar:1:68: context.who is plain JSON",
	})
}

func TestShippedFoldersHaveNoWarning(t *testing.T) {
	for _, folder := range []string{"policies/demo", "policies/certification", "examples/embed/policies"} {
		if got := warnings(t, os.DirFS("../../../"+folder), ""); got != nil {
			t.Errorf("%s: %q", folder, got)
		}
	}
}

// BenchmarkLoad has 10,000 rules and a million entities; its profile shows the share of [lint.Check].
func BenchmarkLoad(b *testing.B) {
	var rules, users strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&rules, `permit (principal is user, action == Action::"act%d", resource == doc::"d%[1]d") when { principal.level > 3 && principal != user::"gone%[1]d" };`+"\n", i)
	}
	for i := range 1_000_000 {
		fmt.Fprintf(&users, `,{"id": "u%d", "level": %d, "roles": ["clerk"]}`, i, i%9)
	}
	folder := files{"user.json": "[" + users.String()[1:] + "]"}.with(rules.String())
	for b.Loop() {
		warnings(b, folder, "")
	}
}
