package rules

import (
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestAChangedRuleKeepsTheEntities(t *testing.T) {
	load := func(earlier *Policy, rule string) *Policy {
		p, err := LoadAfter(earlier, []policyfile.File{{Path: "user.json", Text: []byte(`{"ann": {}}`)}, {Path: "x.cedar", Text: []byte(rule)}}, Ground{})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	first := load(nil, "permit (principal, action, resource);")
	if second := load(first, "forbid (principal, action, resource);"); second.Entities != first.Entities {
		t.Error("got entities that were read again, want the earlier policy's")
	}
}
