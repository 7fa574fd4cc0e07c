package check_test

import (
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/internal/tools/check"
	"github.com/zentodo/zentodo/policies"
)

func TestTheProjectsOwnFoldersHaveNoFindings(t *testing.T) {
	for name, folder := range map[string]fs.FS{
		"demo": policies.Demo(), "certification": os.DirFS("../../../policies/certification"), "embed": os.DirFS("../../../examples/embed/policies"),
	} {
		if got, err := check.Folder(t.Context(), folder, []string{"user"}); err != nil || len(got) > 0 {
			t.Errorf("%s: got %v and the findings\n%v\nwant none", name, err, got)
		}
	}
}

func TestANameInACaseThatMissesThePolicysIsAFinding(t *testing.T) {
	folder := fstest.MapFS{
		"rules.cedar": {Data: []byte(`permit (principal is user, action == Action::"delete", resource is bill)
		when { resource.ownerID == principal.email && context.urgent };
		permit (principal is user, action, resource is Shop::order);`)},
		"schema.zed": {Data: []byte("definition robot {}\ndefinition page {\n relation viewer: robot\n permission view = viewer\n}")},
		"data.csv":   {Data: []byte("p, ann, a, GET")},
		"data.conf": {Data: []byte("[request_definition]\nr = sub, dom, act\n[policy_definition]\np = sub, dom, act\n[policy_effect]\n" +
			"e = some(where (p.eft == allow))\n[matchers]\nm = r.sub == p.sub && r.dom == p.dom && r.act == p.act")},
	}
	for request, want := range map[string]string{
		`{"subject": {"type": "User"}}`:                                                   `type "User"; did you mean "user"?`,
		`{"subject": {"type": "robots"}}`:                                                 `type "robots"; did you mean "robot"?`,
		`{"resource": {"type": "order"}}`:                                                 `type "order"; did you mean "Shop::order"?`,
		`{"resource": {"type": "bill"}, "action": {"name": "delte"}}`:                     `action "delte"; did you mean "delete"?`,
		`{"resource": {"type": "page"}, "action": {"name": "View"}}`:                      `action "View"; did you mean "view"?`,
		`{"resource": {"type": "data"}, "action": {"name": "get"}}`:                       `action "get"; did you mean "GET"?`,
		`{"resource": {"properties": {"owner_id": 1}}}`:                                   `property "owner_id"; did you mean "ownerID"?`,
		`{"subject": {"properties": {"Email": 1}}}`:                                       `property "Email"; did you mean "email"?`,
		`{"context": {"urgnet": 1}}`:                                                      `key "urgnet"; did you mean "urgent"?`,
		`{"context": {"Domain": 1}}`:                                                      `key "Domain"; did you mean "domain"?`,
		`{"resource": {"type": "bill"}, "evaluations": [{"action": {"name": "Delete"}}]}`: `action "Delete"`,
		`{"subject": {"type": "users"}, "evaluations": [{}, {}]}`:                         `type "users"`,
		`{"resource": {"type": "spaceship"}, "action": {"name": "launch"}}`:               "",
		`{"resource": {"properties": {"ownerID": 1, "ownerId": 1, "colour": 1}}}`:         "",
		`{"subject": {"type": "User"}}, "description": "'User' is another type"`:          "",
	} {
		folder["x.test.json"] = &fstest.MapFile{Data: fmt.Appendf(nil, "{\"evaluation\": [\n{\"request\": %s, \"expected\": false}]}", request)}
		got, err := check.Folder(t.Context(), folder, nil)
		if err != nil || want == "" && len(got) > 0 || want != "" && (len(got) != 1 || !strings.Contains(got[0].Message, want)) {
			t.Errorf("%s: got %v and %q, want %q", request, err, got.Error(), want)
		}
	}
}
