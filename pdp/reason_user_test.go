package pdp_test

import (
	"context"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/cedar"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const (
	lockedDocs = `@reason_user("It is locked") forbid (principal, action, resource is doc);`
	annMayRead = `permit (principal == user::"ann", action, resource is doc);`
)

func TestOnlySomeoneOtherwiseAllowedGetsAForbidsReason(t *testing.T) {
	related := func(relation, rules string) files {
		return files{
			"s.zed":             "definition user {}\ndefinition doc { relation " + relation + ": user }",
			"relationships.txt": "doc:1#" + relation + "@user:ann",
			"r.cedar":           rules,
		}
	}
	beside := func(rule string) files { return files{"r.cedar": annMayRead + lockedDocs + rule} }
	for name, c := range map[string]struct {
		policy files
		want   any // what ann is told; bob is a stranger
	}{
		"a permit":                    {beside(""), "It is locked"},
		"a relationship":              {related("read", lockedDocs), "It is locked"},
		"a permit with a relation":    {related("owner", lockedDocs+`permit (principal, action, resource is doc) when { principal in resource.owner };`), "It is locked"},
		"a Casbin model":              {files{"doc.conf": aclModel, "doc.csv": "p, ann, 1, read", "r.cedar": lockedDocs}, "It is locked"},
		"a later reason":              {beside(`@reason_user("It is late") forbid (principal, action, resource);`), "It is locked"},
		"a ban on someone else":       {beside(`forbid (principal == user::"eve", action, resource);`), "It is locked"},
		"a ban":                       {beside(forbidAll), nil},
		"another forbid that fails":   {beside(`@reason_user("Too big") forbid (principal, action, resource) when { resource.size > 1 };`), nil},
		"a forbid that only fails":    {files{"r.cedar": annMayRead + `@reason_user("Too big") forbid (principal, action, resource) when { resource.size > 1 };`}, nil},
		"a permit that fails":         {files{"r.cedar": lockedDocs + `permit (principal, action, resource) when { resource.size > 1 };`}, nil},
		"a permit with an annotation": {files{"r.cedar": `@reason_user("Hello") ` + annMayRead + forbidAll}, nil},
		"a linked template": {files{
			"r.cedar":           annMayRead + `@id("lock") @reason_user("It is locked") forbid (principal, action, resource == ?resource);`,
			"r.cedarlinks.json": `[{"template_id": "lock", "link_id": "one", "args": {"?resource": "doc::\"1\""}}]`,
		}, "It is locked"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newFolder(t, c.policy).load()
			requests := []authzen.Request{reads("ann", "doc", "1"), reads("bob", "doc", "1"), reads("ann", "doc", "1")}
			for _, ctx := range []context.Context{t.Context(), authzen.WithExplanation(t.Context())} {
				batch, err := p.EvaluateBatch(ctx, batchOf(requests...))
				if err != nil {
					t.Fatal(err)
				}
				for i, want := range []any{c.want, nil, c.want} {
					single, err := p.Evaluate(ctx, requests[i])
					for _, got := range []authzen.Decision{single, batch[i]} {
						_, explained := got.Context["reason"]
						if err != nil || got.Allowed || got.Context["reason_user"] != want || explained != authzen.WantsExplanation(ctx) {
							t.Errorf("question %d, explain %v: got %+v, %v; want a denial with the reason_user %v", i, authzen.WantsExplanation(ctx), got, err, want)
						}
					}
				}
			}
		})
	}
}

func TestCedarAloneGivesAForbidsReasonToo(t *testing.T) {
	engine, err := cedar.Load([]policyfile.File{{Path: "r.cedar", Text: []byte(annMayRead + lockedDocs)}})
	if err != nil {
		t.Fatal(err)
	}
	for user, want := range map[string]any{"ann": "It is locked", "bob": nil} {
		if got := engine.Decide(reads(user, "doc", "1"), false); got.Allowed || got.Context["reason_user"] != want {
			t.Errorf("%s: got %+v, want a denial with the reason_user %v", user, got, want)
		}
	}
}

func TestAReasonThatNoUserWouldGetIsAWarning(t *testing.T) {
	for rule, want := range map[string]string{
		`@reason_user("No") ` + permitAll: "@reason_user has no effect on a permit",
		`@reason_usr("No") ` + forbidAll:  "did you mean @reason_user?",
	} {
		if got := newFolder(t, files{"r.cedar": rule}).load().Warnings(); len(got) == 0 || !strings.Contains(got.Error(), want) {
			t.Errorf("%s: got the warnings %v, want %q", rule, got, want)
		}
	}
}
