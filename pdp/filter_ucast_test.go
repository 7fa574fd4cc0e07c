package pdp_test

import (
	"math"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

// meets interprets a UCAST condition, as a caller without SQL would.
func (row tableRow) meets(node any) bool {
	n := node.(map[string]any)
	switch n["operator"] {
	case "and":
		return all(n["value"].([]any), row.meets)
	case "or":
		return slices.ContainsFunc(n["value"].([]any), row.meets)
	}
	field, value := row.at(n["field"].(string)), n["value"]
	if other, isField := value.(map[string]any); isField {
		if value = row.at(other["field"].(string)); value == nil {
			return false
		}
	}
	switch operator := n["operator"].(string); {
	case operator == "exists":
		return (field != nil) == value
	case field == nil: // As in MongoDB and CASL.
		return operator == "ne" || operator == "nin"
	default:
		return ucastCompare(operator, field, value)
	}
}

// at follows the dots of a key.
func (row tableRow) at(key string) any {
	name, rest, isWithin := strings.Cut(key, ".")
	if !isWithin {
		return row[name]
	}
	record, _ := row[name].(map[string]any)
	return tableRow(record).at(rest)
}

// rank returns a number, or a time in milliseconds. It is nil for anything else.
func rank(v any) *big.Rat {
	switch v := v.(type) {
	case int64:
		return big.NewRat(v, 1)
	case authzen.Number:
		number, _ := new(big.Rat).SetString(string(v))
		return number
	case time.Time:
		return big.NewRat(v.UnixMilli(), 1)
	case string:
		if instant, err := types.ParseDatetime(v); err == nil {
			return big.NewRat(instant.Milliseconds(), 1)
		}
		return map[string]*big.Rat{"infinity": big.NewRat(math.MaxInt64, 1), "-infinity": big.NewRat(math.MinInt64, 1)}[v]
	}
	return nil
}

func isSame(field, value any) bool {
	_, isText := field.(string)
	_, isWhole := field.(int64)
	_, isTime := value.(time.Time)
	if (isTime || !isText && !isWhole) && rank(field) != nil && rank(value) != nil {
		return rank(field).Cmp(rank(value)) == 0
	}
	return field == value
}

var ucastNegations = map[string]string{"notLike": "like", "none": "any", "notAll": "all", "notOnly": "only"}

// ucastCompare is false where an operator does not suit the field's type.
func ucastCompare(operator string, field, value any) bool {
	_, isNumber := field.(int64)
	text, isText := field.(string)
	list, isList := elementsOf(field)
	values, _ := elementsOf(value)
	isListed := func(v any) bool {
		return slices.ContainsFunc(values, func(listed any) bool { return isSame(v, listed) })
	}
	isEqual := !isList && isSame(field, value)
	plain, negated := ucastNegations[operator]
	if negated {
		operator = plain
	}
	switch operator {
	case "eq", "ne":
		return isEqual == (operator == "eq")
	case "in", "nin":
		return (!isList && isListed(field)) == (operator == "in")
	case "lt", "lte", "gt", "gte":
		if _, hasWholeBound := value.(int64); rank(field) == nil || rank(value) == nil || isNumber != hasWholeBound {
			return false
		}
		order := rank(field).Cmp(rank(value))
		return map[string]bool{"lt": order < 0, "lte": order <= 0, "gt": order > 0, "gte": order >= 0}[operator]
	case "like":
		return isText && likeAsRegexp(value.(string)).MatchString(text) != negated
	case "any":
		return isList && slices.ContainsFunc(list, isListed) != negated
	case "only":
		return isList && all(list, isListed) != negated
	case "all":
		return isList && all(values, func(v any) bool { return slices.Contains(list, v) }) != negated
	case "type":
		_, isFlag := field.(bool)
		areTexts := isList && all(list, func(v any) bool { _, ok := v.(string); return ok })
		written, isFraction := field.(authzen.Number)
		_, notDecimal := types.ParseDecimal(string(written))
		return map[any]bool{
			"string": isText, "integer": isNumber, "boolean": isFlag, "strings": areTexts,
			"decimal": notDecimal == nil, "timestamp": rank(field) != nil && !isNumber && !isFraction && !strings.HasSuffix(text, "infinity"),
		}[value]
	case "printable":
		return isText && !strings.ContainsFunc(text, unicode.IsControl)
	case "idOf":
		if !isList {
			list = []any{field}
		}
		return all(list, func(v any) bool {
			id, _ := v.(string)
			return id != "" && len(id) <= authzen.MaxIDBytes && !strings.HasPrefix(id, value.(string)+`::"`)
		})
	}
	panic("unknown UCAST operator " + operator)
}

func all(values []any, holds func(any) bool) bool {
	return !slices.ContainsFunc(values, func(v any) bool { return !holds(v) })
}

func elementsOf(v any) (_ []any, isList bool) {
	list, isList := v.([]any)
	return slices.DeleteFunc(slices.Clone(list), func(element any) bool { return element == nil }), isList
}

var likePart = regexp.MustCompile(`(?s)\\?.`)

func likeAsRegexp(pattern string) *regexp.Regexp {
	return regexp.MustCompile("(?s)^" + likePart.ReplaceAllStringFunc(pattern, func(part string) string {
		if wildcard, isOne := map[string]string{"%": ".*", "_": "."}[part]; isOne {
			return wildcard
		}
		return regexp.QuoteMeta(strings.TrimPrefix(part, `\`))
	}) + "$")
}
