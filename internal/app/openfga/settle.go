package openfga

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/zentodo/zentodo/todo"
)

const (
	// listID is the resource that stands for the list, and every todo's parent.
	listID = "todo-1"
	// todosPerStep bounds what one call of settle reads and sends.
	todosPerStep = 500
	queryTimeout = 10 * time.Second
)

// tuple is a row of openfga_tuples.
type tuple struct {
	Store     string `gorm:"primaryKey"`
	TodoID    string `gorm:"primaryKey"`
	Relation  string `gorm:"primaryKey"`
	Subject   string `gorm:"primaryKey"`
	Confirmed bool
}

func (tuple) TableName() string { return "openfga_tuples" }

var idPattern = regexp.MustCompile(`^[^:#@\s\p{Cc}\x{FFFD}]+$`)

// The longest ids that fit OpenFGA's fields behind "todo:" and "user:".
const longestResourceID, longestSubjectID = 251, 500

// fits reports whether OpenFGA takes the id as naming one object; "*" is everyone.
func fits(id string, longest int) bool {
	return len(id) <= longest && id != "*" && idPattern.MatchString(id)
}

// settle gives the todos with these ids their tuples, and takes away those of a
// deleted todo or a former owner. With again, it also resends what is confirmed.
func (s *Store) settle(ctx context.Context, ids []string, again bool) error {
	var todos []todo.Todo
	var sent []tuple
	err := query(ctx, s.db.Reader, func(db *gorm.DB) error {
		return cmp.Or(
			db.Where("store = ? AND todo_id IN ?", s.url, ids).Find(&sent).Error,
			db.Select("id", "owner_id").Where("id IN ?", ids).Find(&todos).Error,
		)
	})
	if err != nil {
		return err
	}
	missing, err := s.tuplesOf(ctx, todos)
	if err != nil {
		return err
	}
	var stale []tuple
	for _, row := range sent {
		confirmed := row.Confirmed
		row.Confirmed = false
		if !missing[row] {
			stale = append(stale, row)
		} else if confirmed && !again {
			delete(missing, row)
		}
	}
	if err := s.apply(ctx, stale, s.delete, s.forget); err != nil {
		return err
	}
	confirm := func(ctx context.Context, tuples []tuple) error { return s.note(ctx, tuples, true) }
	return s.apply(ctx, slices.Collect(maps.Keys(missing)), s.write, confirm)
}

// tuplesOf leaves out what OpenFGA would refuse, as that would fail the others too.
func (s *Store) tuplesOf(ctx context.Context, todos []todo.Todo) (_ map[tuple]bool, err error) {
	tuples, subjects := map[tuple]bool{}, map[string]string{}
	for _, t := range todos {
		if !fits(t.ID, longestResourceID) || t.ID == listID {
			continue
		}
		tuples[tuple{Store: s.url, TodoID: t.ID, Relation: "parent", Subject: "todo:" + listID}] = true
		if _, known := subjects[t.OwnerID]; !known {
			if subjects[t.OwnerID], err = s.subOf(ctx, t.OwnerID); err != nil {
				return nil, err
			}
		}
		if subject := subjects[t.OwnerID]; fits(subject, longestSubjectID) {
			tuples[tuple{Store: s.url, TodoID: t.ID, Relation: "owner", Subject: "user:" + subject}] = true
		}
	}
	return tuples, nil
}

// subOf returns the user whose new todos get this OwnerID, or "". An OwnerID is
// a user's "id" attribute, or the sub of one who has none.
func (s *Store) subOf(ctx context.Context, ownerID string) (string, error) {
	user, err := s.users.EntityContext(ctx, "user", ownerID)
	if err != nil || user["id"] != nil && fmt.Sprint(user["id"]) == ownerID {
		return ownerID, err
	}
	if sub, err := s.users.FindContext(ctx, "user", "id", ownerID); err != nil || sub != "" || user["id"] != nil {
		return sub, err
	}
	return ownerID, nil
}

// apply notes tuples as unconfirmed before it sends them, so that after a crash or
// a lost reply they are still known as ours, and are sent again.
func (s *Store) apply(ctx context.Context, tuples []tuple, send, finish func(context.Context, []tuple) error) error {
	// In one order, replicas cannot deadlock over the rows.
	slices.SortFunc(tuples, func(a, b tuple) int {
		return cmp.Or(cmp.Compare(a.TodoID, b.TodoID), cmp.Compare(a.Relation, b.Relation), cmp.Compare(a.Subject, b.Subject))
	})
	for some := range slices.Chunk(tuples, tuplesPerWrite) {
		if err := s.note(ctx, some, false); err != nil {
			return err
		}
		// Another replica may remove the rows meanwhile, so the outcome is noted
		// too, even after a failure or for a caller who has left.
		if err := send(ctx, some); err != nil {
			return errors.Join(err, s.note(context.WithoutCancel(ctx), some, false))
		}
		if err := finish(context.WithoutCancel(ctx), some); err != nil {
			return err
		}
	}
	return nil
}

// note makes a row anew where another replica has just removed it: the write may
// have reached OpenFGA after that replica's deletion.
func (s *Store) note(ctx context.Context, tuples []tuple, confirmed bool) error {
	for i := range tuples {
		tuples[i].Confirmed = confirmed
	}
	return query(ctx, s.db.Writer, func(db *gorm.DB) error {
		return db.Clauses(clause.OnConflict{UpdateAll: true}).Create(&tuples).Error
	})
}

// forget keeps, as unconfirmed, a row that another replica has just confirmed:
// nobody knows whether its write or our deletion reached OpenFGA last.
func (s *Store) forget(ctx context.Context, tuples []tuple) error {
	return query(ctx, s.db.Writer, func(db *gorm.DB) error {
		return cmp.Or(db.Where("NOT confirmed").Delete(&tuples).Error, db.Model(&tuples).Update("confirmed", false).Error)
	})
}

func query(ctx context.Context, db *gorm.DB, run func(db *gorm.DB) error) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return run(db.WithContext(ctx))
}
