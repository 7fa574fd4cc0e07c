package rules_test

import (
	"strings"
	"testing"
)

func TestARuleThatIsTooDeepIsALoadError(t *testing.T) {
	const deep, long = "nested more than 500 deep", "joins more than 100000 conditions"
	many := func(text string) string { return strings.Repeat(text, 200_000) }
	for name, c := range map[string]struct{ condition, want string }{
		"parentheses":         {many("("), deep},
		"one too many":        {strings.Repeat("(", 501) + "true" + strings.Repeat(")", 501), deep},
		"sets":                {many("["), deep},
		"records":             {many("{a:"), deep},
		"calls":               {many("ip("), deep},
		"if":                  {many("if "), deep},
		"else if":             {many("if true && true then true else "), deep},
		"not":                 {many("!"), deep},
		"minus":               {many("-"), deep},
		"sum":                 {many("1 + "), deep},
		"product":             {many("(1) * "), deep},
		"attributes":          {"context" + many(".a"), deep},
		"indexes":             {"context" + many(`["a"]`), deep},
		"has":                 {"context has a" + many(".a"), deep},
		"chains of chains":    {"((context" + strings.Repeat(strings.Repeat(".a", 200)+" || true)", 2) + strings.Repeat(".a", 200), deep},
		"after a string":      {`"\"//" == ` + many("("), deep},
		"after a broken rule": {"} ) ; " + many("("), deep},
		"and":                 {many("true && "), long},
		"or":                  {many("true || "), long},
		"clauses":             {many("true } when { "), long},
	} {
		_, err := load(folder{"rules.cedar": "\n" + permitWhen(c.condition)}.files())
		if err == nil || !strings.HasPrefix(err.Error(), "rules.cedar:2:") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %.200v, want %q on line 2", name, err, c.want)
		}
	}
}

func TestARuleWithinTheLimitsDecides(t *testing.T) {
	brackets := strings.Repeat("(", 1000)
	for name, condition := range map[string]string{
		"500 deep":    strings.Repeat("(", 500) + "true" + strings.Repeat(")", 500),
		"a long list": strings.Repeat(`principal.id == "x" || `, 5000) + `principal.id == "bob"`,
		"the longest": strings.Repeat(`principal == resource || `, 100_000-1) + "true",
		"a large set": "[" + strings.Repeat("-1, [2], ", 5000) + "3].contains(3)",
		"only text":   `"` + brackets + `" != "" // ` + brackets + "\n",
	} {
		if !office.with(permitWhen(condition)).load(t).Decide(bobReadsMemo(sending(nil)), false).Allowed {
			t.Errorf("%s: got no, want yes", name)
		}
	}
}
