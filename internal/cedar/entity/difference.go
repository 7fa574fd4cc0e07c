package entity

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// Difference is what a rule could tell apart in two versions of an entity.
type Difference struct {
	Attributes    []string
	Parents, Tags bool
}

// Differs compares two versions, of which either may not exist. It leaves out
// what their declared types alone make of the same text.
func (e Entity) Differs(other Entity) (d Difference) {
	if e.Exists() != other.Exists() {
		d.Attributes = []string{IDAttribute}
	} else if slices.EqualFunc(e.cells(), other.cells(), func(a, b cell) bool {
		return a.kind == b.kind && e.table.names[a.name] == other.table.names[b.name] && e.table.slice(a.text) == other.table.slice(b.text)
	}) {
		return d
	}
	for _, version := range []Entity{e, other} {
		for _, c := range version.cells() {
			if name := version.table.names[c.name]; c.kind.isAttribute() && !e.attributeValue(name).Equal(other.attributeValue(name)) {
				d.Attributes = append(d.Attributes, name)
			}
		}
	}
	a, b := e.bare(), other.bare()
	d.Parents, d.Tags = !a.Parents.Equal(b.Parents), !a.Tags.Equal(b.Tags)
	return d
}

// attributeValue is a set of that value, or of none.
func (e Entity) attributeValue(name string) types.Set {
	if stored, ok := e.Attribute(name); ok && stored.Cedar() != nil {
		return types.NewSet(stored.Cedar())
	}
	return types.NewSet()
}

func (e Entity) bare() types.Entity {
	if !e.Exists() {
		return types.Entity{}
	}
	return e.Build(nil)
}
