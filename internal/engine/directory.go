package pdp

import (
	"context"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// EntityContext returns a copy of the attributes of an entity, written or in the
// policy folder, or nil where there is none. For a writable type it fails while
// the database is down.
func (p *PDP) EntityContext(ctx context.Context, entityType, id string) (attributes map[string]any, err error) {
	return lookUp(ctx, p, func(v *entity.View) (map[string]any, error) {
		found, err := v.Find(value.UID(entityType, id))
		return found.Attributes(), err
	})
}

// FindContext returns the id of the first stored entity whose attribute has the
// value, or "". It fails as [PDP.EntityContext] does.
func (p *PDP) FindContext(ctx context.Context, entityType, attribute, value string) (id string, err error) {
	return lookUp(ctx, p, func(v *entity.View) (string, error) { return v.FindBy(types.EntityType(entityType), attribute, value) })
}

// IDsContext returns the first ids of the stored entities of a type. It fails as
// [PDP.EntityContext] does.
func (p *PDP) IDsContext(ctx context.Context, entityType string, limit int) ([]string, error) {
	return lookUp(ctx, p, func(v *entity.View) ([]string, error) { return v.IDs(types.EntityType(entityType), "", limit) })
}

// Entity is [PDP.EntityContext], but finds none where that fails.
func (p *PDP) Entity(entityType, id string) (attributes map[string]any, ok bool) {
	attributes, _ = p.EntityContext(context.Background(), entityType, id)
	return attributes, attributes != nil
}

// Find is [PDP.FindContext], but finds none where that fails.
func (p *PDP) Find(entityType, attribute, value string) (id string, ok bool) {
	id, _ = p.FindContext(context.Background(), entityType, attribute, value)
	return id, id != ""
}

// IDs is [PDP.IDsContext], but finds none where that fails.
func (p *PDP) IDs(entityType string, limit int) []string {
	ids, _ := p.IDsContext(context.Background(), entityType, limit)
	return ids
}

// lookUp returns the zero value with any error.
func lookUp[T any](ctx context.Context, p *PDP, look func(*entity.View) (T, error)) (found T, err error) {
	_, err = p.ask(ctx, authzen.Item{}, false, func(a *asking) (err error) {
		found, err = look(new(a.policy.rules.Entities.Under(a.ctx, &a.facts)))
		return err
	})
	if err != nil {
		var none T
		return none, err
	}
	return found, nil
}

// Actions returns the actions that the policy names for a resource type. It has
// none of a Casbin model's, which may be patterns.
func (p *PDP) Actions(resourceType string) []string {
	policy := p.policy()
	actions := policy.rules.Actions(resourceType)
	if base := policy.bases[resourceType]; base != nil {
		actions = slices.Compact(slices.Sorted(slices.Values(slices.Concat(actions, base.actions(resourceType)))))
	}
	return actions
}

// Schema returns the relationship schema in force, with its relationships.txt.
func (p *PDP) Schema() *rebac.Policy { return (*rebac.Policy)(p.policy().schema) }
