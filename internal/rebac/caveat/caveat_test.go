package caveat

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
)

// compiled makes a caveat of the one parameter x. Its type is spelled "list int".
func compiled(t testing.TB, typeNames, expression string) *Caveat {
	t.Helper()
	c, mistakes := Compile("c", []Parameter{{"x", typeOf(t, strings.Fields(typeNames))}}, expression)
	if mistakes != nil {
		t.Fatal(mistakes)
	}
	return c
}

func typeOf(t testing.TB, names []string) Type {
	var of []Type
	if len(names) > 1 {
		of = append(of, typeOf(t, names[1:]))
	}
	made, err := NewType(names[0], of...)
	if err != nil {
		t.Fatal(err)
	}
	return made
}

func x(value any) map[string]any { return map[string]any{"x": value} }

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one that says %q", err, want)
	}
}

func TestStoredContextWins(t *testing.T) {
	c := compiled(t, "int", "x == 1")
	for _, asked := range []any{2, "no number"} {
		if got, err := c.Evaluate(t.Context(), x(1), x(asked)); !got.Holds || err != nil {
			t.Errorf("asked with %v: got %v and the error %v, want a yes", asked, got, err)
		}
	}
}

func TestAQuestionCannotFillARenamedParameter(t *testing.T) {
	for _, asked := range []map[string]any{nil, x(1), x(2)} {
		_, err := compiled(t, "int", "x == 1").Evaluate(t.Context(), map[string]any{"was": 2}, asked)
		wantError(t, err, "no longer fits, so write it again: the caveat `c` has no parameter `was`")
	}
}

func TestSpellingsOfOneValueMeanTheSame(t *testing.T) {
	moments := []any{map[string]any{"at": "2030-01-01T12:00:00Z"}, map[string]any{"at": "2030-01-01T14:00:00+02:00"}}
	for _, c := range []struct {
		typeNames, expression string
		value                 any
	}{
		{"ipaddress", "x.in_cidr('2001:db8::/32')", "2001:db8::1%eth0"},
		{"ipaddress", "x.in_cidr('::ffff:10.0.0.0/104')", "::ffff:10.1.2.3"},
		{"ipaddress", "x.in_cidr('::ffff:10.0.0.0/104')", "10.1.2.3"},
		{"ipaddress", "!x.in_cidr('::ffff:10.0.0.0/104')", "11.1.2.3"},
		{"list map timestamp", "x[0].isSubtreeOf(x[1])", moments},
	} {
		if got, err := compiled(t, c.typeNames, c.expression).Evaluate(t.Context(), nil, x(c.value)); !got.Holds || err != nil {
			t.Errorf("%s for %v: got %v and the error %v, want a yes", c.expression, c.value, got, err)
		}
	}
}

func TestValuesFromGoCountAsTheirJSON(t *testing.T) {
	c := compiled(t, "any", "x == [1.0] && type(x[0]) == double")
	for _, value := range []any{[]int{1}, []any{json.Number("1")}, []any{uint16(1)}, json.RawMessage("[1]")} {
		if got, err := c.Evaluate(t.Context(), nil, x(value)); !got.Holds || err != nil {
			t.Errorf("%#v: got %v and the error %v, want a yes", value, got, err)
		}
	}
	cycle := map[string]any{}
	cycle["x"] = cycle
	for _, value := range []any{math.NaN(), json.Number("NaN"), func() {}, cycle} {
		_, err := c.Evaluate(t.Context(), nil, x(value))
		wantError(t, err, "the parameter `x` of the caveat `c`")
	}
}

func TestStoredContextFitsTheParameters(t *testing.T) {
	c := compiled(t, "list int", "1 in x")
	if err := errors.Join(c.CheckStored(nil), c.CheckStored(x([]any{1.0}))); err != nil {
		t.Error(err)
	}
	wantError(t, c.CheckStored(map[string]any{"y": 1}), "no parameter `y`")
	wantError(t, c.CheckStored(x([]any{"a"})), "of type list<int>: expected a whole number")
}

func TestAnEvaluationIsBounded(t *testing.T) {
	const cubic = "x.all(a, x.all(b, x.all(c, a + b + c == 0)))"
	for _, expression := range []string{
		cubic,
		cubic + " || true",
		"[x]" + strings.Repeat(".map(a, a + a)", 50) + ".exists(a, 1 in a)",
		"[string(x[0])]" + strings.Repeat(".map(a, a + a)", 50) + ".exists(a, a == '')",
		"[dyn(x)]" + strings.Repeat(".map(a, dyn([a, a]))", 50) + ".exists(a, a == a)",
	} {
		_, err := compiled(t, "list int", expression).Evaluate(t.Context(), nil, x(make([]int, 200)))
		wantError(t, err, "more than its limit")
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := compiled(t, "list int", cubic).Evaluate(ended, nil, x(make([]int, 20))); !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v, want that of the context", err)
	}
	for _, expression := range []string{"x.matches(x)", "matches(x, x)", "dyn(x).matches(x) || true"} {
		_, err := compiled(t, "string", expression).Evaluate(t.Context(), nil, x(strings.Repeat("a{1000}", 500)))
		wantError(t, err, "more than its limit")
	}
}

func TestTypesThatWouldStallTheCheckerAreRefused(t *testing.T) {
	for expression, want := range map[string]string{
		"[x]" + strings.Repeat(".map(a, {a: a})", 40) + " == []":                 "nest too deeply",
		"[x]" + strings.Repeat(".map(a, [a])", 100) + " == []":                   "nest too deeply",
		"optional.of(x)" + strings.Repeat(".optMap(a, {a: a})", 8) + " == x":     "nest too deeply",
		strings.Repeat("[", 240) + "x" + strings.Repeat("]", 240) + " == []":     "nest too deeply",
		"[[]].all(a, [[]].all(b, a == [{b: b}] && b == [x]))":                    "no known type",
		"optional.of([]).optMap(a, a == [x]).value()":                            "no known type",
		"[x]" + strings.Repeat(".map(a, a + 1).filter(a, a > 1)", 40) + " == []": "",
		"{'a': [x]}.?a.orValue([]).all(a, [[], [a]].exists(b, b == []))":         "",
		"optional.of(x).optMap(a, a > 1).orValue(false)":                         "",
	} {
		_, mistakes := Compile("c", []Parameter{{"x", typeOf(t, []string{"int"})}}, expression)
		if (mistakes == nil) != (want == "") || mistakes != nil && !strings.Contains(mistakes[0].Message, want) {
			t.Errorf("%.80s: got %v, want %q", expression, mistakes, want)
		}
	}
}

func BenchmarkEvaluate(b *testing.B) {
	c, asked := compiled(b, "ipaddress", "x.in_cidr('10.0.0.0/8')"), x("10.1.2.3")
	for b.Loop() {
		if got, err := c.Evaluate(b.Context(), nil, asked); !got.Holds {
			b.Fatal(got, err)
		}
	}
}
