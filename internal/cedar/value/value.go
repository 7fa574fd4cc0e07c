// Package value turns JSON, of requests and of stored entities, into Cedar values.
package value

import (
	"errors"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/jsonfile"
)

const (
	// EntityEscape is the key that marks an entity in Cedar's JSON.
	EntityEscape    = "__entity"
	extensionEscape = "__extn"
)

// dialect says how JSON becomes Cedar values.
type dialect struct {
	// escapes gives __entity and __extn their meaning in Cedar's format.
	escapes bool
}

var (
	fromFile    = dialect{escapes: true}
	fromRequest = dialect{escapes: false}
)

// FromRequest converts a request's JSON value. Null gives nil.
func FromRequest(v any) (types.Value, error) { return fromRequest.value(v, 0) }

// FromFile converts a JSON value of an entity file. Null gives nil.
func FromFile(v any) (types.Value, error) { return fromFile.value(v, 0) }

// value converts a JSON value, or anything that marshals to one. Null gives nil.
func (d dialect) value(v any, depth int) (types.Value, error) {
	if depth > jsonfile.MaxNesting {
		return nil, jsonfile.ErrTooDeep
	}
	switch v := v.(type) {
	case nil:
		return nil, nil
	case string:
		return types.String(v), nil
	case bool:
		return types.Boolean(v), nil
	case int:
		return types.Long(v), nil
	case authzen.Number:
		return numberValue(string(v)), nil
	case converted:
		return v.value, nil
	case []any:
		return d.set(v, depth)
	case map[string]any:
		if d.escapes && (v[EntityEscape] != nil || v[extensionEscape] != nil) {
			return escapedValue(v)
		}
		return d.record(v, depth)
	}
	plain, err := plainJSON(v)
	if err != nil {
		return nil, err
	}
	return d.value(plain, depth)
}

func plainJSON(v any) (any, error) {
	text, err := json.Marshal(v)
	if err != nil {
		return nil, fmt.Errorf("a %T is not JSON", v)
	}
	return jsonfile.ParseValue(text)
}

func (d dialect) set(array []any, depth int) (types.Value, error) {
	if d == fromRequest && spend(fewValues+1, array) < 0 {
		set, err := measureSet(array, depth)
		return set.value, err
	}
	elements := make([]types.Value, 0, len(array))
	for _, element := range array {
		value, err := d.value(element, depth+1)
		if err != nil {
			return nil, err
		}
		if value != nil {
			elements = append(elements, value)
		}
	}
	return types.NewSet(elements...), nil
}

func (d dialect) record(object map[string]any, depth int) (types.Value, error) {
	members := make(types.RecordMap, len(object))
	for name, member := range object {
		value, err := d.value(member, depth+1)
		if err != nil {
			return nil, err
		}
		if value != nil {
			members[types.String(name)] = value
		}
	}
	return NewRecord(members), nil
}

func escapedValue(object map[string]any) (types.Value, error) {
	if len(object) > 1 {
		return nil, fmt.Errorf("%s and %s cannot share an object with other keys", EntityEscape, extensionEscape)
	}
	if written := object[EntityEscape]; written != nil {
		return Reference(written)
	}
	call, _ := object[extensionEscape].(map[string]any)
	argument, _ := call["arg"].(string)
	switch call["fn"] {
	case "decimal":
		return types.ParseDecimal(argument)
	case "ip":
		return types.ParseIPAddr(argument)
	case "datetime":
		return types.ParseDatetime(argument)
	case "duration":
		return types.ParseDuration(argument)
	}
	return nil, fmt.Errorf(`%s needs an "arg" and a "fn" that is decimal, ip, datetime or duration`, extensionEscape)
}

// Reference reads {"type": …, "id": …}, where the id may be an integer.
func Reference(written any) (types.EntityUID, error) {
	object, _ := written.(map[string]any)
	typeName, hasType := object["type"].(string)
	id, hasID := object["id"].(string)
	if number, ok := object["id"].(authzen.Number); ok {
		id, hasID = IntegerID(string(number))
	}
	if !hasType || !hasID {
		return types.EntityUID{}, errors.New(`an entity is written {"type": "…", "id": "…"}`)
	}
	if _, err := types.NewEntityType(typeName); err != nil {
		return types.EntityUID{}, fmt.Errorf("%.40q is not a Cedar type name", typeName)
	}
	if err := CheckID(id); err != nil {
		return types.EntityUID{}, err
	}
	return UID(typeName, id), nil
}

// NewRecord spares an empty record its map.
func NewRecord(members types.RecordMap) types.Record {
	if len(members) == 0 {
		return types.Record{}
	}
	return types.NewRecord(members)
}

// Stored is a string, or JSON that a load has checked.
type Stored struct {
	Text   string
	IsJSON bool
	// Type is what a schema declares it to be.
	Type *Type
}

// Plain returns the value as [authzen.Request] describes JSON values.
func (s Stored) Plain() any {
	if !s.IsJSON {
		return s.Text
	}
	if first := s.Text[0]; first == '-' || '0' <= first && first <= '9' {
		return authzen.Number(s.Text)
	}
	value, _ := jsonfile.ParseValue([]byte(s.Text))
	return value
}

// Cedar returns the value as rules read it.
func (s Stored) Cedar() types.Value {
	if !s.IsJSON && (s.Type == nil || s.Type.Kind == String) {
		return types.String(s.Text)
	}
	typed, _ := s.Type.Apply(s.Plain()) // See Misfit.
	value, _ := fromFile.value(typed, 0)
	return value
}

// QuotedSize is the most bytes that some texts take as JSON strings.
func QuotedSize(texts ...string) (size int) {
	for _, text := range texts {
		size += len(text) + len(`""`)
		for i := range len(text) {
			if c := text[i]; c < ' ' {
				size += len(`\u0000`) - 1
			} else if c == '"' || c == '\\' {
				size++
			}
		}
	}
	return size
}
