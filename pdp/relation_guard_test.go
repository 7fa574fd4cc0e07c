package pdp_test

import (
	"strings"
	"testing"
)

func TestAHasDoesNotTurnOffTheCheckThatItGuards(t *testing.T) {
	const has, check = "resource has banned", "principal in resource.banned"
	for _, conditions := range []string{
		"when { HAS && CHECK }",
		"when { CHECK && HAS }",
		"when { HAS } when { true } when { CHECK }",
		"when { if HAS then CHECK else false }",
		"when { if !(HAS) then false else CHECK }",
		"unless { !(HAS) || !(CHECK) }",
		"unless { !(HAS) } when { CHECK }",
		"when { (HAS) == true && CHECK }",
		"when { (HAS || context has other) && (context has other || CHECK) }",
		`when { resource has "banned" && principal is user in resource["banned"] }`,
	} {
		t.Run(conditions, func(t *testing.T) {
			rules := `permit (principal, action, resource is project); forbid (principal, action, resource is project) ` +
				strings.NewReplacer("HAS", has, "CHECK", check).Replace(conditions) + ";"
			p := newFolder(t, office(rules, nil)).load()
			answers{"bo read project:x": "no", "ann read project:x": "yes", "bo read project:?": "[]", "? read project:x": "[ann cy pam sue zed]"}.check(t, p)
			if got := p.Warnings(); len(got) > 0 {
				t.Errorf("got the warnings %v, want none", got)
			}
		})
	}
}

func TestAHasGuardsACheckOnAnyEntity(t *testing.T) {
	for condition, want := range map[string]answers{
		`resource has project.banned && principal in resource.project.banned`: {
			"bo read note:1": "no", "ann read note:1": "yes", "bo read note:2": "yes", "bo read note:?": "[2]",
		},
		`resource has project && resource.project has banned && principal in resource.project.banned`: {"bo read note:1": "no", "ann read note:1": "yes"},
		`project::"x" has banned && principal in project::"x".banned`:                                 {"bo read note:2": "no", "ann read note:2": "yes"},
		// A note has no such relation, and neither has a record.
		`resource has banned && principal in resource.banned`: {"bo read note:1": "yes"},
		`{a: 1} has banned && principal in {a: 1}.banned`:     {"bo read note:1": "yes"},
	} {
		t.Run(condition, func(t *testing.T) {
			want.check(t, newFolder(t, office(permitNotes+`forbid (principal, action, resource is note) when { `+condition+` };`, nil)).load())
		})
	}
}

func TestAHasThatGuardsNoCheckLooksForAnAttribute(t *testing.T) {
	const rule = `permit (principal, action, resource is project) when { resource has admin || principal in resource.admin };`
	answers{"pam read project:x": "yes", "bo read project:x": "no"}.check(t, newFolder(t, office(rule, nil)).load())
}

func TestARuleCannotCallTheGuardsFunction(t *testing.T) {
	_, err := newFolder(t, office(`permit (principal, action, resource) when { isEntityOfType() };`, nil)).open()
	if err == nil || !strings.Contains(err.Error(), "is not a function") {
		t.Errorf("got %v, want a syntax error", err)
	}
}

func TestAHasDoesNotHideThatARuleCannotFollowARelation(t *testing.T) {
	const rule = `forbid (principal, action, resource is doc) when { resource has editor.banned && principal in resource.editor.banned };`
	answers{"ann read doc:plan": "no"}.check(t, newFolder(t, office(rule, nil)).load())
}
