package entity

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// entityReader reads one JSON file. A mistake in an entity is recorded, and
// reading goes on; broken JSON is returned as an error, and ends it.
type entityReader struct {
	*report.Source
	store   *Loader // nil for a written entity
	decoder *jsontext.Decoder
	draft   draft
}

// Read adds the entities of a JSON file.
func (b *Loader) Read(file policyfile.File) {
	r := &entityReader{Source: b.open(file), store: b, decoder: jsontext.NewDecoder(bytes.NewBuffer(file.Text))}
	if len(bytes.TrimSpace(file.Text)) == 0 {
		r.Mistake(0, "the file is empty; write [] for no entities")
		return
	}
	read := r.readTypeFile
	if stem := strings.ToLower(file.Stem()); stem == "entities" || strings.HasSuffix(stem, ".cedarentities") {
		read = r.readCedarFile
	}
	if err := read(); err != nil {
		r.syntaxMistake(err)
	}
}

// readTypeFile reads <type>.json. A dot in the name stands for "::", which
// Windows and go:embed do not allow.
func (r *entityReader) readTypeFile() error {
	entityType, nameErr := types.NewEntityType(strings.ReplaceAll(r.File.Stem(), ".", "::"))
	if nameErr != nil {
		r.Mistake(0, "the file's name is its entities' type, and %q is not a Cedar type name: "+
			"use letters, digits and _, as in user.json or App.User.json", r.File.Stem())
	}
	switch r.decoder.PeekKind() {
	case jsontext.KindBeginArray:
		return r.toEnd(r.elements(func() error { return r.readListed(entityType) }))
	case jsontext.KindBeginObject:
		return r.toEnd(r.members(func(id string, offset int) error { return r.readKeyed(entityType, id, offset) }))
	}
	return r.refuse("expected an array of entities, or an object of entities by id")
}

func (r *entityReader) readListed(entityType types.EntityType) error {
	offset := r.next()
	if r.decoder.PeekKind() != jsontext.KindBeginObject {
		return r.refuse(`an entity must be an object with an "id"`)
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
	if r.decoder.PeekKind() != jsontext.KindBeginObject {
		return r.refuse("each key of this file is an id, so %.40q must hold an object of attributes; "+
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
	if r.decoder.PeekKind() != jsontext.KindBeginArray {
		return r.refuse(`expected an array of entities in Cedar's format, each with "uid", "attrs" and "parents"`)
	}
	return r.toEnd(r.elements(r.readCedarEntity))
}

func (r *entityReader) readCedarEntity() error {
	start := r.next()
	if r.decoder.PeekKind() != jsontext.KindBeginObject {
		return r.refuse(`an entity must be an object with a "uid"`)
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
	err = r.members(func(name string, offset int) (err error) {
		switch kind := r.decoder.PeekKind(); {
		case kind == jsontext.KindNull:
			return r.decoder.SkipValue()
		case name == "uid":
			hasUID = true
			uid, err = r.readUID()
			return err
		case name == "attrs" && kind == jsontext.KindBeginObject:
			return r.readCells(jsonCell)
		case name == "tags" && kind == jsontext.KindBeginObject:
			return r.readCells(tagCell)
		case name == "parents" && kind == jsontext.KindBeginArray:
			return r.elements(r.readParent)
		case name == "attrs", name == "tags":
			return r.refuse("%q must be an object", name)
		case name == "parents":
			return r.refuse(`"parents" must be an array`)
		}
		// A misspelt "parents" would let an entity slip out of a forbid rule.
		r.Mistake(offset, `%.40q is not one of "uid", "attrs", "parents" and "tags"`, name)
		_, err = value.ReadJSON(r.decoder)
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
	offset := r.next()
	written, err := value.ReadJSON(r.decoder)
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
	return r.members(func(name string, _ int) error {
		offset := r.next()
		switch next := r.decoder.PeekKind(); {
		case next == jsontext.KindNull:
			return r.decoder.SkipValue()
		case next == jsontext.KindString && kind != tagCell:
			token, err := r.decoder.ReadToken()
			r.draft.cells = append(r.draft.cells, draftCell{stringCell, name, token.String()})
			return err
		}
		plain, err := value.ReadJSON(r.decoder)
		if err != nil {
			return err
		}
		if _, err := value.FromFile(plain); err != nil {
			r.Mistake(offset, "%.40q: %v", name, err)
			return nil
		}
		r.draft.cells = append(r.draft.cells, draftCell{kind, name, string(r.File.Text[offset:r.decoder.InputOffset()])})
		return nil
	})
}

func (r *entityReader) add(entityType types.EntityType, id string, offset int) {
	if err := value.CheckID(id); err != nil {
		r.Mistake(offset, "%v", err)
		return
	}
	r.draft.id = id
	r.store.add(entityType, &r.draft, offset)
}

// elements calls read for each element of the array that comes next.
func (r *entityReader) elements(read func() error) error {
	return value.ReadContainer(r.decoder, jsontext.KindEndArray, read)
}

// members calls read for each member of the object that comes next, with the
// decoder at its value.
func (r *entityReader) members(read func(name string, offset int) error) error {
	return value.ReadContainer(r.decoder, jsontext.KindEndObject, func() error {
		offset := r.next()
		name, err := r.decoder.ReadToken()
		if err != nil {
			return err
		}
		return read(name.String(), offset)
	})
}

// next returns the offset of the next token.
func (r *entityReader) next() int {
	offset := int(r.decoder.InputOffset())
	for offset < len(r.File.Text) && strings.IndexByte(" \t\r\n,:", r.File.Text[offset]) >= 0 {
		offset++
	}
	return offset
}

// refuse skips the next value, and reports it if it is at least JSON.
func (r *entityReader) refuse(format string, args ...any) error {
	offset := r.next()
	if _, err := value.ReadJSON(r.decoder); err != nil {
		return err
	}
	r.Mistake(offset, format, args...)
	return nil
}

// toEnd checks that nothing follows the file's one value.
func (r *entityReader) toEnd(err error) error {
	if err != nil {
		return err
	}
	if rest := bytes.TrimLeft(r.File.Text[r.decoder.InputOffset():], " \t\r\n"); len(rest) > 0 {
		r.Mistake(len(r.File.Text)-len(rest), "there is more text after the closing bracket; a file holds one array or object")
	}
	return nil
}

func (r *entityReader) syntaxMistake(err error) {
	var syntax *jsontext.SyntacticError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		r.Mistake(len(bytes.TrimRight(r.File.Text, " \t\r\n")), "the file ends before its JSON does; a bracket or quote is not closed")
	case !errors.As(err, &syntax):
		r.Mistake(r.next(), "%v", err)
	case errors.Is(err, jsontext.ErrDuplicateName):
		r.Mistake(int(syntax.ByteOffset), "the key %.40q appears twice in this object", syntax.JSONPointer.LastToken())
	default:
		r.Mistake(int(syntax.ByteOffset), "this is not valid JSON: %v", syntax.Err)
	}
}
