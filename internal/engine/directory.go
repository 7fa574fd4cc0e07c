package engine

import (
	"context"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Entity returns a copy of the attributes of an entity, written or in the
// policy folder, or nil where there is none. For a writable type it fails while
// the database is down.
func (e *Engine) Entity(ctx context.Context, entityType, id string) (attributes map[string]any, err error) {
	return lookUp(ctx, e, func(v *entity.View) (map[string]any, error) {
		found, err := v.Find(value.UID(entityType, id))
		return found.Attributes(), err
	})
}

// Find returns the id of the first stored entity whose attribute has the
// value, or "". It fails as [Engine.Entity] does.
func (e *Engine) Find(ctx context.Context, entityType, attribute, value string) (id string, err error) {
	return lookUp(ctx, e, func(v *entity.View) (string, error) { return v.FindBy(types.EntityType(entityType), attribute, value) })
}

// IDs returns the first ids of the stored entities of a type. It fails as
// [Engine.Entity] does.
func (e *Engine) IDs(ctx context.Context, entityType string, limit int) ([]string, error) {
	return lookUp(ctx, e, func(v *entity.View) ([]string, error) { return v.IDs(types.EntityType(entityType), "", limit) })
}

// lookUp returns the zero value with any error.
func lookUp[T any](ctx context.Context, e *Engine, look func(*entity.View) (T, error)) (found T, err error) {
	_, err = e.evaluate(ctx, authzen.Item{}, false, func(a *evaluation) (err error) {
		found, err = look(new(a.policy.rules.Entities.Under(a.ctx, a.facts)))
		return err
	})
	if err != nil {
		var none T
		return none, err
	}
	return found, nil
}
