package rules

import (
	"fmt"

	cedargo "github.com/cedar-policy/cedar-go"

	"github.com/zentodo/zentodo/internal/cedar/syntax"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// readRules returns a file's rules, and adds its templates to the policy's.
func (p *Policy) readRules(file policyfile.File, mistakes *policyfile.Errors) []*rule {
	policies, slots := syntax.Parse(file, mistakes)
	statements := syntax.Statements(file.Text)
	var rules []*rule
	for i, policy := range policies {
		var r *rule
		var err error
		if slots[i] == nil {
			r, err = p.compile(policy)
			rules = append(rules, r)
		} else {
			var t *template
			t, err = p.compileTemplate(policy, slots[i], i)
			r, p.templates = t.rule, append(p.templates, t)
		}
		r.origin = origin{statements: statements, index: i}
		r.position = policyfile.Position{File: file.Path, Line: policy.Position().Line, Column: policy.Position().Column}
		if err != nil {
			mistakes.Add(r.position, "%v", err)
		}
		p.warnOfMisspeltReach(r, policy.Annotations())
		p.warnOfLostReason(r, policy.Annotations())
		r.id = cedargo.PolicyID(policy.Annotations()["id"])
		if r.id == "" {
			r.id = cedargo.PolicyID(fmt.Sprintf("%s#%d", file.Path, i+1))
		}
	}
	return rules
}
