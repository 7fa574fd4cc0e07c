package pep_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

const widened, dropped = "get around the filter", "gorm.G drops the filter"

// plainNote is a note without soft deletion, which rearranges conditions.
type plainNote struct{ ID, Cents int }

func (plainNote) TableName() string { return "notes" }

func TestEachFormHoldsOrFailsInEveryKindOfStatement(t *testing.T) {
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		t.Run("soft deletion", func(t *testing.T) { testForms[note](t, db) })
		t.Run("plain", func(t *testing.T) { testForms[plainNote](t, db) })
	})
}

func testForms[T any](t *testing.T, db *gorm.DB) {
	ctx, scope, onlyThree := t.Context(), visible(annsAndCheap), visible(passing("id = 3"))
	asScope := func(s *gorm.Statement) { scope(s.DB) }
	type query = gorm.ChainInterface[T]
	g := func(db *gorm.DB) gorm.Interface[T] { return gorm.G[T](db) }
	group := func(db *gorm.DB) query { return g(db).Where(scope(db)) }
	statements := map[string]func(query) (int, error){
		"find":   func(q query) (int, error) { found, err := q.Find(ctx); return len(found), err },
		"count":  func(q query) (int, error) { count, err := q.Count(ctx, "*"); return int(count), err },
		"update": func(q query) (int, error) { return q.Update(ctx, "cents", 99) },
		"set": func(q query) (int, error) {
			return q.Set(clause.Assignment{Column: clause.Column{Name: "cents"}, Value: 99}).Update(ctx)
		},
		"delete": func(q query) (int, error) { return q.Delete(ctx) },
	}
	for name, form := range map[string]struct {
		of      func(*gorm.DB) query
		want    []int
		refusal string
	}{
		"scope":             {of: func(db *gorm.DB) query { return g(db).Scopes(asScope) }, want: []int{1, 2, 4}},
		"scope, Or":         {of: func(db *gorm.DB) query { return g(db).Scopes(asScope).Where("id = 1").Or("id = 3") }, want: []int{1}},
		"Or, scope":         {of: func(db *gorm.DB) query { return g(db).Where("id = 3").Or("id = 1").Scopes(asScope) }, want: []int{1}},
		"group":             {of: group, want: []int{1, 2, 4}},
		"group, OR":         {of: func(db *gorm.DB) query { return group(db).Where("id = 1 OR id = 3") }, want: []int{1}},
		"group, Or's group": {of: func(db *gorm.DB) query { return group(db).Where(db.Where("id = 1").Or("id = 3")) }, want: []int{1}},
		"group, quoted or":  {of: func(db *gorm.DB) query { return group(db).Where("author <> '(or'") }, want: []int{1, 2, 4}},
		"either filter":     {of: func(db *gorm.DB) query { return group(db).Where("id = 1").Or(onlyThree(db)) }, want: []int{1, 3}},

		"group, Or":          {of: func(db *gorm.DB) query { return group(db).Where("id = 1").Or("id = 3") }, refusal: widened},
		"Or, group":          {of: func(db *gorm.DB) query { return g(db).Where("id = 3").Or("id = 1").Where(scope(db)) }, refusal: widened},
		"Or of the group":    {of: func(db *gorm.DB) query { return g(db).Where("id = 3").Or(scope(db)) }, refusal: widened},
		"Or in the group":    {of: func(db *gorm.DB) query { return g(db).Where(scope(db).Or("id = 3")) }, refusal: widened},
		"OR on a new line":   {of: func(db *gorm.DB) query { return group(db).Where("id = 1\nor id = 3") }, refusal: widened},
		"OR in an argument":  {of: func(db *gorm.DB) query { return group(db).Where("?", gorm.Expr("id = 1 OR id = 3")) }, refusal: widened},
		"beside another":     {of: func(db *gorm.DB) query { return g(db).Where(scope(db).Or("id = 3")).Where(onlyThree(db)) }, refusal: widened},
		"handle":             {of: func(db *gorm.DB) query { return g(scope(db)).Where("id = 3") }, refusal: dropped},
		"handle of a query":  {of: func(db *gorm.DB) query { return g(scope(db.Where("id > 0"))).Where("id = 3") }, refusal: dropped},
		"handle in subquery": {of: func(db *gorm.DB) query { return g(db).Where("id IN (?)", g(scope(db)).Select("id")) }, refusal: "no_filter_could_be_had"},
	} {
		for kind, run := range statements {
			tx := db.Begin()
			count, err := run(form.of(tx))
			if count != len(form.want) || (err == nil) != (form.refusal == "") || !strings.Contains(fmt.Sprint(err), form.refusal) {
				t.Errorf("%s, %s: got %d rows, %v; want %d and the error %q", name, kind, count, err, len(form.want), form.refusal)
			}
			if err == nil && kind != "find" && kind != "count" {
				untouched := slices.DeleteFunc([]int{1, 2, 3, 4}, func(id int) bool { return slices.Contains(form.want, id) })
				wantIDs(t, name+", left by "+kind, tx.Where("cents <> 99"), untouched...)
			}
			tx.Rollback()
		}
	}
}

