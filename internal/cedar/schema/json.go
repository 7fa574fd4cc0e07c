package schema

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
	"github.com/go-json-experiment/json"
)

// namedShape is the one attribute of a shape that is given by a common type's
// name, until the name is resolved. Cedar reserves the prefix.
const namedShape = "__cedar::shape"

var extensionTypes = []string{"datetime", "decimal", "duration", "ipaddr"}

// jsonForParser rewrites what Cedar's JSON schemas have and cedar-go lacks, and
// refuses what only cedar-go would take. It leaves other mistakes to the parser.
func jsonForParser(text []byte) ([]byte, error) {
	var namespaces map[string]any
	if isJSON := json.Unmarshal(text, &namespaces) == nil; !isJSON {
		return text, nil
	}
	var declared []any
	for _, namespace := range members(namespaces) {
		declared = append(declared, members(member(namespace, "commonTypes"))...)
		for _, action := range members(member(namespace, "actions")) {
			declared = append(declared, member(member(action, "appliesTo"), "context"))
		}
		for _, entity := range members(member(namespace, "entityTypes")) {
			shape := member(entity, "shape")
			declared = append(declared, shape, member(entity, "tags"))
			if object, _ := entity.(map[string]any); shape != nil && member(shape, "type") != "Record" {
				object["shape"] = map[string]any{"type": "Record", "attributes": map[string]any{namedShape: shape}}
			}
		}
	}
	if err := adaptTypes(declared); err != nil {
		return nil, err
	}
	return json.Marshal(namespaces, json.Deterministic(true))
}

func adaptTypes(declared []any) error {
	for _, t := range declared {
		object, isObject := t.(map[string]any)
		if !isObject {
			continue
		}
		name, _ := object["name"].(string)
		switch open := object["additionalAttributes"]; {
		case object["type"] == "Extension" && !slices.Contains(extensionTypes, name):
			return fmt.Errorf("%q is no extension type; Cedar has datetime, decimal, duration and ipaddr", name)
		case open == true:
			return errors.New(`"additionalAttributes" can only be false, as in Cedar; declare each attribute that a rule reads`)
		case open == false:
			delete(object, "additionalAttributes")
		}
		if err := adaptTypes(append(members(object["attributes"]), object["element"])); err != nil {
			return err
		}
	}
	return nil
}

func member(v any, name string) any {
	object, _ := v.(map[string]any)
	return object[name]
}

// members returns an object's values, in the order of their names.
func members(v any) (values []any) {
	object, _ := v.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(object)) {
		values = append(values, object[name])
	}
	return values
}

// unwrapShapes gives each entity type the record that its [namedShape] stands for.
func unwrapShapes(s *resolved.Schema) error {
	for _, name := range slices.Sorted(maps.Keys(s.Entities)) {
		entity := s.Entities[name]
		named, isNamed := entity.Shape[namedShape]
		if !isNamed {
			continue
		}
		record, isRecord := named.Type.(resolved.RecordType)
		if !isRecord {
			return fmt.Errorf("the shape of %q must be a record, or a common type that is one", name)
		}
		entity.Shape = record
		s.Entities[name] = entity
	}
	return nil
}
