package entity

import (
	"fmt"
	"hash/maphash"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/tidwall/btree"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Written holds the entities that were put or deleted at run time. Its trees
// are copied on write, so a change costs what it touches.
//
// Only one goroutine at a time may derive a new Written from the same one.
type Written struct {
	// types has those that are writable, and any others that the database has.
	types    map[types.EntityType]*writtenType
	declared value.Declared
}

type writtenType struct {
	records *btree.Map[string, record]
	// postings index every attribute and parent, whatever the rules read.
	postings *btree.BTreeG[posting]
	stored   int // the records that are not deletions
	// groupTypes counts the records' parents by type. A writer may name any number of types.
	groupTypes *btree.Map[types.EntityType, int]
}

type posting struct {
	key indexKey
	id  string
}

// parentKey and attributeKey put all of a type's indexes in one tree.
func parentKey(parent types.EntityUID) indexKey { return equalKey(parent) }

func attributeKey(name string, key indexKey) indexKey {
	return key + indexKey(maphash.String(keySeed, name))
}

// NewWritten returns no entities of the given writable types.
func NewWritten(writable []string) *Written {
	w := &Written{types: map[types.EntityType]*writtenType{}}
	for _, name := range writable {
		w.types[types.EntityType(name)] = newWrittenType()
	}
	return w
}

func newWrittenType() *writtenType {
	before := func(a, b posting) bool { return a.key < b.key || a.key == b.key && a.id < b.id }
	return &writtenType{
		records:    new(btree.Map[string, record]),
		postings:   btree.NewBTreeGOptions(before, btree.Options{NoLocks: true}),
		groupTypes: new(btree.Map[types.EntityType, int]),
	}
}

// Cleared returns no entities, of the same types.
func (w *Written) Cleared() *Written {
	cleared := NewWritten(nil)
	cleared.declared = w.declared
	for name := range w.types {
		cleared.types[name] = newWrittenType()
	}
	return cleared
}

// Covers reports whether the database may hold entities of a type, or with "" of any.
func (w *Written) Covers(entityType string) bool {
	return len(w.types) > 0 && (entityType == "" || w.types[types.EntityType(entityType)] != nil)
}

// Counts returns how many entities of each type are put or deleted.
func (w *Written) Counts() map[string]int {
	counts := map[string]int{}
	for name, t := range w.types {
		if t.records.Len() > 0 {
			counts[string(name)] = t.records.Len()
		}
	}
	return counts
}

// Over returns the [Row.Over] of an entity, and whether it is put or deleted at all.
func (w *Written) Over(key Key) (fingerprint string, written bool) {
	t := w.types[types.EntityType(key.Type)]
	if t == nil {
		return "", false
	}
	r, written := t.records.Get(key.ID)
	return r.over, written
}

// Deleted streams the ids of a type's entities whose deletion is remembered.
func (w *Written) Deleted(entityType types.EntityType) ids.Cursor {
	t := w.types[entityType]
	if t == nil || t.stored == t.records.Len() {
		return ids.Nothing
	}
	return ids.Func(func(from string) (first string) {
		t.records.Ascend(from, func(id string, r record) bool {
			if !r.entity().Exists() {
				first = id
			}
			return first == ""
		})
		return first
	})
}

// With returns the entities after a change.
func (w *Written) With(reset []Key, rows []Row) (*Written, error) {
	if len(reset)+len(rows) == 0 {
		return w, nil
	}
	return w.with(reset, slices.Values(rows))
}

// WithAll is [Written.With] for a stream of rows.
func (w *Written) WithAll(rows iter.Seq[Row]) (*Written, error) { return w.with(nil, rows) }

func (w *Written) with(reset []Key, rows iter.Seq[Row]) (*Written, error) {
	next := &Written{maps.Clone(w.types), w.declared}
	own := func(key Key) *writtenType {
		name := types.EntityType(key.Type)
		if t := next.types[name]; t == nil {
			next.types[name] = newWrittenType()
		} else if t == w.types[name] {
			next.types[name] = &writtenType{t.records.Copy(), t.postings.Copy(), t.stored, t.groupTypes.Copy()}
		}
		return next.types[name]
	}
	for _, key := range reset {
		own(key).remove(key.ID)
	}
	for r := range rows {
		parsed, err := r.parse(w.declared[types.EntityType(r.Type)])
		if err != nil {
			return nil, fmt.Errorf("the stored entity %s is damaged: %w", r.UID(), err)
		}
		own(r.Key).add(r.ID, parsed)
	}
	return next, nil
}

// add replaces any record of that id.
func (t *writtenType) add(id string, r record) {
	id = strings.Clone(id) // The trees may keep it for longer than any record's text.
	replaced, _ := t.records.Set(id, r)
	t.reindex(id, replaced.entity(), r.entity())
}

func (t *writtenType) remove(id string) {
	if r, found := t.records.Delete(id); found {
		t.reindex(id, r.entity(), Entity{})
	}
}

// reindex touches only the postings that differ, since each copies a path of the tree.
func (t *writtenType) reindex(id string, old, next Entity) {
	kept := map[indexKey]bool{}
	if old.Exists() {
		t.stored--
		old.keys(func(key indexKey) { kept[key] = false })
	}
	if next.Exists() {
		t.stored++
		next.keys(func(key indexKey) {
			if _, had := kept[key]; had {
				kept[key] = true
			} else {
				t.postings.Set(posting{key, id})
			}
		})
	}
	for key, stays := range kept {
		if !stays {
			t.postings.Delete(posting{key, id})
		}
	}
	t.countParents(next, +1)
	t.countParents(old, -1)
}

func (t *writtenType) countParents(e Entity, step int) {
	for _, parent := range e.parents() {
		count, _ := t.groupTypes.Get(parent.Type)
		if count+step == 0 {
			t.groupTypes.Delete(parent.Type)
		} else {
			t.groupTypes.Set(parent.Type, count+step)
		}
	}
}

// hasKey is in the postings of each entity that has an attribute.
const hasKey indexKey = 1

func (e Entity) keys(yield func(indexKey)) {
	for _, c := range e.cells() {
		if name := e.table.names[c.name]; c.kind.isAttribute() {
			yield(attributeKey(name, hasKey))
			keysOf(e.table.value(c).Cedar(), func(key indexKey) { yield(attributeKey(name, key)) })
		}
	}
	for _, parent := range e.parents() {
		yield(parentKey(parent))
	}
}

// lookUp streams the ids of a key's entities. The type may be nil.
func (t *writtenType) lookUp(key indexKey) ids.Cursor {
	seek := ids.Func(func(from string) (first string) {
		t.postings.Ascend(posting{key, from}, func(p posting) bool {
			if p.key == key {
				first = p.id
			}
			return false
		})
		return first
	})
	if t == nil || seek("") == "" {
		return ids.Nothing
	}
	return seek
}

// all streams the ids of the records, with the deletions. The type may be nil.
func (t *writtenType) all() ids.Cursor {
	if t == nil || t.records.Len() == 0 {
		return ids.Nothing
	}
	return ids.Func(func(from string) (first string) {
		t.records.Ascend(from, func(id string, _ record) bool {
			first = id
			return false
		})
		return first
	})
}

// Outdated returns the entities that the folder has changed since they were written.
func (w *Written) Outdated(folder *Folder) []Key {
	var outdated []Key
	for _, name := range slices.Sorted(maps.Keys(w.types)) {
		w.types[name].records.Scan(func(id string, r record) bool {
			if key := (Key{string(name), id}); folder.Fingerprint(key) != r.over {
				outdated = append(outdated, key)
			}
			return true
		})
	}
	return outdated
}
