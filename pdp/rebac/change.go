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

func (c Change) parse() (tuple.Change, error) {
	return tuple.ChangeText{Delete: (*tuple.Relationship)(c.Delete), Remove: c.Remove, Add: c.Add}.Parse()
}

func changeOf(c tuple.Change) Change {
	text := c.Text()
	return Change{Delete: (*Filter)(text.Delete), Remove: text.Remove, Add: text.Add}
}

// Empty reports whether the change asks for nothing.
func (c Change) Empty() bool { return c.Delete == nil && len(c.Remove)+len(c.Add) == 0 }

// Removed yields the relationships of Remove. Call [Change.Validate] first on a
// change that may be damaged, since this cannot report a bad line.
func (c Change) Removed() iter.Seq[Relationship] { return validIn(c.Remove) }

// Added is like [Change.Removed], for Add.
func (c Change) Added() iter.Seq[Relationship] { return validIn(c.Add) }

func validIn(lines []string) iter.Seq[Relationship] {
	return func(yield func(Relationship) bool) {
		for _, line := range lines {
			r, err := ParseRelationship(line)
			if err == nil && !yield(r) {
				return
			}
		}
	}
}

// Validate reports a line that is not a relationship, as in a damaged log.
func (c Change) Validate() error {
	for _, line := range slices.Concat(c.Remove, c.Add) {
		if _, err := ParseRelationship(line); err != nil {
			return err
		}
	}
	return nil
}
