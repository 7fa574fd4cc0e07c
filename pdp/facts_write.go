package pdp

import (
	"context"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Change is one write. It takes effect as a whole, in the order of its fields.
type Change struct {
	// Require is judged on the latest facts, with no write in between on any
	// replica. If an item fails, the error has the status 409, and nothing is written.
	Require []Requirement `json:"require,omitempty"`
	Delete  Delete        `json:"delete,omitzero"`
	// Reset takes entities back to what the policy folder has.
	Reset []Ref   `json:"reset,omitempty"`
	Put   Put     `json:"put,omitzero"`
	Patch []Patch `json:"patch,omitempty"`
	// Actor and Note say in the history who made the change, and why.
	Actor *Ref   `json:"actor,omitzero"`
	Note  string `json:"note,omitempty"`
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
	// Cascade has relations such as "project#org". Each object that points to a
	// deleted one by any of them is deleted too, at any depth.
	Cascade []string `json:"cascade,omitempty"`
	// History erases the entries that name these objects, this write's too, and leaves only a count.
	History []Ref `json:"history,omitempty"`
}

// Put is what a [Change] adds.
type Put struct {
	// Entities replace those of the same id whole.
	Entities      []Entity       `json:"entities,omitempty"`
	Relationships []Relationship `json:"relationships,omitempty"`
}

// Requirement is a condition of a [Change]. It has Relationships and Exists, or
// else Entity and either Exists or Version.
type Requirement struct {
	// Relationships exist if the selection picks any that has not expired.
	Relationships *Selection `json:"relationships,omitzero"`
	Entity        *Ref       `json:"entity,omitzero"`
	Exists        *bool      `json:"exists,omitzero"`
	// Version is the [Entity.Version] that the entity must still have.
	Version string `json:"version,omitempty"`
}

// Patch changes some properties of an entity, and keeps all else. If the entity
// does not exist, the error has the status 409.
type Patch struct {
	Type  string         `json:"type"`
	ID    string         `json:"id"`
	Set   map[string]any `json:"set,omitempty"`
	Unset []string       `json:"unset,omitempty"`
}

// WriteResult is the outcome of a [Change].
type WriteResult struct {
	// Zookie names a state that has the change.
	Zookie string `json:"zookie"`
	// Warnings say where the write may let someone in: it removed a ban or an
	// entity and left something that grants, or an entity has a parent or a
	// property that misses the policy. Under [Config.Strict] the latter is an error.
	Warnings []string `json:"warnings,omitempty"`
}

// Write is [PDP.WriteFacts] that also returns the warnings.
func (p *PDP) Write(ctx context.Context, change Change) (WriteResult, error) {
	result, err := p.engine().Write(ctx, change.internal())
	return WriteResult(result), err
}

// WriteFacts commits a change, and returns the zookie of a state that has it.
// The next answer sees it, on every replica. Bad input is an [*authzen.Error]
// that names the item, and nothing is written.
func (p *PDP) WriteFacts(ctx context.Context, change Change) (zookie string, err error) {
	result, err := p.Write(ctx, change)
	return result.Zookie, err
}

func (c Change) internal() engine.Change {
	return engine.Change{
		Require: convert(c.Require, func(r Requirement) engine.Requirement {
			return engine.Requirement{Relationships: (*tuple.Selection)(r.Relationships), Entity: (*entity.Key)(r.Entity), Exists: r.Exists, Version: r.Version}
		}),
		Cascade:             c.Delete.Cascade,
		Patch:               convert(c.Patch, func(p Patch) engine.Patch { return engine.Patch(p) }),
		DeleteEntities:      convert(c.Delete.Entities, Ref.key),
		DeleteRelationships: convert(c.Delete.Relationships, func(s Selection) tuple.Selection { return tuple.Selection(s) }),
		DeleteObjects:       convert(c.Delete.Objects, Ref.key),
		DeleteHistory:       convert(c.Delete.History, Ref.key),
		Actor:               (*entity.Key)(c.Actor),
		Note:                c.Note,
		Reset:               convert(c.Reset, Ref.key),
		PutEntities: convert(c.Put.Entities, func(e Entity) engine.Entity {
			contents := entity.Contents{Attributes: e.Properties, Parents: convert(e.Parents, Ref.key), Tags: e.Tags}
			return engine.Entity{Key: entity.Key{Type: e.Type, ID: e.ID}, Contents: contents}
		}),
		PutRelationships: convert(c.Put.Relationships, func(r Relationship) tuple.Written { return tuple.Written(r) }),
	}
}
