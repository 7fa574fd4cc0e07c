package value

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// Kind is a sort of declared type. Each is spelled as a schema has it.
type Kind string

// The kinds of types.
const (
	String   Kind = "String"
	Long     Kind = "Long"
	Bool     Kind = "Bool"
	Decimal  Kind = "decimal"
	IPAddr   Kind = "ipaddr"
	Datetime Kind = "datetime"
	Duration Kind = "duration"
	Entity   Kind = "entity"
	Set      Kind = "Set"
	Record   Kind = "Record"
)

// Type is what a schema declares a value to be. Nil declares nothing.
type Type struct {
	Kind Kind
	// Entity is the type of an entity, and Choices has its ids if it is an enum.
	Entity  types.EntityType
	Choices map[types.String]bool
	// Element is the type of a set's elements, or of the tags beside a record of attributes.
	Element *Type
	Members map[string]*Type
}

// Declared has the record of each entity type's attributes.
type Declared map[types.EntityType]*Type

// Member returns the type of one member of a record.
func (t *Type) Member(name string) *Type {
	if t == nil {
		return nil
	}
	return t.Members[name]
}

// Tags returns the type of the tags beside an entity's attributes.
func (t *Type) Tags() *Type {
	if t == nil {
		return nil
	}
	return t.Element
}

// Key is equal only for equal types, and is "" for nil.
func (t *Type) Key() string {
	if t == nil {
		return ""
	}
	members := map[string]string{}
	for name, member := range t.Members {
		members[strconv.Quote(name)] = member.Key()
	}
	return fmt.Sprintf("%s(%s %q %s %v)", t.Kind, t.Entity, slices.Sorted(maps.Keys(t.Choices)), t.Element.Key(), members)
}

// converted stands in a JSON tree for a value that already has its declared type.
type converted struct{ value types.Value }

// Apply returns a copy of a JSON value, for [FromRequest] or [FromFile] to
// convert as the type says. Where the value cannot take the type, it is
// returned as it is, with the cause.
func (t *Type) Apply(v any) (any, error) {
	typed, err := t.apply(v)
	if err != nil {
		return v, err
	}
	return typed, nil
}

func (t *Type) apply(v any) (any, error) {
	if t == nil || v == nil {
		return v, nil
	}
	switch v := v.(type) {
	case []any:
		if t.Kind == Set {
			return t.applyToSet(v)
		}
	case map[string]any:
		if t.Kind == Record {
			return t.applyToRecord(v)
		}
	case string, bool, authzen.Number:
	default:
		plain, err := plainJSON(v)
		if err != nil {
			return nil, err
		}
		return t.apply(plain)
	}
	if single, ok := t.single(v); ok {
		return converted{single}, nil
	}
	// The value is left out, since the reader of the error may not be allowed to see it.
	return nil, fmt.Errorf("the schema declares %s, which the value cannot be", cmp.Or(string(t.Entity), string(t.Kind)))
}

func (t *Type) applyToSet(array []any) (_ any, err error) {
	typed := make([]any, len(array))
	for i, element := range array {
		if typed[i], err = t.Element.apply(element); err != nil {
			return nil, fmt.Errorf("in the set, %w", err)
		}
	}
	return typed, nil
}

func (t *Type) applyToRecord(object map[string]any) (_ any, err error) {
	typed := make(map[string]any, len(object))
	for _, name := range slices.Sorted(maps.Keys(object)) {
		if typed[name], err = t.Members[name].apply(object[name]); err != nil {
			return nil, fmt.Errorf("for %q, %w", name, err)
		}
	}
	return typed, nil
}

func (t *Type) single(v any) (_ types.Value, ok bool) {
	switch t.Kind {
	case String:
		text, ok := v.(string)
		return types.String(text), ok
	case Bool:
		truth, ok := v.(bool)
		return types.Boolean(truth), ok
	case Long:
		number, _ := v.(authzen.Number)
		whole, ok := numberValue(string(number)).(types.Long)
		return whole, ok
	case Entity:
		uid, err := Reference(t.reference(v))
		// User::"bob" is how a rule names bob. As an id it would be nobody's, and pass a forbid.
		if text, _ := v.(string); strings.HasPrefix(text, string(t.Entity)+`::"`) {
			return nil, false
		}
		return uid, err == nil && uid.Type == t.Entity && (t.Choices == nil || t.Choices[uid.ID])
	case Set, Record:
		return nil, false
	default:
		return t.extension(v)
	}
}

func (t *Type) reference(v any) any {
	if object, ok := v.(map[string]any); ok {
		return unescaped(object, EntityEscape)
	}
	return map[string]any{"type": string(t.Entity), "id": v}
}

func unescaped(object map[string]any, escape string) map[string]any {
	if inner, ok := object[escape].(map[string]any); ok && len(object) == 1 {
		return inner
	}
	return object
}

func (t *Type) extension(v any) (_ types.Value, ok bool) {
	function := strings.TrimSuffix(string(t.Kind), "addr")
	switch written := v.(type) {
	case authzen.Number:
		switch number := numberValue(string(written)).(type) {
		case types.Long:
			decimal, err := types.NewDecimal(int64(number), 0)
			return decimal, err == nil && t.Kind == Decimal
		case types.Decimal:
			return number, t.Kind == Decimal
		}
	case map[string]any:
		if call := unescaped(written, extensionEscape); call["fn"] == function {
			v = call["arg"]
		}
	}
	text, ok := v.(string)
	if t.Kind == Decimal && !strings.Contains(text, ".") {
		text += ".0"
	} else if t.Kind == Datetime {
		instant, err := parseTime(text)
		return instant, err == nil
	}
	parsed, err := escapedValue(map[string]any{extensionEscape: map[string]any{"fn": function, "arg": text}})
	return parsed, ok && err == nil
}

// Misfit says why a stored value cannot take its declared type, or is nil.
func (s Stored) Misfit() error {
	if s.Type == nil || s.Type.Kind == String && !s.IsJSON {
		return nil
	}
	_, err := s.Type.apply(s.Plain())
	return err
}
