package e2e

import (
	"strings"
	"testing"
)

func TestCaveatsAndExpiryWorkAsTheirPageSays(t *testing.T) {
	t.Parallel()
	site := newSite(t, env{"POLICY_DIR": "policies"})
	site.write("policies/schema.zed", codeBlocks(t, "docs/caveats.md", "zed")[0])
	site.write("policies/relationships.txt", codeBlocks(t, "docs/caveats.md", "text")[0])
	s, blocks := site.start(), codeBlocks(t, "docs/caveats.md", "json")
	asking := func(edits ...string) string { return strings.NewReplacer(edits...).Replace(blocks[0]) }

	s.ask("/access/v1/evaluation", asking()).wantJSON(`{"decision": true}`)
	s.ask("/access/v1/evaluation", asking(`"ip"`, `"other"`)).wantJSON(blocks[1])
	s.ask("/access/v1/evaluation", asking(`"ip"`, `"other"`, "bob", "cy")).wantJSON(blocks[1])
	s.ask("/access/v1/evaluation", asking(`"ip"`, `"other"`, "bob", "ann")).wantJSON(`{"decision": true}`)
	s.ask("/access/v1/evaluation", asking(`"10.1.2.3"`, `"8.8.8.8", "network": "0.0.0.0/0"`)).wantJSON(`{"decision": false}`)
	s.ask("/access/v1/evaluation", asking(`"10.1.2.3"`, `7`)).want(422, "`ip` of the caveat `from_network`")
	s.ask("/access/v1/evaluation?explain=true", asking(`"ip"`, `"other"`)).want(200, `"missingContext":["ip"]`, "depends on ip")
	s.ask("/access/v1/evaluation?explain=true", asking("10.1", "11.1")).want(200, "does not hold")

	const question = `{"input": {"resourceType": "report", "resourceId": "q3", "permission": "read", "subjectType": "user", "subjectId": "bob"`
	s.ask("/v1/data/rebac/check", question+`}}`).want(200, `"allow":false,"missingContext":["ip"]`)
	s.ask("/v1/data/rebac/check", question+`, "context": {"ip": "10.1.2.3"}}}`).want(200, `"allow":true`)
	s.ask("/v1/data/rebac/resources", question+`, "context": {"ip": "10.1.2.3"}}}`).want(200, `"resourceIds":["q3"]`)
	s.ask("/v1/data/rebac/subjects", question+`, "context": {"ip": "10.1.2.3"}}}`).want(200, `"subjectIds":["ann","bob","cy"]`)
	s.ask("/v1/data/rebac/subjects", question+`}}`).want(200, `"subjectIds":["ann"]`)
}
