package rules

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const residueEntities = `[
	{"uid": {"type": "user", "id": "bob"}, "attrs": {"n": 1, "s": "a", "tags": ["a"]}, "parents": [{"type": "team", "id": "x"}]},
	{"uid": {"type": "doc", "id": "memo"}, "attrs": {"n": 2, "s": "b"}, "parents": []}]`

func loadRules(t *testing.T, text, schema string) *Policy {
	t.Helper()
	files := []policyfile.File{{Path: "a.cedar", Text: []byte(text)}, {Path: "entities.json", Text: []byte(residueEntities)}}
	if schema != "" {
		files = append(files, policyfile.File{Path: "a.cedarschema", Text: []byte(schema)})
	}
	p, err := Load(files, Ground{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return p
}

func bobReadsMemo() authzen.Item {
	return authzen.Item{Subject: &authzen.Subject{Type: "user", ID: "bob"}, Action: &authzen.Action{Name: "read"}, Resource: &authzen.Resource{Type: "doc", ID: "memo"}}
}

func residueOf(t *testing.T, p *Policy, open Open) condition.Condition {
	t.Helper()
	item := bobReadsMemo()
	if open.Subject {
		item.Subject.ID = ""
	}
	if open.Resource {
		item.Resource.ID = ""
	}
	a := NewAsker(t.Context(), p, Facts{}, item, false)
	c, err := a.Residue(authzen.Item{}, open)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func permit(when string) string { return "permit (principal, action, resource) when { " + when + " };" }
func forbid(when string) string { return "forbid (principal, action, resource) when { " + when + " };" }

func TestAResidueReadsAsTheRuleWithKnownValuesFilledIn(t *testing.T) {
	for _, c := range []struct {
		when, want string
		readsFacts bool
	}{
		{`principal.n == 1`, `always`, false},
		{`principal.missing == resource.n`, `never`, false},
		{`resource has owner && principal.s == resource.owner`, `owner == "a"`, false},
		{`context.amount > 5 && !(resource.n < 3)`, `context.amount > 5 && n >= 3`, false},
		{`resource.n == 1 || resource.n == 2`, `n == 1 || n == 2`, false},
		{`resource.n == 1 || resource.m == 2`, `n == 1 || (n != 1 && m == 2)`, false},
		{`resource.n + principal.n < 5`, `(resource.n + 1) < 5`, false},
		{`context.action.soft`, `context.action.soft == true`, false},
		{`context.ip.isInRange(ip("10.0.0.0/8"))`, `context.ip.isInRange(ip("10.0.0.0/8"))`, false},
		{`resource.owner.level == 2`, `resource.owner.level == 2`, true},
		{`resource in folder::"f"`, `resource in folder::"f"`, true},
	} {
		got := residueOf(t, loadRules(t, permit(c.when), ""), Open{Resource: true})
		if text, reads := condition.Text(got), readsFacts(got); text != c.want || reads != c.readsFacts {
			t.Errorf("%s: got %s and %t, want %s and %t", c.when, text, reads, c.want, c.readsFacts)
		}
	}
}

func TestComparingSeesThroughWording(t *testing.T) {
	const a, b = `(resource has a && resource.a == 1)`, `(context has b && context.b == 2)`
	var many strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&many, `permit (principal == user::"%d", action, resource == doc::"%[1]d");`, i)
	}
	mirror := map[condition.Change]condition.Change{condition.Gained: condition.Lost, condition.Same: condition.Same, condition.Changed: condition.Changed}
	for _, c := range []struct {
		before, after string
		want          condition.Change
	}{
		{permit(a + "||" + b), permit(b) + permit(a), condition.Same},
		{permit(a + "&&" + b), permit(b) + forbid("!"+a), condition.Same},
		{permit("!(" + a + "||" + b + ")"), "permit (principal, action, resource) unless {" + b + "} when { !" + a + "};", condition.Same},
		{permit(`principal.n > resource.n`), permit(`!(resource.n >= principal.n)`), condition.Same},
		{permit(`resource.n != 1`), permit(`!(1 == resource.n)`), condition.Same},
		{permit(`context.n < 5`), permit(`context.n <= 4`), condition.Same},
		{permit(`["a", "b"].contains(resource.s)`), permit(`resource.s == "b" || resource.s == "a"`), condition.Same},
		{permit(`principal.tags.containsAny(["a", "b"])`), permit(`principal.tags.contains("b")`) + permit(`principal.tags.contains("a")`), condition.Same},
		{permit(`principal in [team::"x", team::"y"]`), permit(`principal in team::"y" || principal in team::"x"`), condition.Same},
		{permit(`resource == doc::"x"`), `permit (principal, action, resource == doc::"x");`, condition.Same},
		{permit(`context.amount < 500`), permit(`context.amount < 1000`), condition.Gained},
		{permit(`principal.n < resource.n`), permit(`principal.n <= resource.n`), condition.Gained},
		// Without "has", a missing attribute keeps Cedar from the second operand.
		{permit(`resource.a == 1 || resource.b == 2`), permit(`resource.a == 1`) + permit(`resource.b == 2`), condition.Gained},
		{permit(`true`) + forbid(`resource.a == 1`), permit(`true`) + forbid(a), condition.Gained},
		{many.String(), many.String() + permit(`principal == user::"new"`), condition.Gained},
		{permit(`context.n + 1 < 5`), permit(`context.n + 2 < 5`), condition.Changed},
		{permit(`resource.s like "a*"`), permit(`resource.s like "a\*"`), condition.Changed},
	} {
		open := Open{Subject: true, Resource: true}
		before, after := residueOf(t, loadRules(t, c.before, ""), open), residueOf(t, loadRules(t, c.after, ""), open)
		if got, back := condition.Compare(before, after), condition.Compare(after, before); got != c.want || back != mirror[c.want] {
			t.Errorf("from %.200s to %.200s: got %s, and back %s, want %s", c.before, c.after, got, back, c.want)
		}
	}
}

func TestADeclaredTypeIsAPartOfAResidue(t *testing.T) {
	schema := func(declared string) string {
		return `entity user, doc, team; action read appliesTo { principal: user, resource: doc, context: { x?: ` + declared + ` } };`
	}
	for _, when := range []string{`context has x`, `[context.x].contains(1)`, `true || context == {}`} {
		before, after := residueOf(t, loadRules(t, permit(when), schema("Long")), Open{}), residueOf(t, loadRules(t, permit(when), schema("decimal")), Open{})
		if got := condition.Compare(before, after); got != condition.Changed {
			t.Errorf("%s: got %s, want changed", when, got)
		}
	}
}

// readsFacts reports whether a condition depends on stored entities or
// relationships, beyond the attributes of its open entities.
func readsFacts(c condition.Condition) (reads bool) {
	marked := func(o condition.Operand) bool { return o.Detail != nil && o.Detail.ReadsFacts }
	condition.EachTest(c, func(t *condition.Test) {
		reads = reads || t.Operator == condition.In || t.Operator == condition.Related || marked(t.Left) || marked(t.Right)
	})
	return reads
}
