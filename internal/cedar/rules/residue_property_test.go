package rules

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/condition"
)

const residueSchema = `entity team; entity user in team { n?: Long }; entity doc { s?: String };
	action read appliesTo { principal: user, resource: doc, context: { n?: Long } };`

type dice struct{ *rand.Rand }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) test() string {
	variable := func() string { return pick(d, "principal", "resource", "context") }
	number := func() string { return pick(d, variable()+".n", variable()+".n", "context.action.n", "1", "2") }
	text := func() string { return pick(d, variable()+".s", `"a"`, `"b"`) }
	tags := func() string { return pick(d, variable()+".tags", `["a"]`, `["a", "b"]`, `[]`) }
	return pick(d,
		number()+pick(d, " < ", " <= ", " > ", " >= ", " == ", " != ")+number(),
		number()+pick(d, " < ", " <= ", " == ")+number(),
		number()+" + "+number()+" == 3",
		text()+pick(d, " == ", " != ")+text(),
		text()+" like "+pick(d, `"a*"`, `"*"`),
		variable()+" has "+pick(d, "n", "s", "tags"),
		variable()+"."+pick(d, "n", "s"),
		tags()+".contains("+text()+")",
		tags()+pick(d, ".containsAll(", ".containsAny(")+tags()+")",
		tags()+".isEmpty()",
		pick(d, `principal == user::"bob"`, `resource == doc::"memo"`, `resource == user::"bob"`, `resource is doc`, `context is doc`,
			`context == {"action": {}}`, `principal in team::"x"`, `principal in [team::"x", user::"ann"]`, `principal in [team::"x", 1]`))
}

// expression is made of a few tests, so that two policies often agree.
func (d dice) expression(tests []string, depth int) string {
	if depth == 0 {
		return "(" + pick(d, tests...) + ")"
	}
	a, b, c := d.expression(tests, d.IntN(depth)), d.expression(tests, d.IntN(depth)), d.expression(tests, 0)
	return "(" + pick(d, a+" && "+b, a+" || "+b, "!"+a, "if "+c+" then "+a+" else "+b) + ")"
}

func (d dice) rule(tests []string) string {
	return fmt.Sprintf("%s (%s, action, %s) %s { %s };\n", pick(d, "permit", "permit", "permit", "forbid"),
		pick(d, "principal", "principal", `principal == user::"bob"`), pick(d, "resource", "resource is doc", `resource == doc::"memo"`),
		pick(d, "when", "unless"), d.expression(tests, d.IntN(3)))
}

func (d dice) properties() map[string]any {
	properties := map[string]any{}
	for _, name := range []string{"n", "s", "tags"} {
		fitting := map[string]any{"n": d.IntN(4), "s": pick(d, "a", "b", "ab"), "tags": pick(d, []any{}, []any{"a"}, []any{"b", "a"}, []any{"c"})}[name]
		if v := pick(d, fitting, fitting, fitting, nil, pick[any](d, true, false, "a", 1)); v != nil {
			properties[name] = v
		}
	}
	return properties
}

func (d dice) question(open Open) authzen.Item {
	item := bobReadsMemo()
	item.Context, item.Action.Properties = d.properties(), d.properties()
	if open.Subject {
		item.Subject.ID, item.Subject.Properties = pick(d, "bob", "ann", "cy"), d.properties()
	}
	if open.Resource {
		item.Resource.ID, item.Resource.Properties = pick(d, "memo", "plan"), d.properties()
	}
	return item
}

func TestComparedResiduesAgreeWithRealDecisions(t *testing.T) {
	seen := map[condition.Change]int{}
	for seed := range uint64(400) {
		d := dice{rand.New(rand.NewPCG(seed, 14))}
		tests, open := []string{d.test(), d.test(), d.test()}, Open{Subject: d.IntN(3) > 0, Resource: d.IntN(3) > 0}
		rules := []string{d.rule(tests), d.rule(tests), d.rule(tests)}[:1+d.IntN(3)]
		edited := slices.Concat(rules[d.IntN(2):], []string{d.rule(tests)})
		oldText, newText, schema := strings.Join(rules, ""), strings.Join(edited, ""), pick(d, "", "", residueSchema)
		policies := []*Policy{loadRules(t, oldText, schema), loadRules(t, newText, pick(d, schema, schema, schema, ""))}
		before, after := residueOf(t, policies[0], open), residueOf(t, policies[1], open)
		change, toNever, toAlways := condition.Compare(before, after), condition.Compare(before, condition.Never), condition.Compare(before, condition.Always)
		seen[change]++
		for range 40 {
			item := d.question(open)
			was, is := isPermitted(t, policies[0], item), isPermitted(t, policies[1], item)
			if !allowsFor(change, was, is) || !allowsFor(toNever, was, false) || !allowsFor(toAlways, was, true) {
				t.Fatalf("seed %d: got %s from %s to %s, but the answers are %t and %t for %+v %+v %+v %v\n%s\n%s", seed, change,
					condition.Text(before), condition.Text(after), was, is, item.Subject, item.Action, item.Resource, item.Context, oldText, newText)
			}
		}
	}
	for _, change := range []condition.Change{condition.Same, condition.Gained, condition.Lost, condition.Changed} {
		if seen[change] < 15 {
			t.Errorf("got %v, want at least 15 that are %s", seen, change)
		}
	}
}

func allowsFor(change condition.Change, was, is bool) bool {
	return was == is || change == condition.Changed || is && change == condition.Gained || was && change == condition.Lost
}

func isPermitted(t *testing.T, p *Policy, item authzen.Item) bool {
	t.Helper()
	a := NewAsker(t.Context(), p, Facts{}, item, false)
	verdict, err := a.Judge(authzen.Item{})
	if err != nil {
		t.Fatal(err)
	}
	return verdict.Permitted
}
