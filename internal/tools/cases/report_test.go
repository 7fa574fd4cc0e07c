package cases

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
)

func TestAFailureShowsWhatDiffersHoweverLongTheIDsAre(t *testing.T) {
	long := strings.Repeat("x", 1000)
	const ann = `"subject": {"type": "user", "id": "ann"}, "action": {"name": "read"}`
	results, err := tell(t, strings.ReplaceAll(`{"given": {"relationships": ["doc:~1#read@user:ann", "doc:~2#read@user:ann"]},
		"search": [{"request": {`+ann+`, "resource": {"type": "doc"}},
			"expected": {"results": [{"type": "doc", "id": "~1"}, {"type": "doc", "id": "~1"}, {"type": "doc", "id": "~3"}]}}],
		"evaluations": [{"request": {`+ann+`, "evaluations": [{"resource": {"type": "doc", "id": "~1"}}, {"resource": {"type": "doc", "id": "~3"}}]},
			"expected": [true, true, false]}]}`, "~", long))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{
		`missing repeat of "doc:~1"; missing "doc:~3"; unexpected "doc:~2"`,
		`item 2: got false, want true, for {"resource": {"type": "doc", "id": "~3"}}; item 3: got nothing, want false`,
	} {
		if got := strings.ReplaceAll(results[i].Brief(), long, "~"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got := results[i].details(); !strings.Contains(got, string(results[i].Request)+"\n") {
			t.Errorf("got\n%swant the whole request in it", strings.ReplaceAll(got, long, "~"))
		}
	}
}

func TestEachFormatListsEveryCaseAndKeepsTextAsText(t *testing.T) {
	const odd = `</testcase>]]> & "é"`
	described := fmt.Sprintf(`"description": %q`, odd)
	results, err := tell(t, listOf(with(described, reads("ann", false)), with(described, reads("<b>", true)), with(`"description": "\u001b"`, reads("ann", false))))
	if err != nil {
		t.Fatal(err)
	}
	results = append(results, Result{File: "b.json", Line: 7, Status: Skipped})
	report := func(format string) string {
		var out strings.Builder
		totals, err := Report(&out, format, slices.Values(results))
		if want := (Totals{2, 1, 1}); err != nil || totals != want {
			t.Errorf("%s: got %v and the error %v, want %v", format, totals, err, want)
		}
		return out.String()
	}

	text := report("text")
	for _, want := range []string{"PASS a.json:1 " + odd, "FAIL a.json:2 ", "PASS a.json:3 ?\n", "SKIP b.json:7\n2 passed, 1 failed, 1 skipped"} {
		if !strings.Contains(text, want) {
			t.Errorf("got\n%swant %q in it", text, want)
		}
	}

	var listed struct {
		Failed int              `json:"failed"`
		Cases  []map[string]any `json:"cases"`
	}
	err = json.Unmarshal([]byte(report("json")), &listed)
	if err != nil || listed.Failed != 1 || len(listed.Cases) != 4 || listed.Cases[1]["description"] != odd || listed.Cases[1]["got"] != "false" || listed.Cases[3]["status"] != "skipped" {
		t.Errorf("got %+v and the error %v, want four cases, of which the second failed", listed, err)
	}

	var suites junitReport
	if err := xml.Unmarshal([]byte(report("junit")), &suites); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, suite := range suites.Suites {
		for _, c := range suite.Cases {
			got = append(got, fmt.Sprint(suite.Name, " ", c.Name, " ", c.Failure != nil && strings.Contains(c.Failure.Details, `"<b>"`), c.Skipped != nil))
		}
	}
	want := []string{"a.json " + odd + " false false", "a.json " + odd + " (2) true false", "a.json \uFFFD false false", "b.json b.json:7 false true"}
	if !slices.Equal(got, want) || suites.Tests != 4 || suites.Failed != 1 {
		t.Errorf("got %q, with %d failures of %d; want %q, with 1 of 4", got, suites.Failed, suites.Tests, want)
	}
}
