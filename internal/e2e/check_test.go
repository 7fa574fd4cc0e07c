package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestCheckListsErrorsAndWarningsInFileOrder(t *testing.T) {
	t.Parallel()
	folder := newSite(t, nil)
	if got := folder.mustRun("check"); got != "no errors or warnings in the embedded demo" {
		t.Errorf("got %q, want the demo to pass", got)
	}
	folder.mustFail("write --policies DIR", "check", "p")
	folder.mustFail("no such file", "check", "--policies", "p")

	folder.write("p/rules.cedar", `permit (principal, action == Action::"read", resource is doc);`)
	folder.write("p/z.rego", "package z")
	folder.write("p/a.test.json", "{\"evaluation\": [\n"+`{"request": `+question("ann", "Read", "doc", "1")+`, "expected": false}]}`)
	wantPlaces := func(output string, want ...string) {
		t.Helper()
		if got := regexp.MustCompile(`(?m)^\S+:\d+:\d+`).FindAllString(output, -1); !slices.Equal(got, want) {
			t.Errorf("got\n%s\nwant findings at %q", output, want)
		}
	}
	wantPlaces(folder.mustFail(`did you mean "read"?`, "check", "--policies", "p"), "p/a.test.json:2:68", "p/z.rego:1:1")
	if got := folder.mustRun("test", "--policies", "p"); !strings.Contains(got, `a.test.json:2:68: warning: the policy does not know the action "Read"`) {
		t.Errorf("got\n%s\nwant test to print the warning", got)
	}

	folder.write("p/b.csv", "p, ann, read")
	folder.write("p/a.test.json", "\n[]")
	wantPlaces(folder.with(env{"POLICY_DIR": "p"}).mustFail("errors and warnings in p: 3", "check"), "p/a.test.json:2:1", "p/b.csv:1:1", "p/z.rego:1:1")
	folder.with(env{"WRITABLE_TYPES": "Action"}).mustFail("cannot be writable", "check")
	if _, err := os.Stat(filepath.Join(folder.dir, "data")); err == nil {
		t.Error("check made a database")
	}
}

func TestAStrictServerRefusesWarningsAndKeepsTheLastGoodPolicy(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "p", "POLICY_STRICT": "true"})
	folder.write("p/x.cedar", `permit (principal, action, resource);`)
	s := folder.start()
	decision := func() string { return s.ask("/access/v1/evaluation", question("ann", "read", "doc", "1")).body }

	skipped := folder.write("p/bans.rego", "package bans")
	folder.write("p/x.cedar", `forbid (principal, action, resource);`)
	s.waitForLog("the last good one goes on serving")
	folder.with(env{"DATA_DIR": "other"}).mustFail("POLICY_STRICT, which makes warnings errors:\nbans.rego", "serve")
	if got := decision(); got != `{"decision":true}` {
		t.Errorf("after a warning: got %s, want the last good policy's yes", got)
	}
	if err := os.Remove(skipped); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the forbid", func() bool { return decision() == `{"decision":false}` })
}

func TestALoadLogsOnlyTheFirstWarnings(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "p"})
	folder.write("p/x.cedar", `permit (principal, action, resource);`)
	for i := range 27 {
		folder.write(fmt.Sprintf("p/%02d.rego", i), "package x")
	}
	s := folder.start()
	s.waitForLog("more=7")
	if got := strings.Count(s.output.String(), ".rego"); got != 20 {
		t.Errorf("got %d warnings in the log, want 20", got)
	}
}
