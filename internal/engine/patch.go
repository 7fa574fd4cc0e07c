package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
)

// Patch is as pdp.Patch describes it.
type Patch struct {
	Type, ID string
	Set      map[string]any
	Unset    []string
}

func (p Patch) key() entity.Key { return entity.Key{Type: p.Type, ID: p.ID} }

func (e *editor) checkPatch(p Patch) error {
	if len(p.Set)+len(p.Unset) == 0 {
		return errors.New("it needs set or unset")
	}
	for _, name := range p.Unset {
		if _, both := p.Set[name]; both {
			return fmt.Errorf("%.60q is both set and unset", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.Set)) {
		// A null would remove the property, and a sync that lacks a value must not lift a suspension.
		if text, _ := json.Marshal(p.Set[name]); string(text) == "null" {
			return fmt.Errorf("%.60q is set to null; to remove a property, name it in unset", name)
		}
	}
	return e.checkWritable(p.key())
}

// patch applies the i-th patch to the entity that the write has left so far.
func (e *editor) patch(i int, p Patch, stored *entity.View) error {
	before, exists := e.contents(p.key(), stored)
	if !exists {
		return conflict("patch[%d]: %s does not exist", i, p.key().UID())
	}
	after := before
	after.Attributes = map[string]any{}
	maps.Copy(after.Attributes, before.Attributes)
	maps.Copy(after.Attributes, p.Set)
	for _, name := range p.Unset {
		delete(after.Attributes, name)
	}
	_, touched := e.rows[p.key()]
	if err := e.replace(Entity{p.key(), after}); err != nil {
		return invalid.Request("patch[%d]: %v", i, err)
	}
	if !touched && after.Version() == before.Version() { // A copy would hide later edits of the folder.
		delete(e.rows, p.key())
		delete(e.puts, p.key())
	}
	return nil
}

// contents returns an entity as the write has left it so far.
func (e *editor) contents(key entity.Key, stored *entity.View) (_ entity.Contents, exists bool) {
	switch row, touched := e.rows[key]; {
	case row != nil:
		put, exists := e.puts[key]
		return put, exists
	case touched:
		stored = e.policy.Entities().View()
	}
	found, _ := stored.Find(key.UID()) // Neither view can fail.
	if !found.Exists() {
		return entity.Contents{}, false
	}
	return found.Contents(), true
}
