package entity

import (
	"cmp"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// maxListedMembers is the size of the largest group whose members a plan lists.
// Past it, the list would cost more than the page.
const maxListedMembers = 10_000

// finder looks up entities of one type. Each method gives at least the ids that
// its comment describes, unless err is set.
type finder struct {
	view       *View
	entityType types.EntityType
	// relationships is nil where only stored entities are candidates.
	relationships Relationships
	err           error
}

// field is a candidate itself, or one of its attributes.
type field struct {
	itself    bool
	attribute string
}

func (f *finder) writtenTypes(entityType types.EntityType) map[types.EntityType]*writtenType {
	written, err := f.view.writtenTypes(entityType)
	f.err = cmp.Or(f.err, err)
	return written
}

func (f *finder) checked(c ids.Cursor, err error) ids.Cursor {
	f.err = cmp.Or(f.err, err)
	if err != nil {
		return ids.Nothing
	}
	return c
}

// sources returns the two places of a type's entities. Either may be nil.
func (f *finder) sources(entityType types.EntityType) (*table, *writtenType) {
	return f.view.folder.tables[entityType], f.writtenTypes(entityType)[entityType]
}

func (f *finder) lookUp(attribute string, key indexKey) ids.Cursor {
	t, written := f.sources(f.entityType)
	return ids.AnyOf(t.attributeIndex(attribute).values.lookUp(t, key), written.lookUp(attributeKey(attribute, key)))
}

// having gives the candidates that have the attribute, or those that lack it.
func (f *finder) having(attribute string, has bool) ids.Cursor {
	t, written := f.sources(f.entityType)
	switch x := t.attributeIndex(attribute); {
	case attribute == IDAttribute:
		return ids.EverythingIf(has)
	case has && t != nil && x.count == len(t.rows), !has && x.count == 0: // A plan need not be exact.
		return ids.Everything
	case has:
		return ids.AnyOf(x.having(t, true), written.lookUp(attributeKey(attribute, hasKey)))
	case f.relationships != nil:
		return ids.AnyOf(x.having(t, false), written.all(), f.checked(f.relationships.Mentioned(f.entityType)))
	default:
		return ids.AnyOf(x.having(t, false), written.all())
	}
}

// present gives the candidates that have the field, whatever its value.
func (f *finder) present(x field, _ types.Value) ids.Cursor {
	if x.itself {
		return ids.Everything
	}
	return f.having(x.attribute, true)
}

// equal gives the candidates where x == v.
func (f *finder) equal(x field, v types.Value) ids.Cursor {
	if x.itself {
		if uid, _ := v.(types.EntityUID); uid.Type == f.entityType && uid.ID != "" {
			return ids.Of(string(uid.ID))
		}
		return ids.Nothing
	}
	if id, _ := v.(types.String); x.attribute == IDAttribute && id != "" {
		return ids.AnyOf(f.lookUp(x.attribute, equalKey(v)), ids.Of(string(id)))
	}
	return f.lookUp(x.attribute, equalKey(v))
}

// containing gives the candidates where x.contains(v).
func (f *finder) containing(x field, v types.Value) ids.Cursor {
	if x.itself {
		return ids.Nothing
	}
	return f.lookUp(x.attribute, elementKey(v))
}

// among gives the candidates where set.contains(x).
func (f *finder) among(x field, set types.Value) ids.Cursor {
	return ids.AnyOf(each(f.equal, x, value.Elements(set))...)
}

// containingAny gives the candidates where x.containsAny(set).
func (f *finder) containingAny(x field, set types.Value) ids.Cursor {
	return ids.AnyOf(each(f.containing, x, value.Elements(set))...)
}

// containingAll gives the candidates where x.containsAll(set).
func (f *finder) containingAll(x field, set types.Value) ids.Cursor {
	return ids.AllOf(append(each(f.containing, x, value.Elements(set)), f.present(x, set))...)
}

// inside gives the candidates where x in v, for an entity or a set of entities v.
func (f *finder) inside(x field, v types.Value) ids.Cursor {
	var roots []types.EntityUID
	for _, element := range append(value.Elements(v), v) {
		if uid, ok := element.(types.EntityUID); ok {
			roots = append(roots, uid)
		}
	}
	below := f.subtree(roots)
	if x.itself {
		return ids.AnyOf(append(each(f.equal, x, roots), f.membersOf(f.entityType, below))...)
	}
	members := roots
	for _, entityType := range f.allTypes() {
		members = appendUIDs(members, entityType, f.membersOf(entityType, below), maxListedMembers)
		if len(members) > maxListedMembers {
			return f.present(x, v)
		}
	}
	return ids.AnyOf(each(f.equal, x, members)...)
}

// around gives the candidates where v in x.
func (f *finder) around(x field, v types.Value) ids.Cursor {
	uid, ok := v.(types.EntityUID)
	if !ok {
		return ids.Nothing
	}
	ancestry, err := f.view.Ancestry(uid)
	f.err = cmp.Or(f.err, err)
	return ids.AnyOf(append(each(f.equal, x, ancestry), each(f.containing, x, ancestry)...)...)
}

func (f *finder) allTypes() []types.EntityType {
	all := slices.Collect(f.view.folder.Types())
	for name := range f.writtenTypes("") {
		if f.view.folder.tables[name] == nil {
			all = append(all, name)
		}
	}
	return all
}

// appendUIDs stops once the list is longer than most.
func appendUIDs(list []types.EntityUID, entityType types.EntityType, c ids.Cursor, most int) []types.EntityUID {
	for id := c.Seek(""); id != "" && len(list) <= most; id = c.Seek(ids.After(id)) {
		list = append(list, value.UID(string(entityType), id))
	}
	return list
}

type lookUp func(field, types.Value) ids.Cursor

func each[V types.Value](find lookUp, x field, values []V) []ids.Cursor {
	cursors := make([]ids.Cursor, len(values))
	for i, v := range values {
		cursors[i] = find(x, v)
	}
	return cursors
}
