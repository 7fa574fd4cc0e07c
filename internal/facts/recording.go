package facts

import (
	"context"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// The kinds of [Entry].
const (
	Added   = "added"
	Removed = "removed"
	Changed = "changed"
)

// Entry is one change in the history. Stores keep its JSON, so that must never change.
type Entry struct {
	Author
	Kind string `json:"change"`
	// Relationship is a line of relationships.txt, and Replaced the line that a change found.
	Relationship string     `json:"relationship,omitempty"`
	Replaced     string     `json:"replaced,omitempty"`
	Entity       entity.Key `json:"entity,omitzero"`
	// Before and After are an entity's [entity.Contents].
	Before jsontext.Value `json:"before,omitzero"`
	After  jsontext.Value `json:"after,omitzero"`
	// Source says what the Counts are of.
	Source string         `json:"source,omitempty"`
	Counts map[string]int `json:"counts,omitempty"`

	// Object and Subject are what the entry is found by.
	Object  entity.Key `json:"-"`
	Subject entity.Key `json:"-"`
}

// Entries hands a change's entries to add in order, and stops at an error. They
// are made one by one, since a cascade may have hundreds of thousands.
type Entries func(add func(Entry) error) error

// Listed returns entries that are at hand.
func Listed(entries ...Entry) Entries {
	return func(add func(Entry) error) error {
		for _, entry := range entries {
			if err := add(entry); err != nil {
				return err
			}
		}
		return nil
	}
}

// recording gives a plan's change its author and, where history is kept, its entries.
func (d database) recording(ctx context.Context, p plan) plan {
	return func(latest func() (*State, error)) (Change, error) {
		change, err := p(latest)
		change.Author = change.Author.in(ctx)
		if err != nil || d.keepFor == 0 || change.Empty() {
			return change, err
		}
		s, err := latest()
		if err != nil {
			return Change{}, err
		}
		writes := change.Writes
		if writes == nil {
			writes = []Change{change}
		}
		change.Recorded = true
		change.Entries = func(add func(Entry) error) error {
			r := recorder{state: s, add: add, relationships: map[tuple.Relationship]*tuple.Stored{}, entities: map[entity.Key]jsontext.Value{}}
			for _, write := range writes {
				if err := r.record(write); err != nil {
					return err
				}
			}
			return nil
		}
		return change, nil
	}
}

// recordLoad gives the change that relationships.txt makes its one entry.
func (k *Keeper) recordLoad(change *Change) {
	change.Recorded = k.keepFor > 0
	if added, removed := change.AddedCount(), len(change.Remove); change.Recorded && added+removed > 0 {
		change.Entries = Listed(Entry{Kind: Changed, Source: "relationships.txt", Counts: map[string]int{Added: added, Removed: removed}})
	}
}

// recorder lists what the writes of one commit really change, each in its turn.
type recorder struct {
	state *State
	// These have what earlier writes have left. A nil value is a removal.
	relationships map[tuple.Relationship]*tuple.Stored
	entities      map[entity.Key]jsontext.Value

	add func(Entry) error
}

func (r *recorder) record(write Change) error {
	put := map[tuple.Relationship]*tuple.Stored{}
	for added := range write.Added() {
		put[added.Relationship] = &added
	}
	if write.Delete != nil { // Such a write shares no commit, so the state has all that it finds.
		for found := range r.state.Graph.Select(*write.Delete) {
			if err := r.setRelationship(write.Author, found.Relationship, put[found.Relationship]); err != nil {
				return err
			}
		}
	}
	for _, key := range write.Remove {
		if err := r.setRelationship(write.Author, key, put[key]); err != nil { // The same write may put it back.
			return err
		}
	}
	for added := range write.Added() {
		if err := r.setRelationship(write.Author, added.Relationship, put[added.Relationship]); err != nil {
			return err
		}
	}
	if len(write.Reset)+len(write.Entities) == 0 {
		return nil
	}
	// Alone, these rows show the same of their entities as among all the others.
	written, err := r.state.Written.Cleared().With(nil, write.Entities)
	if err != nil {
		return err
	}
	for key := range write.Keys() {
		if err := r.setEntity(write.Author, key, written); err != nil {
			return err
		}
	}
	return nil
}

func (r *recorder) setRelationship(author Author, key tuple.Relationship, after *tuple.Stored) error {
	before, touched := r.relationships[key]
	if !touched {
		before = r.state.stored(key)
	}
	r.relationships[key] = after
	entry := Entry{Author: author,
		Object:  entity.Key{Type: key.ResourceType, ID: key.ResourceID},
		Subject: entity.Key{Type: key.SubjectType, ID: key.SubjectID}}
	switch had, has := before != nil, after != nil; {
	case had && has && before.Terms.String() != after.Terms.String():
		entry.Kind, entry.Relationship, entry.Replaced = Changed, after.String(), before.String()
	case had == has:
		return nil
	case has:
		entry.Kind, entry.Relationship = Added, after.String()
	default:
		entry.Kind, entry.Relationship = Removed, before.String()
	}
	return r.add(entry)
}

func (r *recorder) setEntity(author Author, key entity.Key, written *entity.Written) (err error) {
	before, touched := r.entities[key]
	if !touched {
		if before, err = r.state.contents(key, r.state.Written); err != nil {
			return err
		}
	}
	after, err := r.state.contents(key, written)
	if err != nil || slices.Equal(before, after) {
		return err
	}
	r.entities[key] = after
	entry := Entry{Author: author, Kind: Changed, Entity: key, Object: key, Before: before, After: after}
	if before == nil {
		entry.Kind = Added
	} else if after == nil {
		entry.Kind = Removed
	}
	return r.add(entry)
}

// stored returns the relationship with its terms, or else nil.
func (s *State) stored(key tuple.Relationship) *tuple.Stored {
	for found := range s.Graph.Select(tuple.Selection(key)) {
		if found.Relationship == key {
			return &found
		}
	}
	return nil
}

// contents returns an entity as written or else as the folder has it, or nil where there is none.
func (s *State) contents(key entity.Key, written *entity.Written) (jsontext.Value, error) {
	folder := new(entity.Folder)
	if s.Policy != nil {
		folder = s.Policy.Entities()
	}
	found, err := folder.With(written).Find(key.UID())
	if err != nil || !found.Exists() {
		return nil, err
	}
	return json.Marshal(found.Contents(), json.Deterministic(true))
}
