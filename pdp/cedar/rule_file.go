package cedar

import (
	"fmt"

	cedargo "github.com/cedar-policy/cedar-go"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func readRules(file policyfile.File, mistakes *policyfile.Errors) []*rule {
	policies, err := cedargo.NewPolicyListFromBytes(file.Path, file.Text)
	if err != nil {
		mistakes.Add(policyfile.Position{File: file.Path}, "%v", err)
	}
	var rules []*rule
	for i, policy := range policies {
		at := policyfile.Position{File: file.Path, Line: policy.Position().Line, Column: policy.Position().Column}
		r, err := compile(policy)
		if err != nil {
			mistakes.Add(at, "%v", err)
			continue
		}
		r.position, r.id = at, cedargo.PolicyID(policy.Annotations()["id"])
		if r.id == "" {
			r.id = cedargo.PolicyID(fmt.Sprintf("%s#%d", file.Path, i+1))
		}
		rules = append(rules, r)
	}
	return rules
}
