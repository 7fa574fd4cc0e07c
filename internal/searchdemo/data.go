package searchdemo

import (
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
	// Truncated says that there are more users or records than are listed.
	Truncated bool `json:"truncated"`
}

type drive struct {
	Permissions   map[string][]string  `json:"permissions"`
	Relationships []rebac.Relationship `json:"relationships"`
	Truncated     bool                 `json:"truncated"`
}

func sampleData(builtin *pdp.PDP) data {
	var d data
	characters := demologin.Characters()
	// The Todo characters share the type "user", but belong to the other scenario.
	users := slices.DeleteFunc(builtin.IDs("user", maxListed+len(characters)+1), func(id string) bool {
		return slices.ContainsFunc(characters, func(c demologin.Character) bool { return c.Subject == id })
	})
	records := builtin.IDs("record", maxListed+1)
	d.Users, d.Records = entities(builtin, "user", users), entities(builtin, "record", records)
	d.Truncated = max(len(users), len(records)) > maxListed
	d.Actions = builtin.Actions("record")

	schema := builtin.Schema()
	for relationship := range schema.Relationships() {
		if d.Drive.Truncated = len(d.Drive.Relationships) == maxListed; d.Drive.Truncated {
			break
		}
		d.Drive.Relationships = append(d.Drive.Relationships, relationship)
	}
	d.Drive.Permissions = map[string][]string{}
	for resourceType := range schema.Claims() {
		d.Drive.Permissions[resourceType] = schema.Permissions(resourceType)
	}
	return d
}

// entities gives each its id as it goes on the wire, which is a string.
func entities(builtin *pdp.PDP, entityType string, ids []string) []map[string]any {
	var listed []map[string]any
	for _, id := range ids[:min(len(ids), maxListed)] {
		if attributes, ok := builtin.Entity(entityType, id); ok {
			attributes["id"] = id
			listed = append(listed, attributes)
		}
	}
	return listed
}
