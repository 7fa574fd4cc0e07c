package pdp_test

import (
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
)

var (
	tableWorlds     = flag.Uint64("tables", 200, "how many random policies and tables to filter")
	firstTableWorld = flag.Uint64("first-table", 0, "the seed of the first of them")
)

// realTable is the table "r" of a real database, whose column "n" numbers the rows.
type realTable struct {
	*testing.T
	db      *sql.DB
	dialect string
	// join follows "FROM r".
	join string
	// numbered takes the id from the integer column "serial".
	numbered bool
	// typed has a schema, which makes an entity of the integer column "price".
	typed bool
}

func newRealTable(t *testing.T, url string) realTable {
	table := realTable{T: t, db: databasetest.Connect(t, url), dialect: "sqlite"}
	t.Cleanup(func() { table.db.Close() })
	table.db.SetMaxOpenConns(1) // A temporary table is one connection's.
	types := map[string]string{"string": "text", "integer": "bigint", "boolean": "boolean", "strings": "text"}
	if strings.HasPrefix(url, "postgres") {
		table.dialect, types["strings"] = "postgres", "text[]"
	}
	columns := "n integer"
	for _, c := range tableColumns {
		columns += fmt.Sprintf(", %q %s", c.name, types[c.kind])
	}
	table.exec("CREATE TEMPORARY TABLE r (" + columns + ")")
	return table
}

func (t realTable) exec(statement string, args ...any) {
	t.Helper()
	if _, err := t.db.ExecContext(t.Context(), statement, args...); err != nil {
		t.Fatalf("%.200s: %v", statement, err)
	}
}

func (t realTable) fill(rows []tableRow) {
	var tuples []string
	var args []any
	for n, row := range rows {
		tuple := fmt.Sprint(n)
		for _, c := range tableColumns {
			value := row[c.attribute]
			if _, isList := value.([]any); isList && t.dialect == "sqlite" {
				value = asJSON(value)
			} else if c.attribute == "id" {
				value = fmt.Sprint(value)
			}
			args = append(args, value)
			tuple += fmt.Sprintf(", $%d", len(args))
		}
		tuples = append(tuples, "("+tuple+")")
	}
	t.exec("DELETE FROM r")
	t.exec("INSERT INTO r VALUES "+strings.Join(tuples, ", "), args...)
}

func (t realTable) described(prefix string) *authzen.Table {
	table := &authzen.Table{Dialect: t.dialect, Columns: map[string]*authzen.Column{"absent": nil}}
	for _, c := range tableColumns {
		table.Columns[c.attribute] = &authzen.Column{Name: prefix + c.name, Type: c.kind}
	}
	if t.numbered {
		table.Columns["id"] = table.Columns["serial"]
	}
	return table
}

// lastColumn returns the last column of a query's rows.
func lastColumn[T any](t realTable, query string, args []any) (values []T, _ error) {
	rows, err := t.db.QueryContext(t.Context(), query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	for err == nil && rows.Next() {
		var value T
		err = rows.Scan(append(slices.Repeat([]any{new(any)}, len(columns)-1), &value)...)
		values = append(values, value)
	}
	return values, errors.Join(err, rows.Err())
}

func TestRandomFiltersPassJustTheRowsWhoseEvaluationIsAYes(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		table, seen, failures := newRealTable(t, url), map[string]int{}, 0
		for i := range *tableWorlds {
			seed := *firstTableWorld + i
			if err := table.tryWorld(newTableWorld(seed), seen); err != nil {
				if t.Errorf("seed %d: %v", seed, err); failures == 4 {
					return
				}
				failures++
			}
		}
		t.Log(seen)
		for kind, least := range map[string]int{"conditional": 60, "passing rows": 500, "failing rows": 500} {
			if got := 100 * seen[kind] / seen["asked"]; got < least {
				t.Errorf("got %d of %q in 100 filters, want at least %d", got, kind, least)
			}
		}
		for kind, most := range map[string]int{"refused": 15, "always": 5, "never": 20, "no row or every row": 35, "refused without a table": 15} {
			if share := 100 * seen[kind] / seen["asked"]; share > most {
				t.Errorf("%q is %d%% of the filters, want at most %d%%: too few are tested", kind, share, most)
			}
		}
	})
}

