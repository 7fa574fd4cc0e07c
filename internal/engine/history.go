package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
)

const (
	// maxNote is small, since each entry of a write repeats the note.
	maxNote = 1024
	// maxTypeName keeps a type and an id within what PostgreSQL can index.
	maxTypeName = 256
)

// checkNamed takes any type, since the history outlives a schema, and an actor need be in none.
func checkNamed(key entity.Key) error {
	if key.Type == "" || len(key.Type) > maxTypeName || !utf8.ValidString(key.Type) || strings.ContainsFunc(key.Type, unicode.IsControl) {
		return fmt.Errorf("a type must be from 1 to %d bytes of UTF-8, without control characters", maxTypeName)
	}
	return key.Validate()
}

// optionalName checks a field that may be left out.
func optionalName(field string, key *entity.Key) (entity.Key, error) {
	if key == nil {
		return entity.Key{}, nil
	} else if err := checkNamed(*key); err != nil {
		return entity.Key{}, invalid.Request("%s: %v", field, err)
	}
	return *key, nil
}

// forHistory checks the parts of a change that concern the history, and gives them to its edit.
func (e *Engine) forHistory(change Change, edit *facts.Edit) (err error) {
	if len(change.Note) > maxNote || !utf8.ValidString(change.Note) {
		return invalid.Request("note must be UTF-8 of at most %d bytes", maxNote)
	}
	edit.Author.Note, edit.Erase = change.Note, change.DeleteHistory
	edit.Author.Actor, err = optionalName("actor", change.Actor)
	if err != nil || len(change.DeleteHistory) == 0 {
		return err
	}
	return cmp.Or(each("delete.history", change.DeleteHistory, checkNamed), e.keeper.CanHaveHistory())
}

// HistoryQuery is as pdp.HistoryQuery describes it.
type HistoryQuery struct {
	Object, Actor *entity.Key
	Since, Until  time.Time
	After         string
}

// History reads a page of changes, oldest first.
func (e *Engine) History(ctx context.Context, query HistoryQuery, at Cursor) (page Page[facts.StoredEntry], err error) {
	object, badObject := optionalName("object", query.Object)
	actor, badActor := optionalName("actor", query.Actor)
	// A token has a place, and the zookie that the pages before it have reached.
	place, reached, _ := strings.Cut(at.after, "\t")
	from, badToken := parsePlace(place)
	if err := cmp.Or(badObject, badActor, badToken); err != nil {
		return page, err
	}
	reached = cmp.Or(reached, query.After)
	if query.After != "" { // A restore may have taken what those pages gave.
		query.After = reached
	}
	found, err := e.keeper.History(ctx, facts.HistoryQuery{Object: object, Actor: actor, Since: query.Since, Until: query.Until,
		From: from, Limit: at.toFetch(), Bytes: maxPageBytes}, query.After)
	if err != nil {
		return page, err
	}
	page.Items, page.NextToken, err = cutPage(at, found.Entries, placeAfter, entrySize)
	if err != nil || page.NextToken == "" {
		page.Zookie = found.Head.Zookie()
		return page, err
	}
	// A zookie stands for all of its commit, so the page ends with the last one that it has whole.
	cut := found.Entries[len(page.Items)].Revision
	if whole := slices.IndexFunc(found.Entries, func(entry facts.StoredEntry) bool { return entry.Revision == cut }); whole > 0 {
		page.Items, reached = found.Entries[:whole], found.Entries[whole-1].Zookie
	}
	if len(page.Items) > 0 {
		at.after = placeAfter(page.Items[len(page.Items)-1]) + "\t" + reached
	}
	page.Zookie = reached
	page.NextToken, err = at.token()
	return page, err
}

func placeAfter(entry facts.StoredEntry) string { return fmt.Sprint(entry.Revision, entry.Number+1) }

func parsePlace(text string) (facts.Place, error) {
	var revision, number int64
	if _, err := fmt.Sscan(cmp.Or(text, "0 0"), &revision, &number); err != nil || revision < 0 || number < 0 {
		return facts.Place{}, errBadToken
	}
	return facts.Place{Revision: uint64(revision), Number: uint64(number)}, nil
}

func entrySize(entry facts.StoredEntry) int {
	const around = 400 // The time, the zookie, and the keys of a relationship.
	return around + entry.Bytes
}
