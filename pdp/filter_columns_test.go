package pdp_test

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
)

// newJoinedTables makes the tables of [joinedColumns], with the types that the database has.
func newJoinedTables(t *testing.T, url string) (realTable, *authzen.Table) {
	table := newRealTable(t, url)
	table.join = " LEFT JOIN p ON p.m = r.n"
	types := map[string]string{"uuid": "text", "string": "text", "strings": "text", "integer": "integer", "boolean": "boolean"}
	if table.dialect == "postgres" {
		types["uuid"], types["strings"], types["timestamp"], types["decimal"] = "uuid", "text[]", "timestamptz", "numeric"
	}
	described := &authzen.Table{Dialect: table.dialect, Columns: map[string]*authzen.Column{"project.absent": nil}}
	columns := map[string]string{"r": "n integer", "p": "m integer PRIMARY KEY"}
	for _, c := range joinedColumns {
		if owner, name, _ := strings.Cut(c.name, "."); types[c.kind] != "" {
			columns[owner] += ", " + name + " " + types[c.kind]
			described.Columns[c.key] = &authzen.Column{Name: c.name, Type: c.kind}
		}
	}
	table.exec(fmt.Sprintf("DROP TABLE r; CREATE TEMPORARY TABLE r (%s); CREATE TEMPORARY TABLE p (%s)", columns["r"], columns["p"]))
	return table, described
}

// fillJoined gives some rows no match in p, and some a match that is all NULL.
func (t realTable) fillJoined(w joinedWorld, described *authzen.Table) (rows []tableRow) {
	tuples, args := map[string][]string{}, map[string][]any{}
	for n := range 30 {
		row := tableRow{}
		for _, owner := range []string{"r", "p"} {
			if owner == "p" && w.oneIn(5) {
				continue
			}
			tuple, isBlank := fmt.Sprint(n), owner == "p" && w.oneIn(10)
			for _, c := range joinedColumns {
				if described.Columns[c.key] == nil || !strings.HasPrefix(c.name, owner) {
					continue
				}
				var stored, sent any
				if c.key == "id" || !isBlank && !w.oneIn(5) {
					stored, sent = w.cell(c.kind)
					row.put(c.key, sent)
				}
				args[owner] = append(args[owner], stored)
				tuple += fmt.Sprintf(", $%d", len(args[owner]))
			}
			tuples[owner] = append(tuples[owner], "("+tuple+")")
		}
		rows = append(rows, row)
	}
	for owner := range tuples {
		t.exec("DELETE FROM " + owner)
		t.exec("INSERT INTO "+owner+" VALUES "+strings.Join(tuples[owner], ", "), args[owner]...)
	}
	return rows
}

func TestRandomFiltersOfUUIDsTimesDecimalsAndJoinsAreExact(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		table, described := newJoinedTables(t, url)
		seen := map[string]int{}
		for i := range *tableWorlds {
			seed := *firstTableWorld + i
			w := newJoinedWorld(seed, table.dialect == "postgres")
			content := w.policyFiles()
			p, err := pdp.New(t.Context(), pdp.Config{Policies: inMemory(content), Log: slog.New(slog.DiscardHandler)})
			if err != nil {
				t.Fatalf("seed %d: %v\n%s", seed, err, content["rules.cedar"])
			}
			if w.postgres {
				table.exec("SET TIME ZONE '" + w.pick("UTC", "Europe/Amsterdam", "Asia/Kathmandu", "America/Los_Angeles") + "'")
			}
			rows := table.fillJoined(w, described)
			for range 2 {
				request := annsDocs(described)
				request.Subject.ID, request.Resource.Type, request.Context = w.id(), w.on, map[string]any{"now": w.sentTime(w.nearBoundary())}
				if w.oneIn(4) { // The subject may be one of the rows.
					c := oneOf(w.world, joinedColumns[1:]...)
					_, sent := w.cell(c.kind)
					request.Subject.Properties = map[string]any{}
					tableRow(request.Subject.Properties).put(c.key, sent)
				}
				if err := table.tryFilter(p, request, rows, seen); err != nil {
					t.Fatalf("seed %d: %v\nfor %s at %s, by\n%s%s", seed, err, asJSON(request.Subject), asJSON(request.Context), content["rules.cedar"], content["types.cedarschema"])
				}
			}
		}
		t.Log(seen)
		if asked := seen["asked"]; seen["conditional"] < asked*7/10 || seen["refused"] > asked/20 || min(seen["passing rows"], seen["failing rows"]) < asked*5 {
			t.Errorf("got %v, want 70%% conditional, at most 5%% refused, and 5 rows of each kind a filter", seen)
		}
	})
}