func (t realTable) tryWorld(w *tableWorld, seen map[string]int) error {
	content, rows := w.policyFiles(), w.rows()
	p, err := pdp.New(t.Context(), pdp.Config{Policies: inMemory(content), Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return fmt.Errorf("%w\n%s", err, content["rules.cedar"])
	}
	t.fill(rows)
	t.numbered, t.typed = w.numbered, w.typed
	for range 4 {
		request := w.filterRequest()
		asked := asJSON(request)
		request.Table = t.described(w.pick("", "r."))
		if err := t.tryFilter(p, request, rows, seen); err != nil {
			return fmt.Errorf("%w\nfor %s, with a schema: %t, by\n%s", err, asked, w.typed, content["rules.cedar"])
		}
	}
	return nil
}

func (t realTable) tryFilter(p *pdp.PDP, request authzen.FilterRequest, rows []tableRow, seen map[string]int) error {
	seen["asked"]++
	filter, err := p.Filter(t.Context(), request)
	if errors.Is(err, authzen.ErrNoFilter) {
		seen["refused"]++
		return nil
	} else if err != nil {
		return err
	}
	var want []int
	for n, row := range rows {
		if t.isAllowed(p, request, row) {
			want = append(want, n)
		}
	}
	if filter.Decision == "conditional" {
		seen["passing rows"] += len(want)
		seen["failing rows"] += len(rows) - len(want)
	}
	if seen[filter.Decision]++; len(want) == 0 || len(want) == len(rows) {
		seen["no row or every row"]++
	}
	if err := errors.Join(sameRows(rows, meeting(filter, rows), want), t.trySQL(*filter.SQL, rows, want)); err != nil {
		return fmt.Errorf("%w\nof the filter %s", err, asJSON(filter))
	}
	request.Table = nil
	if filter, err = p.Filter(t.Context(), request); errors.Is(err, authzen.ErrNoFilter) {
		seen["refused without a table"]++
	} else if err = errors.Join(err, sameRows(rows, meeting(filter, t.withIDsAsText(rows)), want)); err != nil {
		return fmt.Errorf("without a table: %w\nof the filter %s", err, asJSON(filter))
	}
	return nil
}

// withIDsAsText returns the rows as a filter without a table takes them.
func (t realTable) withIDsAsText(rows []tableRow) (spelled []tableRow) {
	for _, row := range rows {
		row = maps.Clone(row)
		if row["id"] = fmt.Sprint(row["id"]); t.typed && row["price"] != nil {
			row["price"] = fmt.Sprint(row["price"])
		}
		spelled = append(spelled, row)
	}
	return spelled
}

func meeting(filter authzen.Filter, rows []tableRow) (found []int) {
	for n, row := range rows {
		if filter.Decision == "always" || filter.Decision == "conditional" && row.meets(filter.Condition) {
			found = append(found, n)
		}
	}
	return found
}

func (t realTable) isAllowed(p *pdp.PDP, r authzen.FilterRequest, row tableRow) bool {
	r.Resource.ID, r.Resource.Properties = fmt.Sprint(row["id"]), maps.Clone(row)
	delete(r.Resource.Properties, "id")
	decision, err := p.Evaluate(t.Context(), authzen.Request{Subject: r.Subject, Action: r.Action, Resource: r.Resource, Context: r.Context})
	return err == nil && decision.Allowed
}

var sqlPlaceholder = regexp.MustCompile(`\$\d*|\?`)

func (t realTable) trySQL(filter authzen.SQL, rows []tableRow, want []int) error {
	var placeholders []string
	for i := range filter.Args {
		placeholders = append(placeholders, map[string]string{"sqlite": "?", "postgres": fmt.Sprint("$", i+1)}[t.dialect])
	}
	if got := sqlPlaceholder.FindAllString(filter.Where, -1); !slices.Equal(got, placeholders) {
		return fmt.Errorf("got the placeholders %v, want %v", got, placeholders)
	}
	got, err := lastColumn[int](t, "SELECT n FROM r"+t.join+" WHERE "+filter.Where+" ORDER BY n", filter.Args)
	if err = errors.Join(err, sameRows(rows, got, want)); err != nil {
		return fmt.Errorf("in SQL: %w", err)
	}
	got, err = lastColumn[int](t, "SELECT n FROM r"+t.join+" WHERE n >= 10 AND "+filter.Where+" AND n < 20 ORDER BY n", filter.Args)
	want = slices.DeleteFunc(slices.Clone(want), func(n int) bool { return n < 10 || n >= 20 })
	if err = errors.Join(err, sameRows(rows, got, want)); err != nil {
		return fmt.Errorf("in SQL, joined with AND: %w", err)
	}
	return nil
}

func sameRows(rows []tableRow, got, want []int) error {
	for n, row := range rows {
		if passes, allowed := slices.Contains(got, n), slices.Contains(want, n); passes != allowed {
			return fmt.Errorf("passes: got %t, want %t for the row %s", passes, allowed, asJSON(row))
		}
	}
	return nil
}
