package value

import (
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

const (
	longDigits    = 19
	decimalPlaces = 4
)

// numberValue converts a JSON number exactly: to a Long if it is whole, to a
// decimal if it is a fraction, and to its text if Cedar can hold neither.
func numberValue(text string) types.Value {
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
		return types.Long(whole)
	}
	mantissa, exponentText, hasExponent := strings.Cut(strings.Replace(text, "E", "e", 1), "e")
	mantissa, negative := strings.CutPrefix(mantissa, "-")
	integer, fraction, _ := strings.Cut(mantissa, ".")
	padded := strings.TrimLeft(integer+fraction, "0")
	digits := strings.TrimRight(padded, "0")
	if digits == "" && integer != "" {
		return types.Long(0)
	}

	// The number is digits × 10^exponent.
	exponent := int64(len(padded) - len(digits) - len(fraction))
	if hasExponent {
		written, err := strconv.ParseInt(exponentText, 10, 32)
		if err != nil {
			return types.String(text)
		}
		exponent += written
	}
	if exponent < -decimalPlaces || exponent > longDigits {
		return types.String(text)
	}
	if negative {
		digits = "-" + digits
	}
	if exponent >= 0 {
		if whole, ok := shifted(digits, exponent); ok {
			return types.Long(whole)
		}
	} else if units, ok := shifted(digits, exponent+decimalPlaces); ok {
		if decimal, err := types.NewDecimal(units, -decimalPlaces); err == nil {
			return decimal
		}
	}
	return types.String(text)
}

func shifted(digits string, places int64) (int64, bool) {
	n, err := strconv.ParseInt(digits+strings.Repeat("0", int(places)), 10, 64)
	return n, err == nil
}

// IntegerID returns the entity id that a JSON value stands for, if it is an
// integer.
func IntegerID(text string) (string, bool) {
	if strings.Trim(text, "-0123456789") == "" && text != "-0" {
		return text, true
	}
	whole, ok := numberValue(text).(types.Long)
	return strconv.FormatInt(int64(whole), 10), ok
}
