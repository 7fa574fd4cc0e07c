package entity

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// entityReader reads one JSON file of entities.
type entityReader struct {
	*jsonfile.Reader
	loader *Loader // nil for a written entity
	draft  draft
}

// Read adds the entities of a JSON file.
func (b *Loader) Read(file policyfile.File) {
	r := &entityReader{Reader: jsonfile.NewReader(b.open(file)), loader: b}
	if r.IsEmpty() {
		r.Mistake(0, "the file is empty; write [] for no entities")
		return
	}
	read := r.readTypeFile
	if stem := strings.ToLower(file.Stem()); stem == "entities" || strings.HasSuffix(stem, ".cedarentities") {
		read = r.readCedarFile
	}
	r.Finish(read())
}

// readTypeFile reads <type>.json. A dot in the name stands for "::", which
// Windows and go:embed do not allow.
func (r *entityReader) readTypeFile() error {
	entityType, nameErr := types.NewEntityType(strings.ReplaceAll(r.File.Stem(), ".", "::"))
	if nameErr != nil {
		r.Mistake(0, "the file's name is its entities' type, and %q is not a Cedar type name: "+
			"use letters, digits and _, as in user.json or App.User.json", r.File.Stem())
	}
	switch r.PeekKind() {
	case jsontext.KindBeginArray:
		return r.Elements(func() error { return r.readListed(entityType) })
	case jsontext.KindBeginObject:
		return r.Members(func(id string, offset int) error { return r.readKeyed(entityType, id, offset) })
	}
	return r.Refuse("expected an array of entities, or an object of entities by id")
}

func (r *entityReader) readListed(entityType types.EntityType) error {
	offset := r.Offset()
	if r.PeekKind() != jsontext.KindBeginObject {
		return r.Refuse(`an entity must be an object with an "id"`)
	}
	r.draft.cells = r.draft.cells[:0]
	if err := r.readCells(jsonCell); err != nil {
		return err
	}
	if id, ok := r.listedID(offset); ok {
		r.add(entityType, id, offset)
	}
	return nil
}

func (r *entityReader) listedID(offset int) (string, bool) {
	for i, c := range r.draft.cells {
		if c.name != IDAttribute {
			continue
		}
		if c.kind == stringCell {
			// The attribute defaults to the id, so it needs no cell.
			r.draft.cells = append(r.draft.cells[:i], r.draft.cells[i+1:]...)
			return c.text, true
		}
		if id, ok := value.IntegerID(c.text); ok {
			return id, true
		}
		r.Mistake(offset, `"id" must be a string or an integer, not %.40s`, strings.Join(strings.Fields(c.text), " "))
		return "", false
	}
	r.Mistake(offset, `this entity has no "id"`)
	return "", false
}

func (r *entityReader) readKeyed(entityType types.EntityType, id string, offset int) error {
	if r.PeekKind() != jsontext.KindBeginObject {
		return r.Refuse("each key of this file is an id, so %.40q must hold an object of attributes; "+
			"a list of entities goes in [ ] with nothing round it", id)
	}
	r.draft.cells = r.draft.cells[:0]
	if err := r.readCells(jsonCell); err != nil {
		return err
	}
	r.add(entityType, id, offset)
	return nil
}

// readCedarFile reads entities.json or *.cedarentities.json.
func (r *entityReader) readCedarFile() error {
	if r.PeekKind() != jsontext.KindBeginArray {
		return r.Refuse(`expected an array of entities in Cedar's format, each with "uid", "attrs" and "parents"`)
	}
	return r.Elements(r.readCedarEntity)
}

func (r *entityReader) readCedarEntity() error {
	start := r.Offset()
	if r.PeekKind() != jsontext.KindBeginObject {
		return r.Refuse(`an entity must be an object with a "uid"`)
	}
	uid, hasUID, err := r.readCedarMembers()
	switch {
	case err != nil:
		return err
	case !hasUID:
		r.Mistake(start, `this entity has no "uid"`)
	case !uid.IsZero():
		r.add(uid.Type, string(uid.ID), start)
	}
	return nil
}

// readCedarMembers reads an object in Cedar's format into the draft.
func (r *entityReader) readCedarMembers() (uid types.EntityUID, hasUID bool, err error) {
	r.draft.cells = r.draft.cells[:0]
	err = r.Members(func(name string, offset int) (err error) {
		switch kind := r.PeekKind(); {
		case kind == jsontext.KindNull:
			return r.SkipValue()
		case name == "uid":
			hasUID = true
			uid, err = r.readUID()
			return err
		case name == "attrs" && kind == jsontext.KindBeginObject:
			return r.readCells(jsonCell)
		case name == "tags" && kind == jsontext.KindBeginObject:
			return r.readCells(tagCell)
		case name == "parents" && kind == jsontext.KindBeginArray:
			return r.Elements(r.readParent)
		case name == "attrs", name == "tags":
			return r.Refuse("%q must be an object", name)
		case name == "parents":
			return r.Refuse(`"parents" must be an array`)
		}
		// A misspelt "parents" would let an entity slip out of a forbid rule.
		r.Mistake(offset, `%.40q is not one of "uid", "attrs", "parents" and "tags"`, name)
		_, err = r.Value()
		return err
	})
	return uid, hasUID, err
}

func (r *entityReader) readParent() error {
	parent, err := r.readUID()
	r.draft.cells = append(r.draft.cells, draftCell{parentCell, string(parent.Type), string(parent.ID)})
	return err
}

// readUID returns the zero value after a mistake.
func (r *entityReader) readUID() (types.EntityUID, error) {
	offset := r.Offset()
	written, err := r.Value()
	if err != nil {
		return types.EntityUID{}, err
	}
	if escaped, _ := written.(map[string]any); escaped[value.EntityEscape] != nil {
		written = escaped[value.EntityEscape]
	}
	uid, err := value.Reference(written)
	if err != nil {
		r.Mistake(offset, "%v", err)
	}
	return uid, nil
}

// readCells adds an object's members to the draft, as attributes or tags.
func (r *entityReader) readCells(kind cellKind) error {
	return r.Members(func(name string, _ int) error {
		offset := r.Offset()
		switch next := r.PeekKind(); {
		case next == jsontext.KindNull:
			return r.SkipValue()
		case next == jsontext.KindString && kind != tagCell:
			token, err := r.ReadToken()
			r.draft.cells = append(r.draft.cells, draftCell{stringCell, name, token.String()})
			return err
		}
		plain, err := r.Value()
		if err != nil {
			return err
		}
		if _, err := value.FromFile(plain); err != nil {
			r.Mistake(offset, "%.40q: %v", name, err)
			return nil
		}
		r.draft.cells = append(r.draft.cells, draftCell{kind, name, string(r.File.Text[offset:r.InputOffset()])})
		return nil
	})
}

func (r *entityReader) add(entityType types.EntityType, id string, offset int) {
	if err := value.CheckID(id); err != nil {
		r.Mistake(offset, "%v", err)
		return
	}
	r.draft.id = id
	r.loader.add(entityType, &r.draft, offset)
}
