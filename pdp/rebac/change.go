package rebac

import (
	"iter"
	"slices"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Change is one transaction. Its parts take effect in their order here.
// Relationships are spelled as by [Relationship.String].
type Change struct {
	Delete *Filter  `json:"delete,omitempty"`
	Remove []string `json:"remove,omitempty"`
	Add    []string `json:"add,omitempty"`
}

func (c Change) core() tuple.Change {
	return tuple.Change{Delete: (*tuple.Filter)(c.Delete), Remove: c.Remove, Add: c.Add}
}

// Empty reports whether the change asks for nothing.
func (c Change) Empty() bool { return c.core().Empty() }

// Removed yields the relationships of Remove.
func (c Change) Removed() iter.Seq[Relationship] { return plain(tuple.Change{Add: c.Remove}.Added()) }

// Added yields the relationships of Add.
func (c Change) Added() iter.Seq[Relationship] { return plain(c.core().Added()) }

// Validate reports a line that is not a relationship, as in a damaged log.
func (c Change) Validate() error {
	return tuple.Change{Remove: slices.Concat(c.Remove, c.Add)}.Validate() // Lines to remove have no terms.
}
