package interop

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/wire"
)

func TestEachOfTheWorkingGroupsQuestionsIsAmongOursWithTheSameAnswer(t *testing.T) {
	vectors := os.Getenv("INTEROP_VECTORS")
	if vectors == "" {
		t.Skip("INTEROP_VECTORS does not name the folder of the working group's cases")
	}
	count := 0
	for _, s := range scenarios() {
		ours := map[string]string{}
		for _, c := range s.cases {
			maps.Copy(ours, answers(t, c.request, c.want))
		}
		raw, err := os.ReadFile(filepath.Join(vectors, strings.Replace(s.name, "todo-", "todo-draft-", 1)+".json"))
		if err != nil {
			t.Fatal(err)
		}
		// In two of their cases, the id of Jerry's todo has lost its first digit.
		text := strings.ReplaceAll(string(raw), `"`+todoID[1:], `"`+todoID)
		for _, list := range decode[map[string][]struct {
			Request  jsontext.Value `json:"request"`
			Expected jsontext.Value `json:"expected"`
		}](t, text) {
			for _, theirs := range list {
				count++
				for question, want := range answers(t, string(theirs.Request), formatExpected(t, theirs.Expected)) {
					if got := ours[question]; got != want {
						t.Errorf("%s: %s: got the answer %q, want %q", s.name, question, got, want)
					}
				}
			}
		}
	}
	if count != 321 {
		t.Errorf("got %d of the working group's cases, want 321", count)
	}
}

// answers returns the answer by question, taking a batch apart into batches of one.
func answers(t *testing.T, request, answer string) map[string]string {
	parts := decode[object](t, request)
	delete(parts["subject"].(object), "_note") // A comment of theirs.
	items, isBatch := parts["evaluations"].([]any)
	if !isBatch {
		return map[string]string{newCase(evaluation, "", parts, "").request: answer}
	}
	byQuestion, decisions := map[string]string{}, strings.Fields(strings.Trim(answer, "[]"))
	for i, item := range items {
		parts["evaluations"] = []any{item}
		byQuestion[newCase(batch, "", parts, "").request] = decisions[i]
	}
	return byQuestion
}

func formatExpected(t *testing.T, expected jsontext.Value) string {
	switch expected.Kind() {
	case '[':
		var decisions []bool
		for _, item := range decode[[]decision](t, string(expected)) {
			decisions = append(decisions, *item.Decision)
		}
		return fmt.Sprint(decisions)
	case '{':
		return formatResults(wire.Names(wire.Page{Results: decode[map[string][]authzen.Result](t, string(expected))["results"]}))
	}
	return string(expected)
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatal(err)
	}
	return value
}
