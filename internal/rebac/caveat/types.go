package caveat

import (
	"encoding/base64"
	"encoding/json" // A Go caller's value may hold a json.Number, which the other library takes for text.
	"errors"
	"fmt"
	"math"
	"math/big"
	"time"

	"cel.dev/cel-go/cel"
)

// Type is the type of a parameter.
type Type struct {
	name     string
	declared *cel.Type
	// convert takes what asJSON returns. Its errors leave out the value, which may be a secret.
	convert func(any) (any, error)
}

func (t Type) String() string { return t.name }

// NewType returns the type of that name, as in int or list<int>.
func NewType(name string, of ...Type) (Type, error) {
	switch name {
	case "any":
		return Type{name, cel.DynType, func(value any) (any, error) { return value, nil }}, nil
	case "bool":
		return Type{name, cel.BoolType, exactly[bool]("true or false")}, nil
	case "string":
		return Type{name, cel.StringType, exactly[string]("a string")}, nil
	case "int":
		return Type{name, cel.IntType, toInt}, nil
	case "uint": // SpiceDB declares it as an int, so `n > 1` compiles and `n > 1u` does not.
		return Type{name, cel.IntType, toUint}, nil
	case "double":
		return Type{name, cel.DoubleType, toDouble}, nil
	case "bytes":
		return Type{name, cel.BytesType, parsed("a string in base64", base64.StdEncoding.DecodeString)}, nil
	case "duration":
		return Type{name, cel.DurationType, parsed(`a string such as "1h30m"`, time.ParseDuration)}, nil
	case "timestamp":
		return Type{name, cel.TimestampType, parsed(`a string such as "2030-01-31T12:00:00Z"`, parseMoment)}, nil
	case "ipaddress":
		return Type{name, cel.ObjectType(addressTypeName), parsed(`a string such as "192.0.2.1"`, parseAddress)}, nil
	case "list", "map":
		if len(of) != 1 {
			return Type{}, fmt.Errorf("`%s` takes the one type of its values, as in `%[1]s<string>`", name)
		}
		spelled := name + "<" + of[0].name + ">"
		if name == "list" {
			return Type{spelled, cel.ListType(of[0].declared), func(value any) (any, error) { return eachItem(value, of[0].convert) }}, nil
		}
		return Type{spelled, cel.MapType(cel.StringType, of[0].declared), func(value any) (any, error) { return eachField(value, of[0].convert) }}, nil
	}
	return Type{}, fmt.Errorf("no type is named `%.200s`; there are any, bool, bytes, double, duration, int, ipaddress, list, map, string, timestamp and uint", name)
}

func expected(what string) error { return errors.New("expected " + what) }

func exactly[T any](what string) func(any) (any, error) {
	return func(value any) (any, error) {
		if _, ok := value.(T); !ok {
			return nil, expected(what)
		}
		return value, nil
	}
}

func parsed[T any](what string, parse func(string) (T, error)) func(any) (any, error) {
	return func(value any) (any, error) {
		if text, ok := value.(string); ok {
			if result, err := parse(text); err == nil {
				return result, nil
			}
		}
		return nil, expected(what)
	}
}

// parseMoment drops the zone, which isSubtreeOf would compare too.
func parseMoment(text string) (time.Time, error) {
	moment, err := time.Parse(time.RFC3339, text)
	return moment.UTC(), err
}

// maxDigits keeps the reading of a number quick.
const maxDigits = 1_000

// number also reads a string, which is how all 64 bits of an integer get through JSON.
func number(value any) (n *big.Float, ok bool) {
	switch value := value.(type) {
	case float64:
		return big.NewFloat(value), true
	case string:
		if len(value) <= maxDigits {
			n, _, err := big.ParseFloat(value, 10, 64, big.ToNearestEven)
			return n, err == nil
		}
	}
	return nil, false
}

// wholeNumber gives the nearest int64 for one that is out of range, as SpiceDB does.
func wholeNumber(value any) (whole int64, ok bool) {
	n, ok := number(value)
	if !ok || !n.IsInt() {
		return 0, false
	}
	whole, _ = n.Int64()
	return whole, true
}

func toInt(value any) (any, error) {
	if whole, ok := wholeNumber(value); ok {
		return whole, nil
	}
	return nil, expected("a whole number")
}

func toUint(value any) (any, error) {
	if whole, ok := wholeNumber(value); ok && whole >= 0 {
		return uint64(whole), nil
	}
	return nil, expected("a whole number that is not negative")
}

func toDouble(value any) (any, error) {
	n, ok := number(value)
	if !ok {
		return nil, expected("a number")
	}
	double, _ := n.Float64()
	return double, nil
}

func eachItem(value any, convert func(any) (any, error)) (_ any, err error) {
	items, ok := value.([]any)
	if !ok {
		return nil, expected("a list")
	}
	converted := make([]any, len(items))
	for i, item := range items {
		if converted[i], err = convert(item); err != nil {
			return nil, err
		}
	}
	return converted, nil
}

func eachField(value any, convert func(any) (any, error)) (_ any, err error) {
	fields, ok := value.(map[string]any)
	if !ok {
		return nil, expected("an object")
	}
	converted := make(map[string]any, len(fields))
	for key, field := range fields {
		if converted[key], err = convert(field); err != nil {
			return nil, err
		}
	}
	return converted, nil
}

const maxValueDepth = 64

// asJSON returns a value as it would arrive in JSON, so that a caller in Go gets
// the answer that one over HTTP does. Every number becomes a float64.
func asJSON(value any, depth int) (any, error) {
	if depth > maxValueDepth {
		return nil, fmt.Errorf("the value nests deeper than %d", maxValueDepth)
	}
	inner := func(value any) (any, error) { return asJSON(value, depth+1) }
	switch typed := value.(type) {
	case nil, bool, string:
		return value, nil
	case []any:
		return eachItem(value, inner)
	case map[string]any:
		return eachField(value, inner)
	case float64:
		if !math.IsNaN(typed) {
			return value, nil
		}
	case json.Number:
		if n, err := typed.Float64(); err == nil {
			return asJSON(n, depth)
		}
	default:
		var decoded any
		if text, err := json.Marshal(value); err == nil && json.Unmarshal(text, &decoded) == nil {
			return asJSON(decoded, depth)
		}
	}
	return nil, expected("a value that JSON can hold")
}
