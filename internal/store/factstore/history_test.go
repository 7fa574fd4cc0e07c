package factstore

import (
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func TestTheHistoryOfAnObjectOrAnActorIsReadByItsIndex(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		must(s.writer.ExecContext(t.Context(), `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
			INSERT INTO zentodo_history SELECT i, 0, i, '', 'd' || i, 'u' || i, 'a' || i, '{}' FROM n`))
		explain := "EXPLAIN QUERY PLAN "
		if s.postgres {
			explain = "EXPLAIN "
			must(s.writer.ExecContext(t.Context(), "ANALYZE zentodo_history"))
		}
		ann := entity.Key{Type: "user", ID: "ann"}
		for query, indexes := range map[facts.HistoryQuery][]string{
			{Object: ann, Limit: 100}:             {"by_object", "by_subject"},
			{Object: ann, Actor: ann, Limit: 100}: {"by_object", "by_subject"},
			{Actor: ann, Limit: 100}:              {"by_actor"},
		} {
			statement, args := selectEntries(query, 3000)
			rows := must(s.reader.QueryContext(t.Context(), s.sql(explain+statement), args...))
			defer rows.Close()
			var plan, step string
			for rows.Next() {
				columns := []any{new(int), new(int), new(int), &step}
				must(0, rows.Scan(columns[len(columns)-len(must(rows.Columns())):]...))
				plan += step + "\n"
			}
			must(0, rows.Err())
			for _, index := range indexes {
				if !strings.Contains(plan, "zentodo_history_"+index) {
					t.Errorf("%+v: got the plan\n%swant one that uses zentodo_history_%s", query, plan, index)
				}
			}
		}
	})
}

func TestAHistoryThatIsStillBeingRestoredIsNotWhole(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		if !s.postgres {
			return // SQLite is restored in one step.
		}
		must(s.writer.ExecContext(t.Context(), "ALTER TABLE zentodo_history DROP CONSTRAINT zentodo_history_pkey"))
		if _, err := s.History(t.Context(), facts.HistoryQuery{Limit: 1}); err == nil || !strings.Contains(err.Error(), "not whole") {
			t.Errorf("got the error %v, want one that says that the database is not whole", err)
		}
	})
}
