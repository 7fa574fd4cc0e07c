package value

import (
	"fmt"
	"testing"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
)

type object = map[string]any

// A set prints in the order of its places, so a value's hash shows by the Longs
// that it stands between.
func TestMeasuredHashesAreCedars(t *testing.T) {
	for _, v := range []any{
		7, -7, true, "é", authzen.Number("-0.05"), authzen.Number("922337203685477.5807"), authzen.Number("1e99"),
		[]any{5, 5, "a", nil, false, []any{}, object{}}, object{"b": []int{1, 2}, "a": "x", "c": nil},
	} {
		m, err := measure(v, 0)
		if err != nil {
			t.Fatal(err)
		}
		before, after := types.Long(m.hash-1), types.Long(m.hash+1)
		want := fmt.Sprintf("[%v, %s, %v]", before, m.value.MarshalCedar(), after)
		if got := types.NewSet(before, after, m.value).String(); got != want {
			t.Errorf("%v: got %s, want %s", v, got, want)
		}
	}
}
