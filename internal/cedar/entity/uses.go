package entity

import (
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"golang.org/x/text/unicode/norm"

	"github.com/zentodo/zentodo/internal/cedar/value"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Use is what an entity may have misspelt: a parent, or else the name of an
// attribute that no schema declares.
type Use struct {
	By, Parent types.EntityUID
	Name       string
	// In is the declared record that lacks the name, or nil.
	In *value.Type
}

// Kind is equal for the uses that differ only in the id of their entity.
func (u Use) Kind() Use {
	u.By.ID = ""
	return u
}

// Uses lists those of one entity, whose type has the declared attributes.
func (c Contents) Uses(by types.EntityUID, declared *value.Type) []Use {
	uses := appendUndeclared(nil, by, declared, c.Attributes)
	for _, parent := range c.Parents {
		uses = append(uses, Use{By: by, Parent: parent.UID()})
	}
	return uses
}

func appendUndeclared(uses []Use, by types.EntityUID, declared *value.Type, record map[string]any) []Use {
	for _, name := range slices.Sorted(maps.Keys(record)) {
		inner, _ := record[name].(map[string]any)
		if member := declared.Member(name); member == nil && record[name] != nil {
			uses = append(uses, Use{By: by, Name: name, In: declared})
		} else if isRecord(member) {
			uses = appendUndeclared(uses, by, member, inner)
		}
	}
	return uses
}

func isRecord(t *value.Type) bool { return t != nil && t.Kind == value.Record }

// Uses returns the first of each kind. It reads all of the folder.
func (s *Folder) Uses() []Use {
	first, seen := []Use{}, map[Use]bool{}
	add := func(uses ...Use) {
		for _, use := range uses {
			if !seen[use.Kind()] {
				seen[use.Kind()], first = true, append(first, use)
			}
		}
	}
	for _, entityType := range slices.Sorted(s.Types()) {
		t := s.tables[entityType]
		named := make([]bool, len(t.names))
		for row := range t.rows {
			e := Entity{t, row}
			for _, c := range e.cells() {
				switch name := t.names[c.name]; {
				case c.kind == parentCell:
					add(Use{By: e.UID(), Parent: value.UID(name, t.slice(c.text))})
				case c.kind == tagCell || named[c.name]:
				case isRecord(t.declared.Member(name)):
					add(appendUndeclared(nil, e.UID(), t.declared, map[string]any{name: t.value(c).Plain()})...)
				default:
					named[c.name] = true
					add(appendUndeclared(nil, e.UID(), t.declared, map[string]any{name: true})...)
				}
			}
		}
	}
	return first
}

// FoldID is equal for ids that differ only by case or Unicode form.
func FoldID(id string) string { return strings.ToLower(norm.NFC.String(id)) }

// Alike returns a stored entity whose id folds as that of uid does.
func (s *Folder) Alike(uid types.EntityUID) (_ types.EntityUID, found bool) {
	t, folded := s.tables[uid.Type], FoldID(string(uid.ID))
	if plain := value.UID(string(uid.Type), folded); t == nil || s.Has(plain) {
		return plain, t != nil
	}
	id, found := t.foldedIndex()[folded]
	return value.UID(string(uid.Type), id), found
}

// indexFolded finds the ids that folding changes.
func (t *table) indexFolded() map[string]string {
	x := map[string]string{}
	for row := range t.rows {
		if folded := FoldID(t.id(row)); folded != t.id(row) {
			x[folded] = t.id(row)
		}
	}
	return x
}

// Locate reads entity files again, to find where some entities are written.
func Locate(files []policyfile.File, wanted []types.EntityUID) map[types.EntityUID]policyfile.Position {
	b, found := NewLoader(new(policyfile.Errors)), map[types.EntityUID]policyfile.Position{}
	for _, file := range files {
		b.Read(file)
	}
	for entityType, t := range b.tables {
		t.text = t.buffer.String()
		for _, added := range t.added {
			if uid := value.UID(string(entityType), t.slice(added.id)); slices.Contains(wanted, uid) {
				found[uid] = b.sources[added.source].File.At(added.offset)
			}
		}
	}
	return found
}
