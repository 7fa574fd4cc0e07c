package diff

import (
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/outline"
)

// modelChanges returns the definitions and rows in which a Casbin type differs.
func modelChanges(old, next *outline.Model) (changes []verdict) {
	switch {
	case old == nil && next == nil:
		return nil
	case old == nil:
		return []verdict{{Changed, "no Casbin model", "a Casbin model"}}
	case next == nil:
		return []verdict{{Changed, "a Casbin model", "no Casbin model"}}
	}
	gone, _ := partition(old.Definitions, next.Definitions, itself)
	come, _ := partition(next.Definitions, old.Definitions, itself)
	sameModel := len(gone)+len(come) == 0
	if !sameModel {
		changes = append(changes, verdict{Changed, strings.Join(gone, "; "), strings.Join(come, "; ")})
	}
	changeBy := func(row outline.Row, ifAllows, ifDenies Change) Change {
		switch {
		case !sameModel || row.Effect == outline.Either:
			return Changed
		case row.Effect == outline.Allows:
			return ifAllows
		}
		return ifDenies
	}
	added, is := partition(next.Rows, old.Rows, textOf)
	removed, was := partition(old.Rows, next.Rows, textOf)
	for _, row := range added {
		changes = append(changes, verdict{changeBy(row, Gained, Lost), "", row.Text})
	}
	for _, row := range removed {
		changes = append(changes, verdict{changeBy(row, Lost, Gained), row.Text, ""})
	}
	if (old.Ordered || next.Ordered) && !slices.Equal(runsOf(was), runsOf(is)) {
		changes = append(changes, verdict{Changed, "rows in one order", "in another, and the first to match decides"})
	}
	return changes
}

func itself(text string) string     { return text }
func textOf(row outline.Row) string { return row.Text }

// partition divides a list, without its repeats, by whether another has each member.
func partition[T any](list, other []T, key func(T) string) (own, shared []T) {
	inOther, seen := map[string]bool{}, map[string]bool{}
	for _, member := range other {
		inOther[key(member)] = true
	}
	for _, member := range list {
		switch k := key(member); {
		case seen[k]:
		case inOther[k]:
			seen[k], shared = true, append(shared, member)
		default:
			seen[k], own = true, append(own, member)
		}
	}
	return own, shared
}

// runsOf sorts neighbouring rows of one effect, whose order decides nothing.
func runsOf(rows []outline.Row) (texts []string) {
	start := 0
	for i, row := range rows {
		texts = append(texts, row.Text)
		if i+1 == len(rows) || rows[i+1].Effect != row.Effect {
			slices.Sort(texts[start:])
			start = i + 1
		}
	}
	return texts
}
