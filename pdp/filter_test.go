package pdp_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/filter"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func annsDocs(table *authzen.Table) authzen.FilterRequest {
	return authzen.FilterRequest{
		Subject: authzen.Subject{Type: "user", ID: "ann"}, Action: authzen.Action{Name: "view"}, Resource: authzen.Resource{Type: "doc"}, Table: table,
	}
}

func docsWhen(condition string) string {
	return `@id("the-rule") permit (principal, action, resource is doc) when { ` + condition + " };"
}

func TestWhatAFilterCannotSayIsRefusedByTheRulesName(t *testing.T) {
	for cause, content := range map[string]files{
		"missing from table.columns": {"rules.cedar": docsWhen("resource.unlisted == 1")},
		"arithmetic":                 {"rules.cedar": docsWhen("resource.cents + 1 > 2")},
		"has a NUL":                  {"rules.cedar": docsWhen(`resource.title == "a\0"`)},
		"U+FFFD":                     {"rules.cedar": docsWhen(`resource.title like "*\u{fffd}"`)},
		"U+FFFE":                     {"rules.cedar": docsWhen(`!(resource.title like "a\u{fffe}*")`)},
		"U+FFFF":                     {"rules.cedar": docsWhen(`resource.title like "\u{ffff}"`)},
		"also stores": {
			"rules.cedar": docsWhen("resource.open"), "entities.json": `[{"uid": {"type": "doc", "id": "1"}, "attrs": {"open": true}}]`,
		},
		"no type of column holds": {
			"rules.cedar":       docsWhen(`resource.price == ip("10.0.0.1")`),
			"types.cedarschema": "entity user; entity doc {price: ipaddr}; action view appliesTo {principal: user, resource: doc};",
		},
	} {
		_, err := newFolder(t, content).load().Filter(t.Context(), annsDocs(realTable{dialect: "sqlite"}.described("")))
		if !errors.Is(err, authzen.ErrNoFilter) || !strings.Contains(err.Error(), `"the-rule" at rules.cedar:1`) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want ErrNoFilter with the rule's name and %q", err, cause)
		}
	}
}

func TestATableThatNoSQLSuitsIsABadRequest(t *testing.T) {
	p := newFolder(t, files{"rules.cedar": docsWhen("true")}).load()
	with := func(attribute string, c *authzen.Column) *authzen.Table {
		return &authzen.Table{Dialect: "sqlite", Columns: map[string]*authzen.Column{attribute: c}}
	}
	tables := []*authzen.Table{
		{Dialect: "mysql"}, with("id", nil), with("id", &authzen.Column{Name: "id", Type: "boolean"}), with("a", &authzen.Column{Name: "a", Type: "float"}),
		with("a", &authzen.Column{Name: "a", Type: "timestamp"}), with("a", &authzen.Column{Name: "a", Type: "decimal"}),
	}
	for _, name := range []string{"", `a"b`, "a`b", "a b", "a?", "a.", "a.b.c.d", "a\x00", "\xff", strings.Repeat("a", 64)} {
		tables = append(tables, with("a", &authzen.Column{Name: name, Type: "string"}))
	}
	for i, table := range tables {
		_, err := p.Filter(t.Context(), annsDocs(table))
		if refusal, ok := errors.AsType[*authzen.Error](err); !ok || refusal.Status != http.StatusBadRequest {
			t.Errorf("table %d: got %v, want a 400", i, err)
		}
	}
}

func TestAFilterIsNotGivenOnceItsTimeHasEnded(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got, err := newFolder(t, files{"rules.cedar": docsWhen("resource.open")}).load().Filter(ctx, annsDocs(nil)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %+v and %v, want %v", got, err, context.Canceled)
	}
}

func TestAFilterComparesANarrowColumnWithAWideNumber(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		table := newRealTable(t, url)
		table.exec("INSERT INTO r (n) VALUES (1), (2)")
		described := &authzen.Table{Dialect: table.dialect, Columns: map[string]*authzen.Column{"n": {Name: "n", Type: "integer"}}}
		for condition, want := range map[string][]int{
			"resource.n < 9223372036854775807": {1, 2}, "resource.n == 4294967297": nil, "[2, 4294967297].contains(resource.n)": {2},
		} {
			found, err := newFolder(t, files{"rules.cedar": docsWhen(condition)}).load().Filter(t.Context(), annsDocs(described))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := lastColumn[int](table, "SELECT n FROM r WHERE "+found.SQL.Where+" ORDER BY n", found.SQL.Args); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s: got %v and %v, want %v", condition, got, err, want)
			}
		}
	})
}

func TestTheLongestListOfIDsIsOneArgumentAndALongerOneIsRefused(t *testing.T) {
	var relationships strings.Builder
	for id := range filter.MaxIDs {
		fmt.Fprintf(&relationships, "doc:%d#view@user:ann\ndoc:%[1]d#view@user:bob\n", id)
	}
	p := newFolder(t, files{
		"schema.zed": "definition user {} definition doc { relation view: user }", "relationships.txt": relationships.String() + "doc:more#view@user:bob",
	}).load()
	databasetest.Each(t, func(t *testing.T, url string) {
		table := newRealTable(t, url)
		table.exec("INSERT INTO r (n, id) VALUES (1, '0'), (2, '99999'), (3, 'more')")
		found, err := p.Filter(t.Context(), annsDocs(table.described("")))
		if err != nil {
			t.Fatal(err)
		}
		got, err := lastColumn[int](table, "SELECT n FROM r WHERE "+found.SQL.Where+" ORDER BY n", found.SQL.Args)
		if err != nil || !slices.Equal(got, []int{1, 2}) || len(found.SQL.Args) != 1 {
			t.Errorf("got the rows %v and %v with %d arguments, want 1 and 2 with one", got, err, len(found.SQL.Args))
		}
	})
	bobs := annsDocs(nil)
	bobs.Subject.ID = "bob"
	if _, err := p.Filter(t.Context(), bobs); !errors.Is(err, authzen.ErrNoFilter) || !strings.Contains(err.Error(), "limit of 100000") {
		t.Errorf("got %v, want ErrNoFilter with the limit", err)
	}
}

func TestACasbinTypeHasNoFilter(t *testing.T) {
	_, err := newFolder(t, files{"doc.conf": aclModel, "doc.csv": "p, ann, 1, view"}).load().Filter(t.Context(), annsDocs(nil))
	if !errors.Is(err, authzen.ErrNoFilter) || !strings.Contains(err.Error(), "doc.conf") {
		t.Errorf("got %v, want ErrNoFilter with the model's file", err)
	}
}
