package value

import (
	"math"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
)

func TestNumbersAreNeverRounded(t *testing.T) {
	decimal := func(text string) types.Value {
		d, err := types.ParseDecimal(text)
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	exact := map[string]types.Value{
		"0": types.Long(0), "-0": types.Long(0), "-0.0e999999999999999999999": types.Long(0),
		"100": types.Long(100), "1e2": types.Long(100), "1.0E+2": types.Long(100), "100.000": types.Long(100), "10000e-2": types.Long(100), "0.001e5": types.Long(100),
		"9007199254740993": types.Long(9007199254740993), "9223372036854775807.0": types.Long(math.MaxInt64), "-9.223372036854775808e18": types.Long(math.MinInt64),
		"1.5": decimal("1.5"), "-0.0001": decimal("-0.0001"), "15e-1": decimal("1.5"), "1.50000000": decimal("1.5"),
		"922337203685477.5807": decimal("922337203685477.5807"), "-922337203685477.5808": decimal("-922337203685477.5808"),
	}
	for _, text := range []string{"9223372036854775808", "1e19", "0.00001", "1.23456", "922337203685477.5808", "1e999999999", "1e-999999999", "1e99999999999999999999", ""} {
		exact[text] = types.String(text)
	}
	for text, want := range exact {
		if got := numberValue(text); !got.Equal(want) {
			t.Errorf("%s: got %T %[2]v, want %T %[3]v", text, got, want)
		}
	}
}
