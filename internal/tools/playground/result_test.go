package playground

import (
	"fmt"
	"strings"
	"testing"
)

func TestADraftsCasesBringTheirOwnFacts(t *testing.T) {
	long := strings.Repeat("x", 400)
	live := folder{{"a.zed", "definition user {} definition doc { relation read: user }"}}
	for members, want := range map[string]string{
		`"given": {"relationships": ["doc:~1#read@user:ann"]}`: "1 passed",
		`"given": {"relationships": ["doc:~2#read@user:ann"]}`: `0 passed; missing "doc:~1"; unexpected "doc:~2"`,
		`"given": {"relationships": ["doc:~1#raed@user:ann"]}`: "error at 1:46; ",
		`"now": "2027-01-01T00:00:00Z"`:                        `warning at 1:18; 0 passed; missing "doc:~1"`,
	} {
		text := `{"evaluation": [{` + members + `, "expected": {"results": [{"type": "doc", "id": "~1"}]},
			"request": {"subject": {"type": "user", "id": "ann"}, "action": {"name": "read"}, "resource": {"type": "doc"}}}]}`
		files := folder{live[0], {"a.test.json", strings.ReplaceAll(text, "~", long)}}
		r, err := job{Draft: draft{Files: files}, Live: live, Facts: &factCopy{}, Writable: []string{"user"}}.try(t.Context())
		var got string
		for _, p := range r.Problems {
			got += fmt.Sprintf("%s at %d:%d; ", p.Severity, p.Line, p.Column)
		}
		if r.Cases != nil {
			got += fmt.Sprint(r.Cases.Passed, " passed")
			for _, failed := range r.Cases.Failed {
				got += "; " + strings.ReplaceAll(failed.Message, long, "~")
			}
		}
		if err != nil || got != want {
			t.Errorf("%s: got %q and the error %v, want %q", members, got, err, want)
		}
	}
}
