package rules

import (
	"fmt"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestTheIndexPicksOneRuleButNotForMutants(t *testing.T) {
	const count = 20
	var text []byte
	for i := range count {
		text = fmt.Appendf(text, "permit (principal, action, resource) when { context.n == %d };", i)
	}
	p, err := Load([]policyfile.File{{Path: "a.cedar", Text: text}}, Ground{})
	if err != nil {
		t.Fatal(err)
	}
	for want, p := range map[int]*Policy{1: p, count: p.Mutants().Whole} {
		a := NewAsker(t.Context(), p, Facts{}, authzen.Item{
			Subject: &authzen.Subject{Type: "user", ID: "bob"}, Action: &authzen.Action{Name: "read"},
			Resource: &authzen.Resource{Type: "doc", ID: "memo"}, Context: map[string]any{"n": 7},
		}, false)
		if verdict, err := a.Judge(authzen.Item{}); !verdict.Permitted || len(a.rules) != want {
			t.Errorf("got %+v and %v from %d rules, want a yes from %d", verdict, err, len(a.rules), want)
		}
	}
}
