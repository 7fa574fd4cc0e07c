package searchdemo

import (
	"cmp"
	"context"
	"slices"

	"github.com/zentodo/zentodo/internal/app/demologin"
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

func sampleData(ctx context.Context, builtin *pdp.PDP) (data, error) {
	characters := demologin.Characters()
	users, usersErr := entities(ctx, builtin, "user", maxListed+len(characters)+1)
	records, recordsErr := entities(ctx, builtin, "record", maxListed+1)
	if err := cmp.Or(usersErr, recordsErr); err != nil {
		return data{}, err
	}
	// The Todo characters share the type "user", but belong to the other scenario.
	users = slices.DeleteFunc(users, func(user map[string]any) bool {
		return slices.ContainsFunc(characters, func(c demologin.Character) bool { return c.Subject == user["id"] })
	})
	d := data{Users: users[:min(len(users), maxListed)], Records: records[:min(len(records), maxListed)], Truncated: max(len(users), len(records)) > maxListed}
	d.Actions = builtin.Actions("record")

	schema := builtin.Schema()
	for relationship := range schema.Relationships() {
		d.Drive.Truncated = len(d.Drive.Relationships) == maxListed
		if d.Drive.Truncated {
			break
		}
		d.Drive.Relationships = append(d.Drive.Relationships, relationship)
	}
	d.Drive.Permissions = map[string][]string{}
	for resourceType := range schema.Claims() {
		d.Drive.Permissions[resourceType] = schema.Permissions(resourceType)
	}
	return d, nil
}

// entities gives each its id as it goes on the wire, which is a string.
func entities(ctx context.Context, builtin *pdp.PDP, entityType string, limit int) (listed []map[string]any, err error) {
	ids, err := builtin.IDsContext(ctx, entityType, limit)
	for _, id := range ids {
		if attributes, err := builtin.EntityContext(ctx, entityType, id); err != nil {
			return nil, err
		} else if attributes != nil {
			attributes["id"] = id
			listed = append(listed, attributes)
		}
	}
	return listed, err
}
