package rules

import (
	"fmt"
	"slices"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestARuleIsCutIntoItsConditionsAsWritten(t *testing.T) {
	const text = `permit (principal, action, resource); // ; when { a && b }
@id("a;b") @when("in") @bare
permit (principal is user in group::"a", action in [Action::"x", Action::"y"], resource in folder::"&&",)
when { principal has a.b  &&
       (1<2 && true) && // why
       [1].contains( 1 ) }
unless { true && false }
when { true && false || true }
when { if true then true else true && false };
forbid (principal == user::"in", action, resource) when { !true && context.when == {a: 1} };`
	want := [][]string{nil, {
		`3 principal is user in group::"a" ast.NodeTypeIn`,
		`3 resource in folder::"&&" ast.NodeTypeIn`,
		`4 principal has a.b ast.NodeTypeAnd`,
		`5 (1<2 && true) ast.NodeTypeAnd`,
		`6 [1].contains( 1 ) ast.NodeTypeContains`,
		`7 unless { true && false } ast.NodeTypeNot`,
		`8 true && false || true ast.NodeTypeOr`,
		`9 if true then true else true && false ast.NodeTypeIfThenElse`,
	}, {`10 !true ast.NodeTypeNot`, `10 context.when == {a: 1} ast.NodeTypeEquals`}}

	p, err := Load([]policyfile.File{{Path: "rules.cedar", Text: []byte(text)}}, Ground{})
	if err != nil {
		t.Fatal(err)
	}
	for i, r := range p.book.all {
		var got []string
		for _, c := range r.conjuncts() {
			got = append(got, fmt.Sprintf("%d %s %T", c.Line, c.Text, c.expression))
		}
		if !slices.Equal(got, want[i]) {
			t.Errorf("rule %d: got %q, want %q", i+1, got, want[i])
		}
	}
}
