package pdp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// WithActor names who makes the writes under a context, by whichever function.
// A [Change]'s own Actor wins.
func WithActor(ctx context.Context, actor Ref) context.Context {
	return facts.WithActor(ctx, actor.key())
}

// HistoryQuery asks for the entries that match all the fields that it gives.
type HistoryQuery struct {
	// Object is an entity, or either side of a relationship.
	Object *Ref `json:"object,omitzero"`
	Actor  *Ref `json:"actor,omitzero"`
	// Since is the first moment that counts, and Until the first that does not.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// After is a zookie. If any change since then is missing, the error is a 410.
	After string               `json:"after,omitempty"`
	Page  *authzen.PageRequest `json:"page,omitzero"`
}

// History is one page of changes, oldest first.
type History struct {
	Changes []HistoryEntry `json:"changes"`
	Page    authzen.Page   `json:"page"`
	// Zookie is the After of the next query. It never passes an entry that was not
	// returned, so it stands still within a commit that is larger than a page.
	Zookie string `json:"zookie"`
}

// HistoryEntry is a change to one relationship or entity, or else has Counts.
type HistoryEntry struct {
	Time      time.Time `json:"time"`
	Zookie    string    `json:"zookie"`
	Actor     *Ref      `json:"actor,omitzero"`
	Note      string    `json:"note,omitempty"`
	RequestID string    `json:"request_id,omitempty"`
	// Change is "added", "removed" or "changed".
	Change       string        `json:"change"`
	Relationship *Relationship `json:"relationship,omitzero"`
	Entity       *Ref          `json:"entity,omitzero"`
	// Before and After are nil where there was no entity. A relationship has them only when it is changed.
	Before *Contents `json:"before,omitzero"`
	After  *Contents `json:"after,omitzero"`
	// Source is what the Counts are of: "relationships.txt", "import" or "delete.history".
	Source string `json:"source,omitempty"`
	// Counts has "added" and "removed" for a load, "relationships" and "entities"
	// for an import, and "erased" for a deletion of history.
	Counts map[string]int `json:"counts,omitempty"`
}

// Contents are the parts of an [Entity] or a [Relationship] that can change.
type Contents struct {
	Properties map[string]any `json:"properties,omitzero"`
	Parents    []Ref          `json:"parents,omitzero"`
	Tags       map[string]any `json:"tags,omitempty"`
	Caveat     *Caveat        `json:"caveat,omitzero"`
	ExpiresAt  *time.Time     `json:"expiresAt,omitzero"`
}

// History says who changed what, and when. Without [Config.History] the error is a 501.
func (p *PDP) History(ctx context.Context, query HistoryQuery) (History, error) {
	question := query
	question.Page = nil
	at, err := engine.CursorAt(query.Page, question, "history")
	if err != nil {
		return History{}, err
	}
	page, err := p.engine().History(ctx, engine.HistoryQuery{Object: (*entity.Key)(query.Object), Actor: (*entity.Key)(query.Actor),
		Since: query.Since, Until: query.Until, After: query.After}, at)
	if err != nil {
		return History{}, err
	}
	found := History{Changes: make([]HistoryEntry, len(page.Items)), Page: authzen.Page{NextToken: page.NextToken}, Zookie: page.Zookie}
	for i, stored := range page.Items {
		if found.Changes[i], err = historyEntryOf(stored); err != nil {
			return History{}, fmt.Errorf("the history is damaged at revision %d: %w", stored.Revision, err)
		}
	}
	return found, nil
}

func historyEntryOf(stored facts.StoredEntry) (HistoryEntry, error) {
	e := HistoryEntry{Time: stored.Time, Zookie: stored.Zookie, Actor: optionalRef(stored.Actor), Note: stored.Note, RequestID: stored.RequestID,
		Change: stored.Kind, Entity: optionalRef(stored.Entity), Source: stored.Source, Counts: stored.Counts}
	var replaced *Relationship
	var errs [4]error
	e.Before, errs[0] = parseContents(stored.Before)
	e.After, errs[1] = parseContents(stored.After)
	e.Relationship, errs[2] = parseLine(stored.Relationship)
	replaced, errs[3] = parseLine(stored.Replaced)
	if replaced != nil && e.Relationship != nil {
		e.Before = &Contents{Caveat: replaced.Caveat, ExpiresAt: replaced.ExpiresAt}
		e.After = &Contents{Caveat: e.Relationship.Caveat, ExpiresAt: e.Relationship.ExpiresAt}
	}
	return e, errors.Join(errs[:]...)
}

func optionalRef(key entity.Key) *Ref {
	if key == (entity.Key{}) {
		return nil
	}
	return new(refOf(key))
}

func parseContents(text []byte) (*Contents, error) {
	if text == nil {
		return nil, nil
	}
	stored := entity.Contents{Attributes: map[string]any{}}
	err := json.Unmarshal(text, &stored, tuple.SpelledNumbers)
	return &Contents{Properties: stored.Attributes, Parents: convert(stored.Parents, refOf), Tags: stored.Tags}, err
}

func parseLine(line string) (*Relationship, error) {
	if line == "" {
		return nil, nil
	}
	stored, err := tuple.ParseStored(line)
	return new(Relationship(stored.Written())), err
}
