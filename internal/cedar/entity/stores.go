package entity

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// Stores reports whether some entity of a type may have an attribute. For
// [IDAttribute], only one that differs from the entity's id counts.
func (v *View) Stores(entityType types.EntityType, attribute string) (stores bool, err error) {
	f := finder{view: v, entityType: entityType}
	t, written := f.sources(entityType)
	if attribute != IDAttribute {
		return t.attributeIndex(attribute).count > 0 || written.lookUp(attributeKey(attribute, hasKey)).Seek("") != "", f.err
	}
	stores = t.hasOtherIDs()
	if !stores && written != nil {
		written.records.Scan(func(_ string, r record) bool {
			stores = r.table.hasOtherIDs()
			return !stores
		})
	}
	return stores, f.err
}

func (t *table) hasOtherIDs() bool {
	if t == nil || !slices.Contains(t.names, IDAttribute) {
		return false
	}
	for row := range t.rows {
		if id, _ := (Entity{t, row}).Attribute(IDAttribute); id.IsJSON || id.Text != t.id(row) || id.Type != nil && id.Cedar() != types.String(id.Text) {
			return true
		}
	}
	return false
}
