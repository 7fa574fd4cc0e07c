package entity

import (
	"context"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// Source has the written entities of one state.
type Source interface {
	// MayBeWritten reports, without waiting, whether the database may hold
	// entities of a type, or with "" of any.
	MayBeWritten(entityType string) bool
	Written(ctx context.Context) (*Written, error)
}

// View is the folder's entities with the written ones over them, for one
// question and one goroutine. Its errors are those of its source, which it asks
// only about types that may be written.
type View struct {
	ctx    context.Context
	folder *Folder
	source Source // nil for the folder alone
	// last is the row that a listing has come to, which is the next to be found.
	last Entity
}

// View returns the folder alone.
func (s *Folder) View() *View { return &View{ctx: context.Background(), folder: s} }

// Under returns the folder with a source's entities over it.
func (s *Folder) Under(ctx context.Context, source Source) View {
	return View{ctx: ctx, folder: s, source: source}
}

// With returns the folder with some written entities over it. That view never fails.
func (s *Folder) With(written *Written) *View {
	return new(s.Under(context.Background(), fixedSource{written}))
}

// fixedSource is a [Source] whose entities are already in memory.
type fixedSource struct{ written *Written }

func (s fixedSource) MayBeWritten(entityType string) bool { return s.written.Covers(entityType) }

func (s fixedSource) Written(context.Context) (*Written, error) { return s.written, nil }

// MayBeWritten reports whether the database may hold entities of a type.
func (v *View) MayBeWritten(entityType types.EntityType) bool {
	return v.source != nil && v.source.MayBeWritten(string(entityType))
}

// writtenTypes returns those among which a type is, or with "" all.
func (v *View) writtenTypes(entityType types.EntityType) (map[types.EntityType]*writtenType, error) {
	if !v.MayBeWritten(entityType) {
		return nil, nil
	}
	written, err := v.source.Written(v.ctx)
	if err != nil {
		return nil, err
	}
	return written.types, nil
}

// Find returns an entity, which may not exist.
func (v *View) Find(uid types.EntityUID) (Entity, error) {
	written, err := v.writtenTypes(uid.Type)
	if err != nil {
		return Entity{}, err
	}
	if t := written[uid.Type]; t != nil {
		if r, found := t.records.Get(string(uid.ID)); found {
			return r.entity(), nil
		}
	}
	if v.last.Exists() && v.last.UID() == uid {
		return v.last, nil
	}
	return v.folder.find(uid), nil
}

// All streams the ids of a type's entities.
func (v *View) All(entityType types.EntityType) (ids.Cursor, error) {
	written, err := v.writtenTypes(entityType)
	if err != nil {
		return nil, err
	}
	all, w := ids.Nothing, written[entityType]
	if t := v.folder.tables[entityType]; t != nil {
		row, idOf := 0, t.id
		all = ids.Func(func(from string) string {
			row = ids.Gallop(row, len(t.rows), from, idOf)
			if row == len(t.rows) {
				return ""
			}
			v.last = Entity{t, row}
			return t.id(row)
		})
	}
	all = ids.AnyOf(all, w.all())
	if w == nil || w.stored == w.records.Len() {
		return all, nil
	}
	var found string
	return ids.Func(func(from string) string {
		for found = all.Seek(max(from, found)); found != ""; found = all.Seek(ids.After(found)) {
			if r, overridden := w.records.Get(found); !overridden || r.entity().Exists() {
				break
			}
		}
		if found == "" {
			all = ids.Nothing
		}
		return found
	}), nil
}

// Put streams the ids of those of them that were written at run time.
func (v *View) Put(entityType types.EntityType) (ids.Cursor, error) {
	written, err := v.writtenTypes(entityType)
	if err != nil || written[entityType] == nil {
		return ids.Nothing, err
	}
	all, err := v.All(entityType)
	return ids.AllOf(written[entityType].all(), all), err
}

// IDs returns the first ids of a type's entities after a given one.
func (v *View) IDs(entityType types.EntityType, after string, limit int) ([]string, error) {
	all, err := v.All(entityType)
	if err != nil {
		return nil, err
	}
	return ids.Page(all, after, limit, func(string) (bool, error) { return true, nil })
}

// FindBy returns the least id among a type's entities whose attribute is a
// given string, or "".
func (v *View) FindBy(entityType types.EntityType, attribute, text string) (string, error) {
	f := finder{view: v, entityType: entityType}
	candidates := f.equal(field{attribute: attribute}, value.Stored{Text: text, Type: v.folder.declared[entityType].Member(attribute)}.Cedar())
	if f.err != nil {
		return "", f.err
	}
	found, err := ids.Page(candidates, "", 1, func(id string) (bool, error) {
		e, err := v.Find(value.UID(string(entityType), id))
		stored, has := e.Attribute(attribute)
		return has && !stored.IsJSON && stored.Text == text, err
	})
	if len(found) == 0 {
		return "", err
	}
	return found[0], nil
}

// Ancestry returns an entity and everything that it is in.
func (v *View) Ancestry(uid types.EntityUID) ([]types.EntityUID, error) {
	line := []types.EntityUID{uid}
	seen := map[types.EntityUID]bool{uid: true}
	for i := 0; i < len(line); i++ {
		e, err := v.Find(line[i])
		if err != nil {
			return nil, err
		}
		for _, parent := range e.parents() {
			if !seen[parent] {
				seen[parent] = true
				line = append(line, parent)
			}
		}
	}
	return line, nil
}