const joinedSchema = `entity org; entity user;
entity doc {org: org, owner: user, due: datetime, total: decimal, project: {org: org}};`

func TestFiltersOfUUIDsTimesDecimalsAndJoinsUseTheirIndexes(t *testing.T) {
	const first, second = "00000000-0000-4000-8000-000000000001", "00000000-0000-4000-8000-000000000002"
	cases := []struct{ condition, index, where string }{
		{`resource == doc::"` + first + `"`, "id", `"r"."id" = $1`},
		{"resource.owner == principal", "owner", `"r"."owner" = $1`},
		{"principal in resource.org.read", "org", `"r"."org" = $1`},
		{"principal in resource.org.owner", "org", `"r"."org" = ANY($1)`},
		{`resource has project.region && resource.project.region == "7"`, "region", ""},
		{`resource.due <= datetime("2024-01-01T00:00:09Z")`, "due", `("r"."due" < $1::timestamptz AND isfinite("r"."due"))`},
		{`resource.due == datetime("2024-01-01T00:00:09Z")`, "due", ""},
		{`datetime(resource.paid) > datetime("2024-01-01T01:23:00Z")`, "paid", ""},
		{`resource.total.lessThan(decimal("7.5"))`, "total", ""},
		{`resource.total == decimal("7.0")`, "total", `"r"."total" = $1::numeric`},
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		table, described := newJoinedTables(t, url)
		explain, id := "EXPLAIN QUERY PLAN", "printf('00000000-0000-4000-8000-%012d', n)"
		if table.dialect == "postgres" {
			explain, id = "EXPLAIN", "('00000000-0000-4000-8000-' || lpad(n::text, 12, '0'))::uuid"
		}
		table.exec(fmt.Sprintf(`WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < 5000)
			INSERT INTO r (n, id, owner, org) SELECT n, %s, %[1]s, %[1]s FROM s; INSERT INTO p (m, region) SELECT n, n FROM r`, id))
		if table.dialect == "postgres" {
			table.exec(`UPDATE r SET total = n, due = timestamptz '2024-01-01Z' + n * interval '1s'; UPDATE r SET paid = due;
				CREATE INDEX by_due ON r (due); CREATE INDEX by_paid ON r (paid); CREATE INDEX by_total ON r (total)`)
		}
		table.exec(`CREATE INDEX by_n ON r (n); CREATE INDEX by_id ON r (id); CREATE INDEX by_owner ON r (owner); CREATE INDEX by_org ON r (org);
			CREATE INDEX by_region ON p (region); ANALYZE r; ANALYZE p`)
		request := annsDocs(described)
		request.Subject.ID = first
		for _, c := range cases {
			if described.Columns[c.index] == nil && c.index != "region" {
				continue
			}
			filter, err := newFolder(t, files{
				"rules.cedar": docsWhen(c.condition), "schema.zed": orgRelations, "types.cedarschema": joinedSchema,
				"relationships.txt": fmt.Sprintf("org:%s#owner@user:%[1]s\norg:%s#owner@user:%[1]s\norg:%[2]s#banned@user:%[1]s", first, second),
			}).load().Filter(t.Context(), request)
			if err != nil {
				t.Fatalf("%s: %v", c.condition, err)
			}
			lines, err := lastColumn[string](table, explain+" SELECT n FROM r"+table.join+" WHERE "+filter.SQL.Where, filter.SQL.Args)
			plan := strings.Join(lines, "\n")
			if err != nil || !strings.Contains(plan, "by_"+c.index) || regexp.MustCompile(`SCAN r\b|Seq Scan on r\b`).MatchString(plan) {
				t.Errorf("%s\ngot %s, the error %v and the plan\n%s\nwant a look-up in by_%s", c.condition, filter.SQL.Where, err, plan, c.index)
			}
			if table.dialect == "postgres" && c.where != "" && filter.SQL.Where != c.where {
				t.Errorf("%s: got %s, want %s", c.condition, filter.SQL.Where, c.where)
			}
		}
	})
}

func joinedOnPostgres() *authzen.Table {
	table := &authzen.Table{Dialect: "postgres", Columns: map[string]*authzen.Column{}}
	for _, c := range joinedColumns {
		table.Columns[c.key] = &authzen.Column{Name: c.name, Type: c.kind}
	}
	return table
}

