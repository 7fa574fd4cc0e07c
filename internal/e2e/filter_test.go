package e2e

import (
	"errors"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func startWithExpenses(t *testing.T, moreRules string) *server {
	s := newSite(t, env{"POLICY_DIR": "policies", "DECISION_LOG": "-"})
	s.write("policies/expenses.cedar", codeBlocks(t, "docs/filters.md", "cedar")[0]+moreRules)
	return s.start()
}

func TestTheFilterRouteAnswersAsItsPageSays(t *testing.T) {
	t.Parallel()
	s, blocks := startWithExpenses(t, ""), codeBlocks(t, "docs/filters.md", "json")
	s.ask("/v1/filter", blocks[0]).wantJSON(blocks[1])
	s.waitForLog(`"action":"view","resource":{"type":"expense","id":""},"filter":true,"result":"conditional","pdp":"builtin","policy":"`)
	s.call("POST", "/v1/filter", "wrong", blocks[0]).want(401)

	const cents = `"cents":  {"name": "cents",    "type": "integer"}`
	for _, c := range []struct {
		old, changed string
		status       int
		says         string
	}{
		{`"view"`, `"edit"`, 200, `"never"`},
		{cents, `"cents": null`, 200, `"args":["ann"]`},
		{cents, `"euros": null`, 422, "expenses.cedar:4"},
		{`"table"`, `"tabel"`, 400, "unknown key"},
		{`"postgres"`, `"mysql"`, 400, "dialect"},
		{`"e.author"`, `"author; --"`, 400, "is not a name"},
		{`"integer"`, `null`, 400, "table.columns.cents.type is null"},
		{`, "id": "ann"`, ``, 400, "subject.id is required"},
	} {
		s.ask("/v1/filter", strings.Replace(blocks[0], c.old, c.changed, 1)).want(c.status, c.says)
	}
}

func TestTheClientsFilterRunsOnARealDatabase(t *testing.T) {
	t.Parallel()
	// A float would take this number for the one before it.
	s := startWithExpenses(t, `forbid (principal, action, resource) when { resource.cents == 9007199254740993 };`)
	pdp, err := authzen.NewClient(authzen.ClientConfig{URL: s.url, Timeout: patience, Headers: map[string]string{"Authorization": "Bearer " + testKey}})
	if err != nil {
		t.Fatal(err)
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		databasetest.Execute(t, url, `CREATE TABLE expenses (id TEXT, author TEXT, cents BIGINT); INSERT INTO expenses VALUES
			('a', 'ann', 9007199254740992), ('b', 'ann', 9007199254740993), ('c', 'Ann', 5000), ('d', 'bob', 300), ('e', 'ann', NULL)`)
		table := &authzen.Table{Dialect: "sqlite", Columns: map[string]*authzen.Column{
			"id": {Name: "id", Type: "string"}, "author": {Name: "author", Type: "string"}, "cents": {Name: "cents", Type: "integer"},
		}}
		if strings.HasPrefix(url, "postgres") {
			table.Dialect = "postgres"
		}
		request := authzen.FilterRequest{
			Subject: authzen.Subject{Type: "user", ID: "ann"}, Action: authzen.Action{Name: "view"}, Resource: authzen.Resource{Type: "expense"}, Table: table,
		}
		filter, err := pdp.Filter(t.Context(), request)
		if err != nil {
			t.Fatal(err)
		}
		db := databasetest.Connect(t, url)
		defer db.Close()
		var got string
		err = db.QueryRow("SELECT string_agg(id, '' ORDER BY id) FROM expenses WHERE "+filter.SQL.Where, filter.SQL.Args...).Scan(&got)
		if err != nil || got != "ad" {
			t.Errorf("%+v: got the rows %q, %v; want a and d", filter.SQL, got, err)
		}

		delete(table.Columns, "cents")
		if _, err := pdp.Filter(t.Context(), request); !errors.Is(err, authzen.ErrNoFilter) || !strings.Contains(err.Error(), `"cents"`) {
			t.Errorf("without a column: got %v, want ErrNoFilter that names it", err)
		}
	})
}
