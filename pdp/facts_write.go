package pdp

import (
	"context"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Change is one write. It takes effect as a whole, in the order of its fields.
type Change struct {
	Delete Delete `json:"delete,omitzero"`
	// Reset takes entities back to what the policy folder has.
	Reset []Ref `json:"reset,omitempty"`
	Put   Put   `json:"put,omitzero"`
}

// Delete is what a [Change] removes. To find nothing there is no error.
type Delete struct {
	// Entities are hidden even where the policy folder has them. The deletion of a
	// user, or of a type that the folder has, is remembered until a put or a reset.
	Entities      []Ref       `json:"entities,omitempty"`
	Relationships []Selection `json:"relationships,omitempty"`
	// Objects lose every relationship that names them, and their entity where
	// the type is writable.
	Objects []Ref `json:"objects,omitempty"`
}

// Put is what a [Change] adds.
type Put struct {
	// Entities replace those of the same id whole.
	Entities      []Entity       `json:"entities,omitempty"`
	Relationships []Relationship `json:"relationships,omitempty"`
}

// WriteFacts commits a change, and returns the zookie of a state that has it.
// The next answer sees it, on every replica. Bad input is an [*authzen.Error]
// that names the item, and nothing is written.
func (p *PDP) WriteFacts(ctx context.Context, change Change) (zookie string, err error) {
	return p.engine().Write(ctx, change.internal())
}

func (c Change) internal() engine.Change {
	return engine.Change{
		DeleteEntities:      convert(c.Delete.Entities, Ref.key),
		DeleteRelationships: convert(c.Delete.Relationships, func(s Selection) tuple.Selection { return tuple.Selection(s) }),
		DeleteObjects:       convert(c.Delete.Objects, Ref.key),
		Reset:               convert(c.Reset, Ref.key),
		PutEntities: convert(c.Put.Entities, func(e Entity) engine.Entity {
			contents := entity.Contents{Attributes: e.Properties, Parents: convert(e.Parents, Ref.key), Tags: e.Tags}
			return engine.Entity{Key: entity.Key{Type: e.Type, ID: e.ID}, Contents: contents}
		}),
		PutRelationships: convert(c.Put.Relationships, func(r Relationship) tuple.Written { return tuple.Written(r) }),
	}
}
