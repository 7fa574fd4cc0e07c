package engine

import (
	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// misses warn of the parents and properties in a change that could let an entity
// past a ban. A patch answers only for what it sets, so that an old mistake
// never stands in the way of a suspension.
func (e *editor) misses(change Change, stored *entity.View) (w writeWarnings) {
	exists := func(uid types.EntityUID) bool {
		_, exists := e.contents(entity.Key{Type: string(uid.Type), ID: string(uid.ID)}, stored)
		return exists
	}
	var uses []entity.Use
	add := func(key entity.Key, contents entity.Contents) {
		uses = append(uses, contents.Uses(key.UID(), e.policy.rules.Schema.Entities[key.UID().Type])...)
	}
	for _, put := range change.PutEntities {
		add(put.Key, put.Contents)
	}
	for _, patch := range change.Patch {
		add(patch.key(), entity.Contents{Attributes: patch.Set})
	}
	for _, miss := range e.policy.rules.Expected.Misses(uses, exists) {
		if !w.add("%s", miss) {
			break
		}
	}
	return w
}
