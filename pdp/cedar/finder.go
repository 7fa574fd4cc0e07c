package cedar

import (
	"github.com/cedar-policy/cedar-go/types"
)

// maxListedMembers is the size of the largest group whose members a plan lists.
// Past it, the list would cost more than the page.
const maxListedMembers = 10_000

// finder looks up rows of one table. Each method gives at least the rows that
// its comment describes.
type finder struct {
	store *store
	table *table
}

// field is a row's entity itself, or one of its attributes.
type field struct {
	itself    bool
	attribute string
}

func (f finder) rowOf(uid types.EntityUID) cursor {
	if uid.Type == f.table.entityType {
		if found := f.store.find(uid); found.exists() {
			return rowRange{found.row, found.row + 1}
		}
	}
	return nothing
}

// having gives the rows that have the attribute, or those that lack it.
func (f finder) having(attribute string, has bool) cursor {
	x := f.table.attributeIndex(attribute)
	switch x.count {
	case 0:
		return everythingIf(!has)
	case len(f.table.rows):
		return everythingIf(has)
	}
	return &bitCursor{x.present, has}
}

// present gives the rows that have the field, whatever its value.
func (f finder) present(x field, _ types.Value) cursor {
	if x.itself {
		return everything
	}
	return f.having(x.attribute, true)
}

// equal gives the rows where x == v.
func (f finder) equal(x field, v types.Value) cursor {
	if !x.itself {
		return f.table.attributeIndex(x.attribute).values.lookUp(equalKey(v))
	}
	uid, _ := v.(types.EntityUID)
	return f.rowOf(uid)
}

// containing gives the rows where x.contains(v).
func (f finder) containing(x field, v types.Value) cursor {
	if x.itself {
		return nothing
	}
	return f.table.attributeIndex(x.attribute).values.lookUp(elementKey(v))
}

// among gives the rows where set.contains(x).
func (f finder) among(x field, set types.Value) cursor {
	return anyOf(each(f, finder.equal, x, elements(set))...)
}

// containingAny gives the rows where x.containsAny(set).
func (f finder) containingAny(x field, set types.Value) cursor {
	return anyOf(each(f, finder.containing, x, elements(set))...)
}

// containingAll gives the rows where x.containsAll(set).
func (f finder) containingAll(x field, set types.Value) cursor {
	return allOf(append(each(f, finder.containing, x, elements(set)), f.present(x, set))...)
}

// inside gives the rows where x in v, for an entity or a set of entities v.
func (f finder) inside(x field, v types.Value) cursor {
	var roots []types.EntityUID
	for _, element := range append(elements(v), v) {
		if uid, ok := element.(types.EntityUID); ok {
			roots = append(roots, uid)
		}
	}
	groups := f.store.groupsIn(roots...)
	if x.itself {
		return anyOf(append(each(f, finder.equal, x, roots), f.childrenOf(groups))...)
	}
	members := roots
	for _, t := range f.store.tables {
		children := finder{f.store, t}.childrenOf(groups)
		for row := children.seek(0); row != noRow; row = children.seek(row + 1) {
			if members = append(members, entity{t, row}.uid()); len(members) > maxListedMembers {
				return f.present(x, v)
			}
		}
	}
	return anyOf(each(f, finder.equal, x, members)...)
}

// around gives the rows where v in x.
func (f finder) around(x field, v types.Value) cursor {
	uid, ok := v.(types.EntityUID)
	if !ok {
		return nothing
	}
	ancestry := f.store.ancestry(uid)
	return anyOf(append(each(f, finder.equal, x, ancestry), each(f, finder.containing, x, ancestry)...)...)
}

func (f finder) childrenOf(parents []types.EntityUID) cursor {
	cursors := make([]cursor, len(parents))
	for i, parent := range parents {
		cursors[i] = f.table.parentIndex().lookUp(equalKey(parent))
	}
	return anyOf(cursors...)
}

func each[V types.Value](f finder, find lookUp, x field, values []V) []cursor {
	cursors := make([]cursor, len(values))
	for i, v := range values {
		cursors[i] = find(f, x, v)
	}
	return cursors
}

// elements returns nothing for a value that is not a set.
func elements(v types.Value) []types.Value {
	set, _ := v.(types.Set)
	return set.Slice()
}
