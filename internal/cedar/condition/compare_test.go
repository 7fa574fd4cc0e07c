package condition

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
)

func attribute(variable, name string) Operand { return Operand{Variable: variable, Attribute: &name} }

func number(n int) Operand { return Operand{Value: types.Long(n)} }

func holds(left Operand, operator Operator, right Operand) *Test {
	return &Test{Operator: operator, Left: left, Right: right, Result: true}
}

func has(o Operand) *Test { return holds(o, Has, Operand{}) }

func not(t *Test) *Test {
	negated := *t
	negated.Result = !t.Result
	return &negated
}

func TestCompareGoesByMeaning(t *testing.T) {
	a, b := attribute("context", "a"), attribute("context", "b")
	is := func(n int) *Test { return holds(a, Equal, number(n)) }
	below := func(n int) *Test { return holds(a, Less, number(n)) }
	for _, c := range []struct {
		before, after Condition
		want          Change
	}{
		{AllOf(has(a), has(b)), AllOf(has(b), has(a)), Same},
		{below(5), holds(a, LessOrEqual, number(4)), Same},
		{AnyOf(is(1), is(2)), holds(Operand{Value: types.NewSet(types.Long(1), types.Long(2))}, Contains, a), Same},
		{AllOf(is(1), is(2)), Never, Same},
		{AllOf(has(a), is(1)), is(1), Same},
		{below(5), below(6), Gained},
		{below(5), is(4), Lost},
		{AnyOf(below(5), not(below(5))), Always, Gained}, // Both tests fail on a missing attribute.
		{is(1), is(2), Changed},
		{has(a), has(b), Changed},
	} {
		if got := Compare(c.before, c.after); got != c.want {
			t.Errorf("%s, then %s: got %s, want %s", Text(c.before), Text(c.after), got, c.want)
		}
	}
}

// evaluate is the plain meaning of the conditions that the next test draws.
func evaluate(c Condition, context map[string]types.Value) bool {
	t, isTest := c.(*Test)
	if !isTest {
		if _, isAny := c.(*Any); isAny {
			return slices.ContainsFunc(PartsOf(c), func(part Condition) bool { return evaluate(part, context) })
		}
		return !slices.ContainsFunc(PartsOf(c), func(part Condition) bool { return !evaluate(part, context) })
	}
	left, right := context[*t.Left.Attribute], t.Right.Value
	if t.Right.Attribute != nil {
		right = context[*t.Right.Attribute]
	}
	x, leftIsLong := left.(types.Long)
	y, rightIsLong := right.(types.Long)
	switch t.Operator {
	case Has:
		return (left != nil) == t.Result
	case Equal:
		return left != nil && right != nil && left.Equal(right) == t.Result
	}
	return leftIsLong && rightIsLong && (x < y || t.Operator == LessOrEqual && x == y) == t.Result
}

func TestCompareNeverHidesAGainOrALoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	operands := []Operand{attribute("context", "a"), attribute("context", "b"), number(1), number(2)}
	var draw func(depth int) Condition
	draw = func(depth int) Condition {
		if depth > 0 {
			return []func(...Condition) Condition{AllOf, AnyOf}[random.IntN(2)](draw(depth-1), draw(random.IntN(depth)))
		}
		test := holds(operands[random.IntN(2)], []Operator{Equal, Less, LessOrEqual}[random.IntN(3)], operands[random.IntN(4)])
		if random.IntN(4) == 0 {
			test = has(test.Left)
		}
		test.Result = random.IntN(2) == 0
		return test
	}
	values := []types.Value{nil, types.String("x"), types.Long(0), types.Long(1), types.Long(2), types.Long(3)}
	seen := map[Change]int{}
	for range 1000 {
		before, after := draw(random.IntN(3)), draw(random.IntN(3))
		change := Compare(before, after)
		seen[change]++
		for i := range len(values) * len(values) {
			context := map[string]types.Value{"a": values[i/len(values)], "b": values[i%len(values)]}
			was, is := evaluate(before, context), evaluate(after, context)
			if was != is && change != Changed && change != map[bool]Change{true: Gained, false: Lost}[is] {
				t.Fatalf("%s, then %s: got %s, but for %v it goes from %v to %v", Text(before), Text(after), change, context, was, is)
			}
		}
	}
	if len(seen) != 4 {
		t.Errorf("got %v, want each of the four changes", seen)
	}
}

func TestManyReorderedPartsAreTheSame(t *testing.T) {
	var parts []Condition
	for i := range 2000 {
		parts = append(parts, holds(attribute("context", fmt.Sprint("a", i)), Less, attribute("context", fmt.Sprint("a", i*7%2000))))
	}
	before := AnyOf(parts...)
	slices.Reverse(parts)
	if got := Compare(before, AnyOf(parts...)); got != Same {
		t.Errorf("got %s, want %s", got, Same)
	}
}
