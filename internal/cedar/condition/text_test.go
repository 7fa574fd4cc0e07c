package condition

import (
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
)

func TestAGuardThatAlwaysHoldsReadsAsAlways(t *testing.T) {
	level := attribute("context", "level")
	if got := Text(Guarding(AnyOf(has(level), not(has(level))))); got != "always" {
		t.Errorf("got %q, want always", got)
	}
}

func TestAConditionReadsAsCedar(t *testing.T) {
	owner, amount := attribute("resource", "owner"), attribute("context", "amount")
	isBobs, isSmall := holds(owner, Equal, Operand{Value: types.String("bob")}), holds(amount, Less, number(500))
	for _, c := range []struct {
		condition Condition
		want      string
	}{
		{AllOf(isBobs, Never), "never"},
		{AnyOf(isBobs, Always), "always"},
		{AllOf(isBobs, Always, isSmall, isBobs), `owner == "bob" && context.amount < 500`},
		{AllOf(has(owner), isBobs), `owner == "bob"`},
		{AllOf(AnyOf(isBobs, not(has(owner))), not(isSmall)), `(owner == "bob" || !(resource has owner)) && context.amount >= 500`},
		{holds(number(1), Less, amount), "context.amount > 1"},
		{holds(attribute("resource", "due date"), Equal, attribute("resource", "context")), `resource["due date"] == resource.context`},
		{holds(Operand{Value: types.NewSet(types.Long(2), types.Long(1))}, Contains, amount), "[1, 2].contains(context.amount)"},
	} {
		if got := Text(c.condition); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestTheTextOfManySharedPartsIsCutShort(t *testing.T) {
	n := attribute("context", "n")
	var c Condition = has(n)
	for i := range 60 {
		c = AnyOf(AllOf(c, holds(n, Less, number(i))), AllOf(c, holds(n, Equal, number(i))))
	}
	if got := Text(c); len(got) > maxText+len("…") || !strings.HasSuffix(got, "…") {
		t.Errorf("got %d bytes, want at most %d and an ellipsis", len(got), maxText)
	}
}
