package cedar

import (
	"slices"
	"sort"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
)

const idAttribute = "id"

// store holds the entities of all files.
type store struct {
	tables map[types.EntityType]*table
	// subgroups lists, for each parent, its children that are parents too.
	subgroups map[types.EntityUID][]types.EntityUID
}

// table holds the entities of one type, in id order. Rows and cells point into
// one string by offset, so the garbage collector has nothing in them to follow.
type table struct {
	entityType types.EntityType
	text       string
	rows       []row
	cells      []cell
	names      []string

	// The indexes are built on first use.
	attributeIndexes map[string]func() attributeIndex
	parentIndex      func() index
}

type span struct{ start, end uint32 }

type row struct {
	id    span // in table.text
	cells span // in table.cells
}

// cell is an attribute, a tag or a parent of one entity.
type cell struct {
	kind cellKind
	name uint32 // in table.names; for a parent, its type
	text span   // for a parent, its id
}

type cellKind uint8

const (
	stringCell cellKind = iota // an attribute, without its quotes
	jsonCell                   // any other attribute, as JSON
	tagCell                    // a tag, as JSON
	parentCell
)

func (k cellKind) isAttribute() bool { return k == stringCell || k == jsonCell }

// entity is one row of a table. The zero value stands for one that is not stored.
type entity struct {
	table *table
	row   int
}

func (s *store) size() int {
	size := 0
	for _, t := range s.tables {
		size += len(t.rows)
	}
	return size
}

func (s *store) find(uid types.EntityUID) entity {
	t := s.tables[uid.Type]
	if t == nil {
		return entity{}
	}
	if row := t.rowAfter(string(uid.ID)) - 1; row >= 0 && t.id(row) == string(uid.ID) {
		return entity{t, row}
	}
	return entity{}
}

// groupsIn returns the given entities and every parent that is in one of them.
// Whatever else is in one of them is a child of one of the result.
func (s *store) groupsIn(roots ...types.EntityUID) []types.EntityUID {
	var groups []types.EntityUID
	seen := map[types.EntityUID]bool{}
	for pending := slices.Clone(roots); len(pending) > 0; pending = pending[1:] {
		if group := pending[0]; !seen[group] {
			seen[group] = true
			groups = append(groups, group)
			pending = append(pending, s.subgroups[group]...)
		}
	}
	return groups
}

// ancestry returns an entity and everything that it is in.
func (s *store) ancestry(uid types.EntityUID) []types.EntityUID {
	line := []types.EntityUID{uid}
	seen := map[types.EntityUID]bool{uid: true}
	for i := 0; i < len(line); i++ {
		for _, parent := range s.find(line[i]).parents() {
			if !seen[parent] {
				seen[parent] = true
				line = append(line, parent)
			}
		}
	}
	return line
}

func (t *table) slice(s span) string { return t.text[s.start:s.end] }

func (t *table) id(row int) string { return t.slice(t.rows[row].id) }

// rowAfter returns the first row whose id is greater than the given one.
func (t *table) rowAfter(id string) int {
	return sort.Search(len(t.rows), func(row int) bool { return t.id(row) > id })
}

func (t *table) value(c cell) storedValue {
	return storedValue{text: t.slice(c.text), isJSON: c.kind != stringCell}
}

func (t *table) prepareIndexes() {
	t.parentIndex = sync.OnceValue(t.indexParents)
	t.attributeIndexes = make(map[string]func() attributeIndex, len(t.names)+1)
	for _, name := range append([]string{idAttribute}, t.names...) {
		t.attributeIndexes[name] = sync.OnceValue(func() attributeIndex { return t.indexAttribute(name) })
	}
}

func (t *table) attributeIndex(name string) attributeIndex {
	if build := t.attributeIndexes[name]; build != nil {
		return build()
	}
	return attributeIndex{}
}

func (e entity) exists() bool { return e.table != nil }

func (e entity) uid() types.EntityUID {
	return types.NewEntityUID(e.table.entityType, types.String(e.table.id(e.row)))
}

func (e entity) cells() []cell {
	if !e.exists() {
		return nil
	}
	cells := e.table.rows[e.row].cells
	return e.table.cells[cells.start:cells.end]
}

func (e entity) attribute(name string) (storedValue, bool) {
	for _, c := range e.cells() {
		if c.kind.isAttribute() && e.table.names[c.name] == name {
			return e.table.value(c), true
		}
	}
	if name == idAttribute && e.exists() {
		return storedValue{text: e.table.id(e.row)}, true
	}
	return storedValue{}, false
}

func (e entity) parents() []types.EntityUID {
	var parents []types.EntityUID
	for _, c := range e.cells() {
		if c.kind == parentCell {
			parents = append(parents, newUID(e.table.names[c.name], e.table.slice(c.text)))
		}
	}
	return parents
}

// build returns the entity as Cedar holds it, with only the named attributes.
func (e entity) build(attributes []string) types.Entity {
	values, tags := types.RecordMap{}, types.RecordMap{}
	for _, name := range attributes {
		if stored, ok := e.attribute(name); ok {
			values[types.String(name)] = stored.cedar()
		}
	}
	for _, c := range e.cells() {
		if c.kind == tagCell {
			tags[types.String(e.table.names[c.name])] = e.table.value(c).cedar()
		}
	}
	return types.Entity{
		UID:        e.uid(),
		Parents:    types.NewEntityUIDSet(e.parents()...),
		Attributes: newRecord(values),
		Tags:       newRecord(tags),
	}
}