func TestNoOrGetsAroundAFilterInAJoinOrAGroup(t *testing.T) {
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		scope := visible(annsAndCheap)
		if err := errors.Join(db.AutoMigrate(&receipt{}), db.Create([]receipt{{NoteID: 3}, {NoteID: 4}}).Error); err != nil {
			t.Fatal(err)
		}
		var found []receipt
		err := db.InnerJoins("Note", scope(db.Where("cents = 1").Or("cents = 10"))).Find(&found).Error
		if err != nil || len(found) != 1 || found[0].Note.ID != 4 {
			t.Errorf("around the Or: got %v, %v; want note 4 alone", found, err)
		}
		orTen := func() *gorm.DB { return scope(db).Where("cents = 1").Or("cents = 10") }
		on := func(join gorm.JoinBuilder, _, _ clause.Table) error { join.Where(orTen()); return nil }
		_, genericErr := gorm.G[receipt](db).Joins(clause.InnerJoin.Association("Note"), on).Find(t.Context())
		_, subqueryErr := gorm.G[receipt](db).Joins(clause.InnerJoin.AssociationFrom("Note", gorm.G[note](db)), on).Find(t.Context())
		for name, err := range map[string]error{
			"join":          db.Joins("Note", orTen()).Find(&found).Error,
			"join, count":   db.Model(&receipt{}).InnerJoins("Note", orTen()).Count(new(int64)).Error,
			"generic join":  genericErr,
			"subquery join": subqueryErr,
			"preload":       db.Preload("Note", orTen()).Find(&found).Error,
			"having":        db.Group("id").Having(orTen()).Find(&[]note{}).Error,
			"group":         db.Where(db.Scopes(scope)).Or("id = 3").Find(&[]note{}).Error,
			"group, count":  db.Model(&note{}).Where(scope(db)).Or("id = 3").Count(new(int64)).Error,
			"group, update": db.Model(&note{}).Where(scope(db)).Or("id = 3").Update("cents", 99).Error,
			"group, delete": db.Where(scope(db)).Or("id = 3").Delete(&note{}).Error,
		} {
			if !strings.Contains(fmt.Sprint(err), widened) {
				t.Errorf("%s: got %v, want the error %q", name, err, widened)
			}
		}
		wantIDs(t, "afterwards", db.Where("cents <> 99"), 1, 2, 3, 4)

		passes := func() *gorm.DB { return db.Where("note_id IN (?)", db.Model(&note{}).Select("id").Scopes(scope)) }
		updated := passes().Model(&receipt{}).Update("note_id", 4)
		deleted := passes().Delete(&receipt{})
		if err := errors.Join(updated.Error, deleted.Error); err != nil || updated.RowsAffected != 1 || deleted.RowsAffected != 1 {
			t.Errorf("by a subquery: updated %d and deleted %d, %v; want 1 of each", updated.RowsAffected, deleted.RowsAffected, err)
		}
	})
}

// countingReceipt runs a query of its own in a hook.
type countingReceipt struct {
	ID, NoteID int
	Note       note
	notes      int64
}

func (r *countingReceipt) AfterFind(tx *gorm.DB) (err error) {
	r.notes, err = gorm.G[note](tx).Count(tx.Statement.Context, "*")
	return err
}

func TestAFilterLeavesPreloadsAndHooksAlone(t *testing.T) {
	onNotes(t, func(t *testing.T, db *gorm.DB) {
		if err := errors.Join(db.AutoMigrate(&countingReceipt{}), db.Create([]countingReceipt{{NoteID: 3}, {NoteID: 4}}).Error); err != nil {
			t.Fatal(err)
		}
		scope := visible(passing("note_id = 3"))
		got, err := gorm.G[countingReceipt](db).Scopes(func(s *gorm.Statement) { scope(s.DB) }).Preload("Note", nil).Find(t.Context())
		if err != nil || len(got) != 1 || got[0].Note.ID != 3 || got[0].notes != 4 {
			t.Errorf("got %+v, %v; want one receipt, with note 3 and a count of 4", got, err)
		}
	})
}
