package casbin

import (
	"encoding/json" // A Go caller's value may hold a json.Number, which the other library takes for text.
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/zentodo/zentodo/authzen"
)

// A requestField is one field of a model's request definition.
type requestField struct {
	// variable is the matcher's spelling: r_sub.
	variable string
	source   source
	// key names the field in the context, where that is its source.
	key string
}

type source int

const (
	contextSource source = iota
	subjectSource
	resourceSource
	actionSource
)

func newRequestField(variable string) requestField {
	field := requestField{variable: variable, key: variable[len("r_"):]}
	switch field.key {
	case "sub", "subject":
		field.source = subjectSource
	case "obj", "resource":
		field.source = resourceSource
	case "act", "action":
		field.source = actionSource
	case "dom":
		field.key = "domain"
	}
	return field
}

func (m *model) fromContext(variable string) bool {
	i := m.field(variable)
	return i >= 0 && m.request[i].source == contextSource
}

func (m *model) isSubject(variable string) bool {
	i := m.field(variable)
	return i >= 0 && m.request[i].source == subjectSource
}

// contextValues holds what a model reads from a request's context, by the
// index of the request field, or why it cannot be read.
type contextValues struct {
	values []any
	err    error
}

// maxContextValue bounds, in bytes, a value that the matcher may read again
// for each row of each item of a batch.
const maxContextValue = 16 << 10

var errTooLarge = fmt.Errorf("is larger than %d bytes", maxContextValue)

func (m *model) readContext(context map[string]any) contextValues {
	var values []any
	for i, field := range m.request {
		if field.source != contextSource {
			continue
		}
		room := maxContextValue
		value, err := matcherValue(context[field.key], &room)
		if err == nil && value == nil {
			err = errors.New("is missing")
		}
		if err != nil {
			return contextValues{err: fmt.Errorf("the model needs context.%s, which %w", field.key, err)}
		}
		if values == nil {
			values = make([]any, len(m.request))
		}
		values[i] = value
	}
	return contextValues{values, m.checkTypes(values)}
}

// matcherValue copies a JSON value into the types that a matcher works with,
// and takes its size from room.
func matcherValue(value any, room *int) (_ any, err error) {
	*room--
	if *room < 0 {
		return nil, errTooLarge
	}
	switch value := value.(type) {
	case nil, bool:
		return value, nil
	case string:
		*room -= len(value)
		if *room < -1 {
			return nil, errTooLarge
		}
		return value, nil
	case authzen.Number:
		number, err := strconv.ParseFloat(string(value), 64)
		if err != nil {
			return nil, errors.New("has a number out of range")
		}
		return matcherValue(number, room)
	case float64:
		if !(math.Abs(value) < 1<<53) {
			return nil, errors.New("has a number too large to compare exactly")
		}
		return value, nil
	case []any:
		list := make([]any, 0, min(len(value), *room))
		for _, element := range value {
			if element, err = matcherValue(element, room); err != nil {
				return nil, err
			}
			list = append(list, element)
		}
		return list[:len(list):len(list)], nil
	case map[string]any:
		object := map[string]any{}
		for key, member := range value {
			*room -= len(key)
			if member, err = matcherValue(member, room); err != nil {
				return nil, err
			}
			if member != nil {
				object[key] = member
			}
		}
		return object, nil
	}
	var plain any
	if text, err := json.Marshal(value); err != nil || json.Unmarshal(text, &plain) != nil {
		return nil, errors.New("is not a JSON value")
	}
	return matcherValue(plain, room)
}
