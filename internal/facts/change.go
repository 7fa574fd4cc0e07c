package facts

import (
	"iter"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Version names one state of a store, as rebac.Version describes.
type Version struct {
	Origin   int64
	Revision uint64
	Stamp    int64
}

// Commit is a change and the versions on either side of it.
type Commit struct {
	Before, After Version
	Change        Change
}

// Change is one transaction. No entity is in it twice.
type Change struct {
	tuple.Change
	// Reset has the entities that go back to the folder's.
	Reset    []entity.Key
	Entities []entity.Row
	// LoadedBy is the digest of the policy whose relationships.txt made the change.
	LoadedBy string
	// Bans, unless it is nil, replaces [graph.Notes.Bans].
	Bans []string

	// The rest is for the history alone, so other replicas never hear of it.

	Author Author
	// Erase has the objects whose entries go.
	Erase []entity.Key
	// Recorded says that Entries has all that the change does.
	Recorded bool
	Entries  Entries
	// Writes has the parts of a shared commit, in order.
	Writes []Change
}

// Keys yields the entities that the change resets, puts or deletes.
func (c Change) Keys() iter.Seq[entity.Key] {
	return func(yield func(entity.Key) bool) {
		for _, key := range c.Reset {
			if !yield(key) {
				return
			}
		}
		for _, row := range c.Entities {
			if !yield(row.Key) {
				return
			}
		}
	}
}

// Size counts the facts that the change names.
func (c Change) Size() int { return len(c.Remove) + c.AddedCount() + len(c.Reset) + len(c.Entities) }

// Empty reports whether the change asks for nothing.
func (c Change) Empty() bool { return c.Delete == nil && c.Bans == nil && c.Size()+len(c.Erase) == 0 }
