package searchdemo

import (
	"maps"
	"slices"

	"github.com/zentodo/zentodo/internal/demologin"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// maxListed is about as much as a drop-down can hold.
const maxListed = 1000

type data struct {
	Users   []map[string]any `json:"users"`
	Records []map[string]any `json:"records"`
	Actions []string         `json:"actions"`
	Drive   drive            `json:"drive"`
	// Truncated says that some list has more than it shows.
	Truncated bool `json:"truncated"`
}

type drive struct {
	Permissions   map[string][]string  `json:"permissions"`
	Relationships []rebac.Relationship `json:"relationships"`
}

func sampleData(builtin *pdp.PDP) data {
	var d data
	characters := demologin.Characters()
	// The Todo characters share the type "user", but belong to the other scenario.
	users := slices.DeleteFunc(builtin.IDs("user", maxListed+len(characters)+1), func(id string) bool {
		return slices.ContainsFunc(characters, func(c demologin.Character) bool { return c.Subject == id })
	})
	d.Users = entities(builtin, "user", first(users, &d.Truncated))
	d.Records = entities(builtin, "record", first(builtin.IDs("record", maxListed+1), &d.Truncated))
	d.Actions = builtin.Actions("record")

	schema := builtin.Schema()
	d.Drive = drive{map[string][]string{}, first(schema.Relationships(), &d.Truncated)}
	for resourceType := range schema.Claims() {
		d.Drive.Permissions[resourceType] = schema.Permissions(resourceType)
	}
	return d
}

func first[T any](items []T, truncated *bool) []T {
	if len(items) > maxListed {
		*truncated = true
		return items[:maxListed]
	}
	return items
}

// entities gives each its id as it goes on the wire, which is a string.
func entities(builtin *pdp.PDP, entityType string, ids []string) []map[string]any {
	listed := make([]map[string]any, len(ids))
	for i, id := range ids {
		stored, _ := builtin.Entity(entityType, id)
		listed[i] = map[string]any{}
		maps.Copy(listed[i], stored)
		listed[i]["id"] = id
	}
	return listed
}
