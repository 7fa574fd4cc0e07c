// Package entity stores the entities that rules read, and finds them by their
// attributes. A [Folder] has those of the policy's files, packed once for each
// load. [Written] has those of the database, which lie over them, and a [View]
// is the two together. None of them ever changes.
package entity

import (
	"iter"
	"maps"
	"sort"
	"sync"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// IDAttribute is an attribute of every entity. It defaults to the entity's id.
const IDAttribute = "id"

// Folder holds the entities of all files.
type Folder struct {
	tables map[types.EntityType]*table
	// subgroups lists, for each parent, its children that are parents too.
	subgroups map[types.EntityUID][]types.EntityUID
	// groupTypes are the types of parents.
	groupTypes map[types.EntityType]bool
	declared   value.Declared
	subtrees   ids.Cache[subtreeKey, subtree]
}

// table holds the entities of one type, in id order. Rows and cells point into
// one string by offset, so the garbage collector has nothing in them to follow.
type table struct {
	entityType types.EntityType
	text       string
	rows       []row
	cells      []cell
	names      []string
	declared   *value.Type
	// written marks the table of one written entity, which has no indexes.
	written bool

	// The indexes are built on first use.
	attributeIndexes map[string]func() attributeIndex
	parentIndex      func() index
	foldedIndex      func() map[string]string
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

// Entity is one row of a table. The zero value stands for one that is not stored.
type Entity struct {
	table *table
	row   int
}

// Size counts the entities.
func (s *Folder) Size() int {
	size := 0
	for _, t := range s.tables {
		size += len(t.rows)
	}
	return size
}

// Types lists the types that have entities, in no order.
func (s *Folder) Types() iter.Seq[types.EntityType] { return maps.Keys(s.tables) }

// Index builds the indexes of a type's parents and of some attributes, so that
// no search waits for them.
func (s *Folder) Index(entityType types.EntityType, attributes []string) {
	s.tables[entityType].parentIndex()
	for _, name := range attributes {
		s.tables[entityType].attributeIndex(name)
	}
}

// HasAttribute reports whether some entity of a type, or with "" of any type,
// has an attribute.
func (s *Folder) HasAttribute(entityType types.EntityType, name string) bool {
	if entityType != "" {
		return s.tables[entityType].attributeIndex(name).count > 0
	}
	for _, t := range s.tables {
		if t.attributeIndex(name).count > 0 {
			return true
		}
	}
	return false
}

func (s *Folder) find(uid types.EntityUID) Entity {
	t := s.tables[uid.Type]
	if t == nil {
		return Entity{}
	}
	if row := t.rowAfter(string(uid.ID)) - 1; row >= 0 && t.id(row) == string(uid.ID) {
		return Entity{t, row}
	}
	return Entity{}
}

func (t *table) slice(s span) string { return t.text[s.start:s.end] }

func (t *table) id(row int) string { return t.slice(t.rows[row].id) }

// rowAfter returns the first row whose id is greater than the given one.
func (t *table) rowAfter(id string) int {
	return sort.Search(len(t.rows), func(row int) bool { return t.id(row) > id })
}

func (t *table) value(c cell) value.Stored {
	return c.kind.value(t.declared, t.names[c.name], t.slice(c.text))
}

func (t *table) prepareIndexes() {
	t.foldedIndex = sync.OnceValue(t.indexFolded)
	t.parentIndex = sync.OnceValue(t.indexParents)
	t.attributeIndexes = make(map[string]func() attributeIndex, len(t.names)+1)
	for _, name := range append([]string{IDAttribute}, t.names...) {
		t.attributeIndexes[name] = sync.OnceValue(func() attributeIndex { return t.indexAttribute(name) })
	}
}

func (t *table) attributeIndex(name string) attributeIndex {
	if t == nil || t.attributeIndexes[name] == nil {
		return attributeIndex{}
	}
	return t.attributeIndexes[name]()
}

// Exists reports whether the entity is stored.
func (e Entity) Exists() bool { return e.table != nil }

// IsFromFolder reports whether the entity is stored, and in a file.
func (e Entity) IsFromFolder() bool { return e.Exists() && !e.table.written }

// UID names an entity that exists.
func (e Entity) UID() types.EntityUID {
	return types.NewEntityUID(e.table.entityType, types.String(e.table.id(e.row)))
}

func (e Entity) cells() []cell {
	if !e.Exists() {
		return nil
	}
	cells := e.table.rows[e.row].cells
	return e.table.cells[cells.start:cells.end]
}

// Attribute returns one attribute.
func (e Entity) Attribute(name string) (value.Stored, bool) {
	for _, c := range e.cells() {
		if c.kind.isAttribute() && e.table.names[c.name] == name {
			return e.table.value(c), true
		}
	}
	if name == IDAttribute && e.Exists() {
		return value.Stored{Text: e.table.id(e.row)}, true
	}
	return value.Stored{}, false
}

func (e Entity) parents() []types.EntityUID {
	var parents []types.EntityUID
	for _, c := range e.cells() {
		if c.kind == parentCell {
			parents = append(parents, value.UID(e.table.names[c.name], e.table.slice(c.text)))
		}
	}
	return parents
}

// Build returns the entity as Cedar holds it, with only the named attributes.
func (e Entity) Build(attributes []string) types.Entity {
	values, tags := types.RecordMap{}, types.RecordMap{}
	for _, name := range attributes {
		if stored, ok := e.Attribute(name); ok {
			values[types.String(name)] = stored.Cedar()
		}
	}
	for _, c := range e.cells() {
		if c.kind == tagCell {
			tags[types.String(e.table.names[c.name])] = e.table.value(c).Cedar()
		}
	}
	return types.Entity{
		UID:        e.UID(),
		Parents:    types.NewEntityUIDSet(e.parents()...),
		Attributes: value.NewRecord(values),
		Tags:       value.NewRecord(tags),
	}
}

// Contents is what an entity holds, with values as JSON.
type Contents struct {
	Attributes map[string]any `json:"attrs,omitempty"`
	Tags       map[string]any `json:"tags,omitempty"`
	Parents    []Key          `json:"parents,omitempty"`
}

// Size is the most bytes that the members of the entity's [Contents] take as JSON.
func (e Entity) Size() (size int) {
	for _, c := range e.cells() {
		switch name, text := e.table.names[c.name], e.table.slice(c.text); c.kind {
		case parentCell:
			size += value.QuotedSize(name, text) + len(`{"type":,"id":},`)
		case stringCell:
			size += value.QuotedSize(name, text) + len(`:,`)
		default:
			size += value.QuotedSize(name) + len(text) + len(`:,`)
		}
	}
	return size
}

// Attributes returns a copy of them as rules see them, with an "id". It is nil
// where the entity does not exist.
func (e Entity) Attributes() map[string]any {
	if !e.Exists() {
		return nil
	}
	attributes := e.Contents().Attributes
	if _, has := attributes[IDAttribute]; !has {
		attributes[IDAttribute] = string(e.UID().ID)
	}
	return attributes
}

// Contents returns a copy of all that the entity holds.
func (e Entity) Contents() Contents {
	all := Contents{Attributes: map[string]any{}, Tags: map[string]any{}}
	for _, c := range e.cells() {
		switch name := e.table.names[c.name]; c.kind {
		case parentCell:
			all.Parents = append(all.Parents, Key{name, e.table.slice(c.text)})
		case tagCell:
			all.Tags[name] = e.table.value(c).Plain()
		default:
			all.Attributes[name] = e.table.value(c).Plain()
		}
	}
	return all
}
