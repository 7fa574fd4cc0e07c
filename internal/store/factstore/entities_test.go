package factstore

import (
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func user(id string, attributes map[string]any) entity.Row {
	return entity.Row{Key: entity.Key{Type: "user", ID: id}, Text: must(entity.Contents{Attributes: attributes}.Text())}
}

func write(t testing.TB, s *Store, change facts.Change) (facts.Commit, error) {
	return s.Write(t.Context(), func(func() (facts.Version, error)) (facts.Change, error) { return change, nil })
}

func put(t testing.TB, s *Store, rows ...entity.Row) facts.Commit {
	return must(write(t, s, facts.Change{Entities: rows}))
}

func storedEntities(t *testing.T, s *Store) (rows []entity.Row, err error) {
	_, err = s.Snapshot(t.Context(), func(iter.Seq[tuple.Stored]) {}, func(all iter.Seq[entity.Row]) error {
		rows = slices.Collect(all)
		return nil
	})
	return rows, err
}

func wantEntities(t *testing.T, s *Store, want ...entity.Row) {
	t.Helper()
	byName := cmpopts.SortSlices(func(a, b entity.Row) bool { return a.Type+" "+a.ID < b.Type+" "+b.ID })
	if diff := cmp.Diff(want, must(storedEntities(t, s)), byName); diff != "" {
		t.Errorf("stored entities (-want +got):\n%.2000s", diff)
	}
}

func TestAnyEntityIsKeptExactly(t *testing.T) {
	t.Parallel()
	var longest string
	for len(longest) < 1024 {
		longest += rand.Text()
	}
	rows := []entity.Row{{Key: entity.Key{Type: "User", ID: "a"}, Over: "0123456789abcdef"}}
	for _, id := range []string{"a", "A", "a ", "1", "01", "1.0", "é", "e\u0301", "'; --", `"#?$1%s\`, "NULL", "{a,b}", "relationships", longest[:1024]} {
		rows = append(rows, user(id, map[string]any{id: id, "odd": "\x00\t\n\u2028😀"}))
	}
	for i := range database.BytesPerStatement/60_000 + 2 {
		rows = append(rows, user(fmt.Sprint("large", i), map[string]any{"text": strings.Repeat("x", 60_000)}))
	}
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		commit := put(t, s, rows...)
		wantEntities(t, s, rows...)
		if got := must(replay(t, s, commit.Before)); !cmp.Equal(got, []facts.Commit{commit}) {
			t.Errorf("the log has %.500v, want what was written", got)
		}

		deleted := entity.Row{Key: rows[1].Key, Over: "fedcba9876543210"}
		change := facts.Change{Entities: []entity.Row{deleted}, Reset: []entity.Key{{Type: "user", ID: "never written"}}}
		for _, row := range rows[3:] {
			change.Reset = append(change.Reset, row.Key)
		}
		must(write(t, s, change))
		wantEntities(t, s, rows[0], deleted, rows[2])
	})
}

func TestAWriteThatFailsOnAnEntityLeavesNoRelationship(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s, ann := open(t, url), user("ann", nil)
		if _, err := write(t, s, facts.Change{Change: must(tuple.ChangeText{Add: viewers(1)}.Parse()), Entities: []entity.Row{ann, ann}}); err == nil {
			t.Error("got no error for an entity that comes twice")
		}
		wantStored(t, s)
		wantEntities(t, s)
	})
}

func TestAMissingEntityIsNoticed(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		put(t, s, user("ann", nil), user("bob", nil))
		put(t, s, user("bob", map[string]any{"suspended": true}))
		databasetest.Execute(t, url, "DELETE FROM zentodo_entities WHERE entity_id = 'bob'")
		if rows, err := storedEntities(t, s); err == nil || !strings.Contains(err.Error(), "not whole") {
			t.Errorf("got %v and the error %v, want a database that is not whole", rows, err)
		}
	})
}

func TestTheLogIsBoundedInBytes(t *testing.T) {
	t.Parallel()
	sized := func(bytes int) entity.Row { return user("ann", map[string]any{"text": strings.Repeat("é", bytes/2)}) }
	databasetest.Each(t, func(t *testing.T, url string) {
		s := open(t, url)
		s.limits.change, s.limits.largeChanges = 30_000, 50_000
		wantLog := func(name string, after facts.Version, want error) {
			t.Helper()
			if _, err := replay(t, s, after); !errors.Is(err, want) {
				t.Errorf("%s: got the error %v, want %v", name, err, want)
			}
		}
		wantLog("past the limit of one change", put(t, s, sized(30_000)).Before, facts.ErrNotInLog)
		wantEntities(t, s, sized(30_000))
		wantLog("relationships past that limit", add(t, s, viewers(2000)...).Before, facts.ErrNotInLog)

		first := put(t, s, sized(20_000))
		put(t, s, sized(20_000))
		wantLog("two that fit", first.Before, nil)
		put(t, s, sized(20_000))
		wantLog("the oldest of three", first.Before, facts.ErrNotInLog)
		wantLog("the newest two", first.After, nil)
	})
}

func TestAReplicaReadsTheTablesWhereTheLogIsDamaged(t *testing.T) {
	t.Parallel()
	s := open(t, databasetest.SQLite(t))
	s.shared = true
	for i, damage := range []string{
		`{"entities": [{"type": "user", "id": "ann", "text": "{"}]}`,
		`{"entities": [{"type": "user", "id": "ann", "until": 1}]}`,
		`{"entities": [{"id": "ann"}]}`,
		`{"reset": [{"type": "user"}]}`,
	} {
		replica := must(facts.Open(t.Context(), s, []string{"user"}, nil))
		commit := put(t, s, user(fmt.Sprint(i), nil))
		must(s.writer.Exec("UPDATE relationship_changes SET change = ? WHERE revision = ?", damage, commit.After.Revision))
		if diff := cmp.Diff(map[string]int{"user": i + 1}, must(replica.Latest(t.Context(), "")).Written.Counts()); diff != "" {
			t.Errorf("%s: entities (-want +got):\n%s", damage, diff)
		}
	}
}

func TestAWriteScansNoTableThatHasGrownSinceItsFirst(t *testing.T) {
	t.Parallel()
	url := databasetest.Postgres(t)
	s := open(t, url)
	small := facts.Change{Change: must(tuple.ChangeText{Remove: viewers(1)}.Parse()), Entities: []entity.Row{user("ann", nil)}}
	add(t, s, viewers(2)...)
	put(t, s, user("bob", nil))
	databasetest.Execute(t, url, "ANALYZE")
	for range 10 { // PostgreSQL settles on a plan after five.
		must(write(t, s, small))
	}
	var many []entity.Row
	for i := range 5000 {
		many = append(many, user(fmt.Sprint(i), nil))
	}
	must(write(t, s, facts.Change{Change: must(tuple.ChangeText{Add: viewers(5000)}.Parse()), Entities: many}))

	must(s.transact(t.Context(), s.limits.step, func(tx *transaction) (facts.Change, error) {
		rowsRead := func() (rows int) {
			must(0, tx.tx.QueryRowContext(tx.watchdog.ctx, "SELECT sum(seq_tup_read + coalesce(idx_tup_fetch, 0)) FROM pg_stat_xact_user_tables").Scan(&rows))
			return rows
		}
		before := rowsRead()
		err := tx.apply(small)
		if got := rowsRead() - before; got > 10 {
			t.Errorf("a write of two facts read %d rows, want at most 10", got)
		}
		return facts.Change{}, err
	}))
}
