package rules

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// show returns a value as JSON and as Cedar, in about the bytes that room has left.
func show(v types.Value, room *int) (plain any, asCedar string) {
	text := func(s string) string {
		shown := cut(s, max(*room, 0))
		*room -= len(shown)
		if shown != s {
			shown += "…"
		}
		return shown
	}
	*room -= len(`"",`)
	var members []string
	switch v := v.(type) {
	case types.Boolean:
		return bool(v), v.String()
	case types.Long:
		return int64(v), v.String()
	case types.String:
		shown := text(string(v))
		return shown, string(types.String(shown).MarshalCedar())
	case types.EntityUID:
		entityType, id := text(string(v.Type)), text(string(v.ID))
		return map[string]any{"type": entityType, "id": id}, fmt.Sprintf("%s::%q", entityType, id)
	case types.Set:
		if v.Len() > maxMembers || *room < 0 {
			return summary("a set", v.Len())
		}
		// A set has no order, so each element gets an equal share of the room.
		elements, shown, share := []any{}, map[string]any{}, *room/max(v.Len(), 1)
		for element := range v.All() {
			left := share
			plain, asCedar := show(element, &left)
			shown[asCedar], members, *room = plain, append(members, asCedar), *room-(share-left)
		}
		slices.Sort(members)
		for _, asCedar := range members {
			elements = append(elements, shown[asCedar])
		}
		return elements, "[" + strings.Join(members, ", ") + "]"
	case types.Record:
		if v.Len() > maxMembers || *room < 0 {
			return summary("a record", v.Len())
		}
		record, values := map[string]any{}, v.Map()
		for _, key := range slices.Sorted(maps.Keys(values)) {
			name := text(string(key))
			plain, asCedar := show(values[key], room)
			record[name], members = plain, append(members, fmt.Sprintf("%q: %s", name, asCedar))
		}
		return record, "{" + strings.Join(members, ", ") + "}"
	}
	return v.String(), string(v.MarshalCedar())
}

func summary(kind string, size int) (plain any, asCedar string) {
	asCedar = fmt.Sprintf("%s of %d values", kind, size)
	return "(" + asCedar + ")", asCedar
}
