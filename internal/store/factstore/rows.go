package factstore

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
)

func mapped[From, To any](all iter.Seq[From], convert func(From) To) iter.Seq[To] {
	return func(yield func(To) bool) {
		all(func(each From) bool { return yield(convert(each)) })
	}
}

func filtered[T any](all iter.Seq[T], keep func(T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		all(func(each T) bool { return !keep(each) || yield(each) })
	}
}

func key(r tuple.Relationship) []any {
	return []any{r.ResourceType, r.ResourceID, r.Relation, r.SubjectType, r.SubjectID, r.SubjectRelation}
}

func entityKeys(keys []entity.Key) iter.Seq[[]any] {
	return mapped(slices.Values(keys), func(k entity.Key) []any { return []any{k.Type, k.ID} })
}

func entityRows(rows []entity.Row) iter.Seq[[]any] {
	return mapped(slices.Values(rows), func(e entity.Row) []any { return []any{e.Type, e.ID, e.Text, e.Over} })
}

// execForRows runs a statement whose %s is a query for the rows, a batch at a time.
func (t *transaction) execForRows(statement string, rows iter.Seq[[]any]) error {
	statement = t.store.inserting(statement)
	batch := database.Batch{Postgres: t.store.postgres, Run: func(selectRows string, args []any) error {
		return t.count(t.store.limits.step, fmt.Sprintf(statement, selectRows), args...)
	}}
	for row := range rows {
		if batch.Columns == nil {
			batch.Columns = slices.Repeat([]database.Type{database.Text}, len(row))
		}
		if err := batch.Add(row); err != nil {
			return err
		}
	}
	return batch.Flush()
}

// inserting adapts an INSERT of many rows. An error undoes the whole transaction.
// To undo the statement alone, SQLite would copy each page that it changes to a temporary file.
func (s *Store) inserting(statement string) string {
	if s.postgres {
		return statement
	}
	return strings.Replace(statement, "INSERT INTO", "INSERT OR FAIL INTO", 1)
}
