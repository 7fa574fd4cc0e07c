package entity

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// origin is where an entity is written.
type origin struct{ source, offset int }

// Loader reads the entity files of a folder.
type Loader struct {
	mistakes *policyfile.Errors
	sources  []*report.Source
	tables   map[types.EntityType]*tableBuilder

	// These serve a schema; see Declare.
	declared value.Declared
	implied  map[types.EntityUID][]types.EntityUID
	warnings *policyfile.Errors
	misfits  int
}

type tableBuilder struct {
	table
	buffer  strings.Builder
	numbers map[string]uint32 // of table.names
	added   []addedRow
}

type addedRow struct {
	row
	origin
}

// draft is one entity on its way from a file to a table. Its memory is reused.
type draft struct {
	id    string
	cells []draftCell
}

type draftCell struct {
	kind       cellKind
	name, text string
}

// NewLoader returns a loader that adds what is wrong to mistakes.
func NewLoader(mistakes *policyfile.Errors) *Loader {
	return &Loader{mistakes: mistakes, tables: map[types.EntityType]*tableBuilder{}}
}

// open makes file the source of the entities that follow.
func (b *Loader) open(file policyfile.File) *report.Source {
	s := &report.Source{File: file, Mistakes: b.mistakes}
	b.sources = append(b.sources, s)
	return s
}

func (b *Loader) add(entityType types.EntityType, d *draft, offset int) {
	if b.declared != nil {
		b.conform(entityType, d, offset)
	}
	t := b.tables[entityType]
	if t == nil {
		t = &tableBuilder{table: table{entityType: entityType, declared: b.declared[entityType]}, numbers: map[string]uint32{}}
		b.tables[entityType] = t
	}
	t.added = append(t.added, addedRow{t.pack(d), origin{len(b.sources) - 1, offset}})
}

func (t *tableBuilder) pack(d *draft) row {
	packed := row{id: t.write(d.id), cells: span{start: uint32(len(t.cells))}}
	for _, c := range d.cells {
		t.cells = append(t.cells, cell{kind: c.kind, name: t.number(c.name), text: t.write(c.text)})
	}
	packed.cells.end = uint32(len(t.cells))
	return packed
}

func (t *tableBuilder) write(text string) span {
	start := t.buffer.Len()
	t.buffer.WriteString(text)
	return span{uint32(start), uint32(t.buffer.Len())}
}

func (t *tableBuilder) number(name string) uint32 {
	number, known := t.numbers[name]
	if !known {
		number = uint32(len(t.names))
		t.numbers[name] = number
		t.names = append(t.names, name)
	}
	return number
}

// Finish returns all that was read.
func (b *Loader) Finish() *Folder {
	b.addImplied()
	s := &Folder{tables: map[types.EntityType]*table{}, declared: b.declared}
	for _, entityType := range slices.Sorted(maps.Keys(b.tables)) {
		t := b.tables[entityType]
		if uint64(t.buffer.Len()) > math.MaxUint32 {
			last := t.added[len(t.added)-1]
			b.sources[last.source].Mistake(last.offset, "the entities of type %s hold more than 4 GiB of text", entityType)
			continue
		}
		s.tables[entityType] = b.sorted(t)
	}
	s.linkGroups()
	return s
}

// sorted returns the finished table, and reports each id that it has twice.
func (b *Loader) sorted(t *tableBuilder) *table {
	t.text = t.buffer.String()
	slices.SortFunc(t.added, func(x, y addedRow) int {
		if order := strings.Compare(t.slice(x.id), t.slice(y.id)); order != 0 {
			return order
		}
		return cmp.Or(x.source-y.source, x.offset-y.offset)
	})
	t.rows = make([]row, 0, len(t.added))
	var first addedRow
	for i, added := range t.added {
		if i == 0 || t.slice(added.id) != t.slice(first.id) {
			first = added
			t.rows = append(t.rows, added.row)
		} else if s := b.sources[added.source]; !s.Full() {
			s.Mistake(added.offset, "%s is already defined at %s",
				value.UID(string(t.entityType), t.slice(added.id)), b.sources[first.source].File.At(first.offset))
		}
	}
	finished := t.table // a copy, so that the builder can be collected
	finished.prepareIndexes()
	return &finished
}

func (s *Folder) linkGroups() {
	groups := map[types.EntityUID]bool{}
	for _, t := range s.tables {
		for _, c := range t.cells {
			if c.kind == parentCell {
				groups[value.UID(t.names[c.name], t.slice(c.text))] = true
			}
		}
	}
	s.groupTypes = map[types.EntityType]bool{}
	s.subgroups = map[types.EntityUID][]types.EntityUID{}
	for group := range groups {
		s.groupTypes[group.Type] = true
		for _, parent := range s.find(group).parents() {
			s.subgroups[parent] = append(s.subgroups[parent], group)
		}
	}
}
