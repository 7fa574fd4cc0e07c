package pdp_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
)

func explainDenial(ctx context.Context, t *testing.T, content files, request authzen.Request) (reason string, unmet []authzen.Unmet) {
	t.Helper()
	decision, err := newFolder(t, content).load().Evaluate(authzen.WithExplanation(ctx), request)
	if err != nil || decision.Allowed {
		t.Fatalf("got %+v and %v, want a denial", decision, err)
	}
	reason, _ = decision.Context["reason"].(string)
	unmet, _ = decision.Context["unmet"].([]authzen.Unmet)
	for _, u := range unmet {
		if !strings.HasPrefix(string([]rune(u.Text)[u.Offset:]), u.Condition) {
			t.Errorf("the condition %q is not at %d in the text %q", u.Condition, u.Offset, u.Text)
		}
	}
	return reason, unmet
}

var expenses = files{"expense.json": `[{"id": "1", "author": "bob", "cents": 900, "tags": ["b", "a"],
	"payer": {"__entity": {"type": "user", "id": "sue"}}, "meta": {"urgent": true}}]`}

func TestADenialSaysWhichConditionIsFalseAndWhy(t *testing.T) {
	for _, c := range []struct{ clauses, reason, values string }{
		{`when { true && resource.author  == // who?` + "\n" + ` principal.id && false }`,
			": rule \"r\" needs `resource.author == principal.id`, but resource.author is \"bob\" and principal.id is \"ann\".",
			`{"principal.id":"ann","resource.author":"bob"}`},
		{`when { resource.author == principal }`,
			": rule \"r\" needs `resource.author == principal`, but resource.author is \"bob\" and principal is user::\"ann\".",
			`{"principal":{"id":"ann","type":"user"},"resource.author":"bob"}`},
		{`when { resource has limit && resource.limit > 1 }`, ": rule \"r\" needs `resource has limit`, but resource.limit is absent.", `{}`},
		{`when { resource.limit.most > resource.cents }`,
			", and rule \"r\" failed at `resource.limit.most > resource.cents`, where resource.cents is 900: the resource does not have the attribute `limit`.",
			`{"resource.cents":900}`},
		{`unless { resource.payer.suspended && resource.meta.urgent }`,
			": rule \"r\" is stopped by `unless { resource.payer.suspended && resource.meta.urgent }`, since resource.payer.suspended is true and resource.meta.urgent is true.",
			`{"resource.meta.urgent":true,"resource.payer.suspended":true}`},
		{`when { resource.tags.contains("c") }`, ": rule \"r\" needs `resource.tags.contains(\"c\")`, but resource.tags is [\"a\", \"b\"].", `{"resource.tags":["a","b"]}`},
		{`when { principal in doc::"plan".editor && principal in project::"x".admin }`,
			": rule \"r\" needs `principal in project::\"x\".admin`, which is false for user::\"ann\".", `{"principal":{"id":"ann","type":"user"}}`},
	} {
		rule := `@id("r") permit (principal, action, resource is expense) ` + c.clauses + ";"
		reason, unmet := explainDenial(t.Context(), t, office(rule, expenses), question("ann pay expense:1"))
		if want := "No rule permits this" + c.reason; reason != want {
			t.Errorf("got  %s\nwant %s", reason, want)
		}
		if len(unmet) != 1 || asJSON(unmet[0].Values) != c.values || unmet[0].Text != rule {
			t.Errorf("%s: got %s, want the rule with the values %s", c.clauses, asJSON(unmet), c.values)
		}
	}
}

