package cases_test

import (
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/internal/tools/cases"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestAFailingCaseSaysWhy(t *testing.T) {
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: fstest.MapFS{"a.cedar": {Data: []byte(
		`@id("small") permit (principal, action, resource) when { resource has amount && resource.amount < 10 };`)}}})
	if err != nil {
		t.Fatal(err)
	}
	const who = `"subject": {"type": "user", "id": "ann"}, "action": {"name": "pay"}`
	all, _, err := cases.Parse([]policyfile.File{{Path: "cases.json", Text: []byte(`{
		"evaluation": [{"request": {` + who + `, "resource": {"type": "expense", "id": "1", "amount": 5}}, "expected": true}],
		"evaluations": [{"request": {` + who + `, "evaluations": [
			{"resource": {"type": "expense", "id": "1", "properties": {"amount": 11}}},
			{"resource": {"type": "expense", "id": "2", "properties": {"amount": 12}}}]},
			"expected": [{"decision": false}, {"decision": true}]}]}`)}})
	if err != nil {
		t.Fatal(err)
	}
	client, err := wire.Connect(t.Context(), wire.InMemory(builtin, slog.Default()))
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if _, err := cases.Report(&out, "", cases.Run(t.Context(), client, all)); err != nil {
		t.Fatal(err)
	}
	var got string
	for line := range strings.Lines(out.String()) {
		if strings.HasPrefix(line, "  why") || strings.HasPrefix(line, "  unmet") {
			got += line
		}
	}
	want := strings.ReplaceAll(`  why      No rule permits this: rule "small" needs 'resource has amount', but resource.amount is absent. Ignored for standing outside "properties": resource.amount.
  unmet    a.cedar:1 small: resource has amount, without resource.amount
  why      item 2: No rule permits this: rule "small" needs 'resource.amount < 10', but resource.amount is 12.
  unmet    a.cedar:1 small: resource.amount < 10, with {"resource.amount":12}
`, "'", "`")
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
