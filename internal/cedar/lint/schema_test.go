package lint

import (
	"strings"
	"testing"

	cedargo "github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestSchema(t *testing.T) {
	var written schema.Schema
	if err := written.UnmarshalCedar([]byte(`entity user {level: Long, team?: String}; entity report {owner: user, home: project}; entity project;
		action read appliesTo {principal: user, resource: report, context: {ip: ipaddr}};`)); err != nil {
		t.Fatal(err)
	}
	declared, err := written.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	folder := Folder{
		Entities: entity.NewLoader(nil).Finish(), Schema: declared, Engines: []string{"folder", "project", "route"},
		Members: map[string][]string{"folder": {"viewer"}, "project": {"member"}},
	}
	read := func(condition string) string {
		return `permit (principal, action == Action::"read", resource) when { ` + condition + ` };`
	}
	for text, want := range map[string]string{
		read(`principal.level == "3"`):                                                          `not compatible`,
		read(`principal.team == "a"`):                                                           `test for it first`,
		read(`principal.rank > 3`):                                                              "attribute `rank`",
		read(`principal in resource.home.member && principal.rank`):                             "attribute `rank`",
		read(`context.action.soft && principal.rank`):                                           "attribute `rank`",
		`permit (principal, action == Action::"sign", resource);`:                               "unrecognized action",
		`permit (principal is report, action, resource is report);`:                             "applicable action",
		read(`resource.owner == principal && principal.id == "a"`):                              "",
		read(`context.ip == ip("10.0.0.1")`):                                                    "",
		read(`context.action.soft == true`):                                                     "",
		read(`principal in resource.home.member`):                                               "",
		read(`principal in folder::"q4".viewer`):                                                "",
		`forbid (principal, action == Action::"GET", resource is route) when { context.late };`: "",
		`forbid (principal, action, resource is project) when { principal.level < 2 };`:         "",
	} {
		var policy cedargo.Policy
		if err := policy.UnmarshalCedar([]byte(text)); err != nil {
			t.Fatal(err)
		}
		got, _ := Check([]Rule{{Policy: (*ast.Policy)(policy.AST()), At: policyfile.Position{Line: 1, Column: 1}, Text: func() string { return text }}}, folder)
		if want == "" && got != nil || want != "" && (len(got) != 1 || !strings.Contains(got[0].Message, want)) {
			t.Errorf("%s\n got %v\nwant %q", text, got, want)
		}
	}
}
