package value

import (
	"errors"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// UID names an entity.
func UID(entityType, id string) types.EntityUID {
	return types.NewEntityUID(types.EntityType(entityType), types.String(id))
}

// CheckID refuses an id that no request could have.
func CheckID(id string) error {
	if id == "" {
		return errors.New("an id cannot be empty")
	}
	if len(id) > authzen.MaxIDBytes {
		return fmt.Errorf("an id cannot be longer than %d bytes", authzen.MaxIDBytes)
	}
	return nil
}

// Elements returns nothing for a value that is not a set.
func Elements(v types.Value) []types.Value {
	set, _ := v.(types.Set)
	return set.Slice()
}
