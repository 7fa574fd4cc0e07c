package pdp

import "context"

// EntityContext returns a copy of the attributes of an entity, written or in the
// policy folder, or nil where there is none. For a writable type it fails while
// the database is down.
func (p *PDP) EntityContext(ctx context.Context, entityType, id string) (attributes map[string]any, err error) {
	return p.engine().Entity(ctx, entityType, id)
}

// FindContext returns the id of the first stored entity whose attribute has the
// value, or "". It fails as [PDP.EntityContext] does.
func (p *PDP) FindContext(ctx context.Context, entityType, attribute, value string) (id string, err error) {
	return p.engine().Find(ctx, entityType, attribute, value)
}

// IDsContext returns the first ids of the stored entities of a type. It fails as
// [PDP.EntityContext] does.
func (p *PDP) IDsContext(ctx context.Context, entityType string, limit int) ([]string, error) {
	return p.engine().IDs(ctx, entityType, limit)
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
