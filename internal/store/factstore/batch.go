package factstore

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

const (
	rowsPerStatement  = 1000
	bytesPerStatement = 4 << 20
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

func key(r tuple.Relationship) []string {
	return []string{r.ResourceType, r.ResourceID, r.Relation, r.SubjectType, r.SubjectID, r.SubjectRelation}
}

func entityKeys(keys []entity.Key) iter.Seq[[]string] {
	return mapped(slices.Values(keys), func(k entity.Key) []string { return []string{k.Type, k.ID} })
}

func entityRows(rows []entity.Row) iter.Seq[[]string] {
	return mapped(slices.Values(rows), func(e entity.Row) []string { return []string{e.Type, e.ID, e.Text, e.Over} })
}

// execForRows runs a statement whose %s is a query for the rows, a batch at a time.
func (t *transaction) execForRows(statement string, rows iter.Seq[[]string]) error {
	if !t.store.postgres {
		// An error undoes the whole transaction. To undo the statement alone, SQLite
		// would copy each page that it changes to a temporary file.
		statement = strings.Replace(statement, "INSERT INTO", "INSERT OR FAIL INTO", 1)
	}
	var batch [][]string
	size := 0
	flush := func() error {
		if len(batch) == 0 {
			return nil
		}
		query, args := t.store.selectRows(batch)
		batch, size = batch[:0], 0
		return t.count(t.store.limits.step, fmt.Sprintf(statement, query), args...)
	}
	for row := range rows {
		batch = append(batch, row)
		for _, value := range row {
			size += len(value)
		}
		if len(batch) == rowsPerStatement || size >= bytesPerStatement {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return flush()
}

// selectRows returns a query for the given rows. PostgreSQL takes an array for
// each column much faster than a parameter for each value.
func (s *Store) selectRows(rows [][]string) (query string, args []any) {
	fields := len(rows[0])
	if s.postgres {
		for field := range fields {
			column := make([]string, len(rows))
			for i := range rows {
				column[i] = rows[i][field]
			}
			args = append(args, column)
		}
		return "SELECT * FROM unnest(" + strings.Repeat(",?::text[]", fields)[1:] + ")", args
	}
	args = make([]any, 0, fields*len(rows))
	for _, row := range rows {
		for _, value := range row {
			args = append(args, value)
		}
	}
	// The WHERE keeps SQLite from reading an ON CONFLICT after it as a join's ON.
	row := ",(" + strings.Repeat(",?", fields)[1:] + ")"
	return "SELECT * FROM (VALUES " + strings.Repeat(row, len(rows))[1:] + ") WHERE true", args
}
