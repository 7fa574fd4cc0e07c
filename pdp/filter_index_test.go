package pdp_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func TestTheFilterOfASimpleRuleUsesTheTablesIndex(t *testing.T) {
	const permit = "permit (principal, action, resource is doc) when "
	cases := []struct{ rules, index string }{
		{permit + "{ resource.title == principal.id };", "title"},
		{permit + "{ resource has title && resource.title == principal.id };", "title"},
		{permit + "{ resource.cents == 7 };", "cents"},
		{permit + "{ resource.cents < 7 && resource.open };", "cents"},
		{permit + `{ ["a", "b"].contains(resource.title) };`, "title"},
		{permit + "{ resource.title == principal.id || resource.cents == 7 };", "title"},
		{permit + "{ resource.title == principal.id };" + permit + "{ resource.cents == 7 };", "cents"},
		{permit + "{ resource.title == principal.id }; forbid (principal, action, resource is doc) when { resource.done };", "title"},
		{"permit (principal, action, resource is doc); forbid (principal, action, resource is doc) unless { resource.title == principal.id };", "title"},
		{permit + `{ resource == doc::"7" };`, "id"},
		{permit + `{ resource in folder::"q4" };`, "id"},
		{permit + "{ principal in resource.view };", "id"},
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		table := newRealTable(t, url)
		table.exec(`WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < 5000)
			INSERT INTO r (n, id, "key", "type", path, done) SELECT n, n, n, n, n % 2 = 0, n % 3 = 0 FROM s;
			CREATE INDEX by_id ON r (id); CREATE INDEX by_title ON r ("key"); CREATE INDEX by_cents ON r ("type"); ANALYZE r`)
		explain := map[string]string{"sqlite": "EXPLAIN QUERY PLAN", "postgres": "EXPLAIN"}[table.dialect]
		for _, c := range cases {
			filter, err := newFolder(t, files{
				"rules.cedar": c.rules, "schema.zed": tableRelations, "relationships.txt": "doc:1#viewer@user:ann\ndoc:2#viewer@user:ann",
				"entities.json": `[{"uid": {"type": "doc", "id": "1"}, "parents": [{"type": "folder", "id": "q4"}]},
					{"uid": {"type": "doc", "id": "2"}, "parents": [{"type": "folder", "id": "q4"}]}]`,
			}).load().Filter(t.Context(), authzen.FilterRequest{
				Subject: authzen.Subject{Type: "user", ID: "ann"}, Action: authzen.Action{Name: "list"}, Resource: authzen.Resource{Type: "doc"}, Table: table.described(""),
			})
			if err != nil {
				t.Fatalf("%s: %v", c.rules, err)
			}
			lines, err := lastColumn[string](table, fmt.Sprintf("%s SELECT n FROM r WHERE %s", explain, filter.SQL.Where), filter.SQL.Args)
			plan := strings.Join(lines, "\n")
			if err != nil || !strings.Contains(plan, "by_"+c.index) || regexp.MustCompile(`SCAN r\b|Seq Scan on r\b`).MatchString(plan) {
				t.Errorf("%s\ngot %s, the error %v and the plan\n%s\nwant a look-up in by_%s", c.rules, filter.SQL.Where, err, plan, c.index)
			}
		}
	})
}
