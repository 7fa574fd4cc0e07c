package entity

import (
	"maps"
	"reflect"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const maxMisfitWarnings = 20

// Declare gives a schema's types to the entities that will be read, and adds
// those that it implies. Values that cannot take their types go to warnings.
func (b *Loader) Declare(declared value.Declared, implied map[types.EntityUID][]types.EntityUID, warnings *policyfile.Errors) {
	b.declared, b.implied, b.warnings = declared, implied, warnings
}

// conform gives a draft the parents that the schema does, and warns of its misfits.
func (b *Loader) conform(entityType types.EntityType, d *draft, offset int) {
	uid := value.UID(string(entityType), d.id)
	for _, parent := range b.implied[uid] {
		d.cells = append(d.cells, draftCell{parentCell, string(parent.Type), string(parent.ID)})
	}
	delete(b.implied, uid)
	for _, c := range d.cells {
		if c.kind == parentCell || b.misfits == maxMisfitWarnings {
			continue
		}
		if err := c.kind.value(b.declared[entityType], c.name, c.text).Misfit(); err != nil {
			b.misfits++
			b.warnings.Add(b.sources[len(b.sources)-1].File.At(offset),
				"%q of %s: %v, so each rule that reads it fails; correct the value or the schema", c.name, uid, err)
		}
	}
}

// addImplied adds the schema's entities that no file has.
func (b *Loader) addImplied() {
	b.open(policyfile.File{})
	for uid := range b.implied {
		if uid.ID != "" {
			b.add(uid.Type, &draft{id: string(uid.ID)}, 0)
		}
	}
}

func (k cellKind) value(declared *value.Type, name, text string) value.Stored {
	if k == tagCell {
		return value.Stored{Text: text, IsJSON: true, Type: declared.Tags()}
	}
	return value.Stored{Text: text, IsJSON: k != stringCell, Type: declared.Member(name)}
}

// TagMisfit says why some tag cannot take its declared type, or is nil.
func (e Entity) TagMisfit() error {
	for _, c := range e.cells() {
		if c.kind == tagCell {
			if err := e.table.value(c).Misfit(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Typed returns the entities under another schema. It indexes anew the types
// whose declarations differ.
func (w *Written) Typed(declared value.Declared) *Written {
	next := &Written{maps.Clone(w.types), declared}
	for name, old := range w.types {
		if reflect.DeepEqual(w.declared[name], declared[name]) {
			continue
		}
		next.types[name] = newWrittenType()
		old.records.Scan(func(id string, r record) bool {
			if r.table != nil {
				r.table = new(*r.table)
				r.table.declared = declared[name]
			}
			next.types[name].add(id, r)
			return true
		})
	}
	return next
}