func TestTheClosestPermitsComeFirst(t *testing.T) {
	var rules string
	for _, conditions := range []string{"false && false", "1 == 2 && true", "true && true && 3 == 4", "false", "context.a"} {
		rules += "permit (principal, action, resource)\nwhen { " + conditions + " };\n"
	}
	_, unmet := explainDenial(t.Context(), t, files{"rules.cedar": rules}, question("ann pay expense:1"))
	var got []string
	for _, u := range unmet {
		got = append(got, fmt.Sprint(u.Line, " ", u.Condition, " ", u.Absent, " ", u.Error != ""))
	}
	if diff := cmp.Diff([]string{"6 3 == 4 [] false", "4 1 == 2 [] false", "10 context.a [context.a] true"}, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestAnUnmetConditionIsPlacedInItsRule(t *testing.T) {
	for name, c := range map[string]struct {
		content files
		before  string
	}{
		"after the same words in a comment": {
			files{"rules.cedar": "forbid (principal, action, resource) when { false };\npermit (principal, action, resource) // 1 == 2 😀\nwhen { 1 == 2 };"},
			"permit (principal, action, resource) // 1 == 2 😀\nwhen { ",
		},
		"in a linked template": {
			files{
				"rules.cedar":       `@id("t") permit (principal == ?principal, action, resource in ?resource);`,
				"a.cedarlinks.json": `[{"template_id": "t", "link_id": "l", "args": {"?principal": "user::\"ann\"", "?resource": "trip::\"a;\\\"b\""}}]`,
			},
			`@id("t") permit (principal == user::"ann", action, `,
		},
	} {
		_, unmet := explainDenial(t.Context(), t, c.content, question("ann pay expense:1"))
		if got := string([]rune(unmet[0].Text)[:unmet[0].Offset]); got != c.before {
			t.Errorf("%s: got %q before the condition, want %q", name, got, c.before)
		}
	}
}

func TestTheFirstDecidingRulesAreQuoted(t *testing.T) {
	for _, rule := range []string{"permit (principal, action, resource);", "forbid (principal, action, resource)\nwhen { true };"} {
		policy := newFolder(t, files{"rules.cedar": strings.Repeat("// Why.\n"+rule, 4)}).load()
		decision, err := policy.Evaluate(authzen.WithExplanation(t.Context()), question("ann pay expense:1"))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, deciding := range decision.Context["rules"].([]authzen.Rule) {
			got = append(got, deciding.Text)
		}
		if diff := cmp.Diff([]string{rule, rule, rule, ""}, got); diff != "" {
			t.Errorf("(-want +got):\n%s", diff)
		}
	}
}

func TestADenialNamesWhatIsUnknown(t *testing.T) {
	content := office(`permit (principal is user, action == Action::"approve", resource is expense);
		permit (principal is user, action == Action::"share", resource is note);`, expenses)
	for asked, want := range map[string]string{
		"ann aprove expense:1":   `No rule permits this: the action "aprove" is unknown to the rules (did you mean "approve"?).`,
		"ann burn expense:1":     `No rule permits this: the action "burn" is unknown to the rules.`,
		"ann approve Expenses:1": `No rule permits this: the resource type "Expenses" is unknown to the rules (did you mean "expense"?).`,
		"ann read docs:plan":     `No rule permits this: the resource type "docs" is unknown to the rules (did you mean "doc"?).`,
		"ann share expense:1":    `No rule permits this: no permit is for this subject, action and resource together.`,
		"ann Read doc:plan":      `Also, the action "Read" is unknown to the rules (did you mean "read"?).`,
		"zed read doc:plan":      `No relationships give user:zed read on doc:plan.`,
	} {
		if got, _ := explainDenial(t.Context(), t, content, question(asked)); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %s, want %s", asked, got, want)
		}
	}
}

func TestAnEndUserSeesNoStoredValuesOfOtherTypes(t *testing.T) {
	content := office(`permit (principal, action, resource) when {
		[resource.author, resource.payer.suspended, expense::"1".cents, resource.sent, principal.id].isEmpty() || resource has secret };`, expenses)
	request := question("ann pay expense:1")
	request.Resource.Properties = map[string]any{"sent": 1}
	reason, unmet := explainDenial(rules.ShowingOnly(t.Context(), "user", "record"), t, content, request)
	if got, want := asJSON(unmet[0].Values), `{"principal.id":"ann","resource.sent":1}`; got != want || unmet[0].Absent != nil || strings.Contains(reason, "bob") {
		t.Errorf("got %s and %s, want only %s", reason, asJSON(unmet), want)
	}
}

func TestExplanationsOfALargeBatchAreBounded(t *testing.T) {
	long := strings.Repeat("é", 5000)
	rule := `permit (principal, action, resource) when { "` + long + `" != "" && [context.text, context.list, "` + long + `"].isEmpty() };`
	request := question("ann pay expense:1")
	request.Context = map[string]any{"text": long, "list": []any{long + "1", long + "2", map[string]any{long: long}}}
	content := files{"rules.cedar": strings.Repeat(rule, 4)}
	if _, unmet := explainDenial(t.Context(), t, content, request); len(unmet) != 3 || len(asJSON(unmet)) > 12_000 {
		t.Errorf("got %d permits in %d bytes, want 3 in at most 12,000", len(unmet), len(asJSON(unmet)))
	}

	batch := authzen.Batch{Defaults: batchOf(request).Items[0], Items: make([]authzen.Item, authzen.MaxBatchItems)}
	batch.Defaults.Context = map[string]any{"text": long, "list": 1}
	content = files{"rules.cedar": `permit (principal, action, resource) when { context.text == "" };`}
	decisions, err := newFolder(t, content).load().EvaluateBatch(authzen.WithExplanation(t.Context()), batch)
	if err != nil {
		t.Fatal(err)
	}
	if size, last := len(asJSON(decisions)), asJSON(decisions[len(decisions)-1]); size > 3<<20 || !strings.Contains(last, "Ask this alone") {
		t.Errorf("got %d bytes that end in %s, want at most 3 MiB that end without detail", size, last)
	}
}
