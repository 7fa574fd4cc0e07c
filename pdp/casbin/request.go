package casbin

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/casbin/govaluate"

	"github.com/zentodo/zentodo/authzen"
)

// A requestField is one field of a model's request definition.
type requestField struct {
	// variable is the matcher's spelling: r_sub.
	variable string
	source   source
	// key names the field in the context, where that is its source.
	key string
	// comparedWith is a set of valueTypes.
	comparedWith valueType
}

type source int

const (
	contextSource source = iota
	subjectSource
	resourceSource
	actionSource
)

type valueType int

const (
	textType valueType = 1 << iota
	numberType
	booleanType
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

// noteTypes records what a matcher compares each request field with. A value
// of another type would equal nothing, and so slip past every deny row.
func (m *model) noteTypes(t tokens) {
	for _, sides := range t.comparisons() {
		i := m.field(sides[0].variable())
		switch other := sides[1]; {
		case i < 0 || len(other) != 1:
		case other[0].Kind == govaluate.STRING || m.column(other.variable()) >= 0:
			m.request[i].comparedWith |= textType
		case other[0].Kind == govaluate.NUMERIC:
			m.request[i].comparedWith |= numberType
		case other[0].Kind == govaluate.BOOLEAN:
			m.request[i].comparedWith |= booleanType
		}
	}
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
		if err = cmp.Or(err, field.check(value)); err != nil {
			return contextValues{err: fmt.Errorf("the model needs context.%s, which %w", field.key, err)}
		}
		if values == nil {
			values = make([]any, len(m.request))
		}
		values[i] = value
	}
	return contextValues{values: values}
}

func (f requestField) check(value any) error {
	var given valueType
	switch value.(type) {
	case nil:
		return errors.New("is missing")
	case string:
		given = textType
	case float64:
		given = numberType
	case bool:
		given = booleanType
	}
	switch {
	case f.comparedWith == 0 || f.comparedWith&given != 0:
		return nil
	case f.comparedWith&textType != 0:
		return errors.New("must be a string")
	case f.comparedWith&numberType != 0:
		return errors.New("must be a number")
	}
	return errors.New("must be true or false")
}

// matcherValue copies a JSON value into the types that a matcher works with,
// and takes its size from room.
func matcherValue(value any, room *int) (_ any, err error) {
	if *room--; *room < 0 {
		return nil, errTooLarge
	}
	switch value := value.(type) {
	case nil, bool:
		return value, nil
	case string:
		if *room -= len(value); *room < -1 {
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
