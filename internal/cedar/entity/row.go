package entity

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
	"unique"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// MaxBytes bounds a written entity's attributes as JSON, and so its tags, and its parents.
const MaxBytes = 64 << 10

// FewerParents is the advice for an entity that has too many.
const FewerParents = "a put replaces them all, so nest the groups, or use relationships"

// Key names an entity.
type Key struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// UID returns the same name as Cedar has it.
func (k Key) UID() types.EntityUID { return value.UID(k.Type, k.ID) }

// Validate refuses an id that cannot be stored.
func (k Key) Validate() error {
	if !utf8.ValidString(k.ID) || strings.ContainsFunc(k.ID, unicode.IsControl) {
		return errors.New("an id must be UTF-8 without control characters")
	}
	return value.CheckID(k.ID)
}

// Row is a written entity as stores keep it, so its encoding must never change.
type Row struct {
	Key
	// Text is the JSON of [Contents], or "" where the entity is deleted.
	Text string `json:"text,omitempty"`
	// Over is the [Folder.Fingerprint] that the entity had when it was written.
	Over string `json:"over,omitempty"`
}

// Text encodes the contents for a [Row], and refuses what an entity file could not hold.
func (c Contents) Text() (string, error) {
	for i, part := range []any{c.Attributes, c.Tags, c.Parents} {
		name := []string{"properties", "tags", "parents"}[i]
		if text, err := json.Marshal(part); err != nil {
			return "", fmt.Errorf("its %s are not JSON: %w", name, err)
		} else if len(text) > MaxBytes && name == "parents" {
			return "", fmt.Errorf("its parents take %d bytes as JSON, past the limit of %d; %s", len(text), MaxBytes, FewerParents)
		} else if len(text) > MaxBytes {
			return "", fmt.Errorf("its %s take %d bytes as JSON, past the limit of %d", name, len(text), MaxBytes)
		}
	}
	text, err := c.marshal()
	if err == nil {
		_, err = Row{Text: string(text)}.parse(nil)
	}
	return string(text), err
}

func (c Contents) marshal() ([]byte, error) { return json.Marshal(c, json.Deterministic(true)) }

// Fingerprint differs where the folder's version of an entity does, and is ""
// where the folder has none.
func (s *Folder) Fingerprint(key Key) string {
	e := s.find(key.UID())
	if !e.Exists() {
		return ""
	}
	text, _ := e.Contents().marshal() // It came from JSON.
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}

// record is a written entity in memory.
type record struct {
	table *table // of one row, or nil where the entity is deleted
	over  string
}

func (r record) entity() Entity { return Entity{table: r.table} }

func (r Row) parse(declared *value.Type) (record, error) {
	if r.Text == "" {
		return record{over: r.Over}, nil
	}
	var mistakes policyfile.Errors
	file := policyfile.File{Text: []byte(r.Text)}
	reader := entityReader{Reader: jsonfile.NewReader(&report.Source{File: file, Mistakes: &mistakes})}
	if _, _, err := reader.readCedarMembers(); err != nil {
		return record{}, err
	} else if len(mistakes) > 0 {
		return record{}, errors.New(mistakes[0].Message)
	}
	reader.draft.id = r.ID
	t := tableBuilder{table: table{entityType: types.EntityType(r.Type), declared: declared, written: true}, numbers: map[string]uint32{}}
	t.cells = make([]cell, 0, len(reader.draft.cells))
	t.rows = []row{t.pack(&reader.draft)}
	t.text = strings.Clone(t.buffer.String())
	for i, name := range t.names {
		t.names[i] = unique.Make(name).Value()
	}
	return record{new(t.table), r.Over}, nil
}
