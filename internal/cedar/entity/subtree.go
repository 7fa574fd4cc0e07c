package entity

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"weak"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
)

// manyGroups is the count from which one list of all their children is cheaper
// than merging a stream for each group.
const manyGroups = 128

// subtree is the part of the hierarchy below some root groups.
type subtree struct {
	// groups are the roots, and at least every parent that is in one of them.
	groups []types.EntityUID
	// children has the folder's children of the groups, where those are many.
	children map[*table]rowSet
}

// subtreeKey identifies a subtree in the cache of one folder.
type subtreeKey struct {
	roots   string
	written weak.Pointer[Written]
}

// subtree finds a large one once for all pages of a search.
func (f *finder) subtree(roots []types.EntityUID) subtree {
	var key subtreeKey
	if f.view.MayBeWritten("") {
		written, err := f.view.source.Written(f.view.ctx)
		f.err = cmp.Or(f.err, err)
		if err != nil {
			return subtree{}
		}
		key.written = weak.Make(written)
	}
	var names []byte
	for _, root := range roots {
		names = strconv.AppendQuote(strconv.AppendQuote(names, string(root.Type)), string(root.ID))
	}
	key.roots = string(names)
	found, _ := f.view.folder.subtrees.Get(key, func() (subtree, int, error) { // The error stays in f.
		s := subtree{groups: f.groupsIn(roots)}
		if len(s.groups) < manyGroups {
			return s, 0, f.err
		}
		const uidBytes = 32
		bytes := len(key.roots) + uidBytes*len(s.groups)
		s.children = map[*table]rowSet{}
		for _, t := range f.view.folder.tables {
			s.children[t] = t.childrenOf(s.groups)
			if s.children[t].bits != nil {
				bytes += len(t.rows) / 8
			}
		}
		return s, bytes, f.err
	})
	return found
}

// membersOf gives the entities of a type that are below the subtree's roots.
func (f *finder) membersOf(entityType types.EntityType, s subtree) ids.Cursor {
	t, written := f.sources(entityType)
	if s.children == nil {
		return childrenOf(t, written, s.groups...)
	}
	return ids.AnyOf(s.children[t].ids(t, true), childrenOf(nil, written, s.groups...))
}

// groupsIn returns the roots and at least every parent that is in one of them.
// Whatever else is in one of them is a child of one of the result.
func (f *finder) groupsIn(roots []types.EntityUID) []types.EntityUID {
	unsettled := f.unsettledTypes()
	var groups []types.EntityUID
	seen := map[types.EntityUID]bool{}
	for pending := slices.Clone(roots); len(pending) > 0; pending = pending[1:] {
		if group := pending[0]; !seen[group] {
			seen[group] = true
			groups, pending = append(groups, group), append(pending, f.view.folder.subgroups[group]...)
			for _, entityType := range unsettled {
				t, written := f.sources(entityType)
				pending = appendUIDs(pending, entityType, childrenOf(t, written, group), math.MaxInt)
			}
		}
	}
	return groups
}

// unsettledTypes returns the types in which written parents can make subgroups
// that the folder does not know. A type without entities has none.
func (f *finder) unsettledTypes() (unsettled []types.EntityType) {
	for name, t := range f.writtenTypes("") {
		if t.groupTypes.Len() == 0 {
			continue
		}
		if f.view.folder.groupTypes[name] {
			unsettled = append(unsettled, name)
		}
		for _, entityType := range f.allTypes() {
			if _, isParent := t.groupTypes.Get(entityType); isParent {
				unsettled = append(unsettled, entityType)
			}
		}
	}
	slices.Sort(unsettled)
	return slices.Compact(unsettled)
}

// childrenOf looks in a type's two places, either of which may be nil.
func childrenOf(t *table, written *writtenType, parents ...types.EntityUID) ids.Cursor {
	var cursors []ids.Cursor
	if t != nil {
		for _, parent := range parents {
			cursors = append(cursors, t.parentIndex().lookUp(t, parentKey(parent)))
		}
	}
	if written != nil && written.groupTypes.Len() > 0 {
		for _, parent := range parents {
			cursors = append(cursors, written.lookUp(parentKey(parent)))
		}
	}
	return ids.AnyOf(cursors...)
}

// childrenOf returns the zero value where there are none.
func (t *table) childrenOf(parents []types.EntityUID) (children rowSet) {
	x := t.parentIndex()
	if len(x) == 0 {
		return rowSet{}
	}
	for _, parent := range parents {
		for _, entry := range x.entries(parentKey(parent)) {
			if children.bits == nil {
				children = newRowSet(t)
			}
			children.add(rowOf(entry))
		}
	}
	return children
}