func TestARuleThatNeedsAnUndeclaredEntityIsRefusedWithTheDeclaration(t *testing.T) {
	const forbid = `permit (principal, action, resource is doc); @id("the-rule") forbid (principal, action, resource is doc) `
	for rules, declaration := range map[string]string{
		docsWhen("principal in resource.org.read"):                     "{ org: org }",
		docsWhen("resource has org && principal in resource.org.read"): "{ org: org }",
		docsWhen("principal in resource.project.org.read"):             "{ project: { org: org } }",
		docsWhen("resource.owner == principal"):                        "{ owner: user }",
		docsWhen("[principal].contains(resource.owner)"):               "{ owner: user }",
		docsWhen("resource.tags.contains(principal)"):                  "{ tags: Set<user> }",
		docsWhen(`resource.org in org::"a"`):                           "{ org: TYPE }",
		docsWhen(`resource.total.lessThan(decimal("1.0"))`):            "{ total: decimal }",
		forbid + "when { resource.owner == principal };":               "{ owner: user }",
		forbid + "unless { resource.owner == principal };":             "{ owner: user }",
	} {
		content := files{"rules.cedar": rules, "schema.zed": orgRelations, "relationships.txt": "org:" + uuidA + "#owner@user:" + uuidA}
		request := annsDocs(joinedOnPostgres())
		request.Subject.ID = uuidA
		declaration = "entity doc " + declaration + ";"
		_, err := newFolder(t, content).load().Filter(t.Context(), request)
		if !errors.Is(err, authzen.ErrNoFilter) || !strings.Contains(err.Error(), `"the-rule"`) || !strings.Contains(err.Error(), declaration) {
			t.Errorf("%s: got %v, want ErrNoFilter with the rule's name and %s", rules, err, declaration)
		}
		content["types.cedarschema"] = "entity org, user; " + strings.Replace(declaration, "TYPE", "org", 1)
		rules = strings.Replace(rules, `"a"`, `"`+uuidA+`"`, 1)
		content["rules.cedar"] = rules
		if got, err := newFolder(t, content).load().Filter(t.Context(), request); err != nil || got.Decision != "conditional" {
			t.Errorf("%s with the declaration: got %q and %v, want a condition", rules, got.Decision, err)
		}
	}
}

func TestARuleThatCanHoldWithoutTheUndeclaredEntityKeepsItsFilter(t *testing.T) {
	p := newFolder(t, files{"rules.cedar": docsWhen("resource.title == principal || resource.title == principal.id")}).load()
	if got, err := p.Filter(t.Context(), annsDocs(joinedOnPostgres())); err != nil || !slices.Equal(got.SQL.Args, []any{"ann"}) {
		t.Errorf("got %+v and %v, want a test for ann", got.SQL, err)
	}
}

func TestWhatNoTimeDecimalOrRecordCanSayIsRefused(t *testing.T) {
	table := joinedOnPostgres()
	table.Columns["org.name"] = &authzen.Column{Name: "o.name", Type: "string"}
	for _, c := range []struct{ condition, declared, cause string }{
		{`resource.due like "2024*"`, "", "read it with datetime"},
		{"resource.due == resource.title", "", "read it with datetime"},
		{`datetime(resource.title) < datetime("2024-01-01")`, "", `needs a column of the type "timestamp"`},
		{`resource.title < datetime("2024-01-01")`, "title: datetime", `needs a column of the type "timestamp"`},
		{"resource.total == 1", "total: Long", `needs a column of the type "integer"`},
		{`resource.project == {region: "eu"}`, "", "a whole record"},
		{"resource.project has unlisted", "", `"project.unlisted", which is missing`},
		{`resource.project.region == "eu"`, "project: user", "makes \"project\" a record"},
		{`resource.owner.name == "a"`, "", `keys such as "owner.name"`},
		{`resource.org.name == "a"`, "", `both "org" and "org.name"`},
		{`resource.project["plan.seats"] == 1`, "", "has a dot"},
	} {
		content := files{"rules.cedar": docsWhen(c.condition), "types.cedarschema": "entity user; entity doc {" + c.declared + "};"}
		if _, err := newFolder(t, content).load().Filter(t.Context(), annsDocs(table)); !errors.Is(err, authzen.ErrNoFilter) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got %v, want ErrNoFilter with %q", c.condition, err, c.cause)
		}
	}
}

func TestAMisfitThatOnlySharesAMembersNameDoesNotFailIn(t *testing.T) {
	p := newFolder(t, files{
		"rules.cedar":       docsWhen(`resource in doc::"1" && resource.project.org == "acme"`),
		"types.cedarschema": "entity doc {org: Long};",
	}).load()
	if !(realTable{T: t}).isAllowed(p, annsDocs(nil), tableRow{"id": "1", "org": "text", "project": map[string]any{"org": "acme"}}) {
		t.Error("got a no, want a yes as from the filter: the rule does not read resource.org")
	}
}
