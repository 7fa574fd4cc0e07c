package engine

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// These keep a write's reply under 64 KiB, even where JSON escapes every character.
const maxWriteWarnings, maxWarningRunes = 10, 600

// writeWarnings say where a write may let someone in.
type writeWarnings []string

// add reports whether there is room for more.
func (w *writeWarnings) add(format string, args ...any) bool {
	switch {
	case len(*w) < maxWriteWarnings:
		*w = append(*w, fmt.Sprintf("%.*s", maxWarningRunes, fmt.Sprintf(format, args...)))
	case len(*w) == maxWriteWarnings:
		*w = append(*w, "there are more such warnings")
	}
	return len(*w) <= maxWriteWarnings
}

// after returns the warnings behind some others, as far as there is room.
func (w writeWarnings) after(first writeWarnings) writeWarnings {
	for _, warning := range w {
		first.add("%s", warning)
	}
	return first
}

// warnings looks for bans that a change removes, and for grants that it leaves.
func (e *editor) warnings(change facts.Change, stored *entity.View) (w writeWarnings) {
	removal, denials := e.graph.Removal(change.Change), e.policy.rules.Denials
	for _, key := range e.deletedEntities() {
		part, reachesOthers := e.denialIn(key, stored)
		if part == "" {
			continue
		}
		const lifted = "the entity %s is deleted with its %q, which a rule may deny by, and %s"
		var left string
		if grant, found := removal.GrantLeft(graph.Object(key)); found {
			left = grant.String() + " is left"
		} else if reachesOthers {
			left = "what refers to it may be left"
		} else if denials.Permits("") {
			left = "a rule may still permit"
		}
		if left != "" && !w.add(lifted, key.UID(), part, left) {
			return w
		}
	}
	permitted := func(o graph.Object) bool {
		return denials.Permits(o.Type) && !e.objects[entity.Key(o)] && !e.selected[tuple.Selection{ResourceType: o.Type, ResourceID: o.ID}]
	}
	for resource, subject := range removal.Lifted(permitted) {
		if !w.add("a ban that kept %s out of %s is removed, and a grant is left", subject, resource) {
			return w
		}
	}
	if removal.Exhausted() {
		w.add("this delete may have lifted a ban; there were too many relationships to check")
	}
	return w
}

// remoteWarnings cannot see what is stored in SpiceDB, so they go by the schema.
func (e *editor) remoteWarnings(stored *entity.View) (w writeWarnings) {
	const unchecked = "; with SPICEDB_URL, nothing checks whether a grant is left"
	for _, key := range e.deletedEntities() {
		if part, _ := e.denialIn(key, stored); part != "" {
			w.add("the entity %s is deleted with its %q, which a rule may deny by"+unchecked, key.UID(), part)
		}
	}
	for _, s := range e.edit.Selections {
		if _, denying := e.graph.Policy().Narrow(s); len(denying) > 0 {
			w.add("this delete covers %s#%s, which can ban"+unchecked, denying[0].ResourceType, denying[0].Relation)
			break
		}
	}
	return w
}

func (e *editor) deletedEntities() (keys []entity.Key) {
	for key, row := range e.rows {
		if row != nil && row.Text == "" {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, byName)
	return keys
}

// denialIn is [rules.Denials.By] for a stored entity.
func (e *editor) denialIn(key entity.Key, stored *entity.View) (part string, reachesOthers bool) {
	found, _ := stored.Find(key.UID()) // The view cannot fail.
	if !found.Exists() {
		return "", false
	}
	ancestry, _ := stored.Ancestry(key.UID())
	ancestors := slices.DeleteFunc(slices.Clone(ancestry), func(uid types.EntityUID) bool { return uid == key.UID() })
	return e.policy.rules.Denials.By(key.Type, found.Contents(), ancestors)
}
