package entity

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// ReferencedTypes returns the types of the entities that an attribute or a tag
// names, itself or through records. It reads all of the folder.
func (s *Folder) ReferencedTypes() map[types.EntityType]bool {
	found := map[types.EntityType]bool{}
	var visit func(types.Value)
	visit = func(v types.Value) {
		switch v := v.(type) {
		case types.EntityUID:
			found[v.Type] = true
		case types.Record:
			for member := range v.Values() {
				visit(member)
			}
		}
	}
	for _, t := range s.tables {
		for _, c := range t.cells {
			if (c.kind == jsonCell || c.kind == tagCell) && strings.HasPrefix(t.slice(c.text), "{") {
				visit(t.value(c).Cedar())
			}
		}
	}
	return found
}
