package condition

import "testing"

func TestAGuardThatAlwaysHoldsReadsAsAlways(t *testing.T) {
	name := "level"
	has := func(result bool) Condition {
		return &Test{Operator: Has, Left: Operand{Variable: "context", Attribute: &name}, Result: result}
	}
	if got := Text(Guarding(AnyOf(has(true), has(false)))); got != "always" {
		t.Errorf("got %q, want always", got)
	}
}
