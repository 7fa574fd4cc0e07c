package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pep"
)

func TestAnEnforcerFiltersUUIDsTimesDecimalsAndAJoinOverHTTP(t *testing.T) {
	t.Parallel()
	const acme, globex = "aaaaaaaa-0000-4000-8000-000000000001", "aaaaaaaa-0000-4000-8000-000000000002"
	site := newSite(t, env{"POLICY_DIR": "policies"})
	site.write("policies/invoices.cedar", codeBlocks(t, "docs/filters.md", "cedar")[1]+`
		forbid (principal, action, resource is invoice) when { resource has project && resource.project.region == "us" };
		forbid (principal, action, resource is invoice) when { resource has due && resource.due <= datetime("2024-01-01") };
		forbid (principal, action, resource is invoice) when { resource has total && resource.total.greaterThan(decimal("100.0")) };`)
	site.write("policies/types.cedarschema", "entity org; entity invoice { org: org, due?: datetime, total?: decimal };")
	site.write("policies/schema.zed", "definition user {} definition org { relation read_invoices: user }")
	site.write("policies/relationships.txt", fmt.Sprintf("org:%s#read_invoices@user:ann\norg:%[1]s#read_invoices@user:bob\norg:%s#read_invoices@user:bob\n"+
		"org:%s#read_invoices@user:eve\norg:demo#read_invoices@user:eve\n", acme, globex, strings.ToUpper(acme)))
	pdp, err := authzen.NewClient(authzen.ClientConfig{URL: site.start().url, Timeout: patience, Headers: map[string]string{"Authorization": "Bearer " + testKey}})
	if err != nil {
		t.Fatal(err)
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		pool := databasetest.Connect(t, url)
		defer pool.Close()
		invoices := pep.Rows{Type: "invoice", Columns: map[string]*authzen.Column{
			"org": {Name: "i.org_id", Type: "uuid"}, "project.region": {Name: "p.region", Type: "string"}, "due": nil, "total": nil,
		}}
		dialector, want := sqlite.New(sqlite.Config{Conn: pool}), map[string][]int{"ann": {1, 3, 5, 6}, "bob": {1, 3, 4, 5, 6}, "eve": nil}
		if strings.HasPrefix(url, "postgres") {
			dialector, want = postgres.New(postgres.Config{Conn: pool}), map[string][]int{"ann": {1, 3}, "bob": {1, 3, 4}, "eve": nil}
			invoices.Columns["due"], invoices.Columns["total"] = &authzen.Column{Name: "i.due", Type: "timestamp"}, &authzen.Column{Name: "i.total", Type: "decimal"}
		}
		databasetest.Execute(t, url, fmt.Sprintf(`CREATE TABLE projects (id integer, region text); INSERT INTO projects VALUES (1, 'eu'), (2, 'us');
			CREATE TABLE invoices (n integer, org_id uuid, project_id integer, due timestamptz, total numeric(12, 2));
			INSERT INTO invoices VALUES (1, '%s', 1, '2024-01-01T00:00:00.001Z', 100), (2, '%[1]s', 2, NULL, NULL), (3, '%[1]s', NULL, NULL, NULL),
			(4, '%s', 1, NULL, NULL), (5, '%[1]s', 1, '2024-01-01T00:00:00.000999Z', 1), (6, '%[1]s', 1, NULL, 100.01)`, acme, globex))
		db, err := gorm.Open(dialector, &gorm.Config{Logger: logger.Discard})
		if err != nil {
			t.Fatal(err)
		}
		const join = "LEFT JOIN projects p ON p.id = i.project_id"
		for user, want := range want {
			enforce := &pep.Enforcer{Verifier: pep.StaticTokens{"token": {ID: user}}, PDP: pdp}
			c, _ := gin.CreateTestContext(httptest.NewRecorder())
			c.Request = httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
			c.Request.Header.Set("Authorization", "Bearer token")
			enforce.Authenticate(c)

			var scoped []int
			err := db.Table("invoices i").Joins(join).Scopes(enforce.Visible(c, "view", invoices)).Order("n").Pluck("n", &scoped).Error
			if err != nil || !slices.Equal(scoped, want) {
				t.Errorf("%s, with GORM: got %v and %v, want %v", user, scoped, err, want)
			}
			where, args, err := enforce.Where(c, "view", invoices, db.Name(), 0)
			if err != nil {
				t.Fatal(err)
			}
			var got string
			query := "SELECT '[' || coalesce(string_agg(CAST(n AS text), ' ' ORDER BY n), '') || ']' FROM invoices i " + join + " WHERE n > $1 AND " + where
			if err := pool.QueryRowContext(t.Context(), query, args...).Scan(&got); err != nil || got != fmt.Sprint(want) {
				t.Errorf("%s, with %s: got %s and %v, want %v", user, where, got, err, want)
			}
		}
	})
}
