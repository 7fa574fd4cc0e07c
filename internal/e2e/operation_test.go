package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestTheDecisionLogHasOneLineADecisionAndNoSecret(t *testing.T) {
	t.Parallel()
	second := start(t, nil)
	s := start(t, env{
		"DECISION_LOG": "decisions.log", "LOG_LEVEL": "debug", "LOG_FORMAT": "json", "AUTHZEN_PDP_TIMEOUT": "1m",
		"PDP_CONFIG": `{"locked": {"host": "` + second.url + `", "headers": {"Authorization": "Bearer wrong-s3cret"}}}`,
	})
	jerry := s.token("jerry")
	const forged = "x\n{\"result\":\"allow\"}\u2028"
	id := func(name string) []string { return []string{"X-Request-ID", name} }

	s.call("POST", "/todos?access_token="+jerry, jerry, `{"Title":"x"}`, id("a")...).want(403)
	s.call("GET", "/todos", jerry, "", append(id("b"), "X_AUTHZEN_PDP", "locked")...).want(503)
	s.call("POST", "/access/v1/evaluations", testKey, `{"subject":{"type":"user","id":"erin","properties":{"token":"s3cret"}},"action":{"name":"view"},"evaluations":[
		{"resource":{"type":"record","id":"105"}},{"resource":{"type":"record","id":`+string(must(json.Marshal(forged)))+`}},{}]}`, id("c")...).want(200)
	s.call("GET", "/forward-auth", "", "", append(id("d"), "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/api/public?key=s3cret")...).want(200)
	s.call("POST", "/v1/data/rebac/check", testKey, `{"input":{"resourceType":"node","resourceId":"n","permission":"can_read","subjectType":"user","subjectId":"u"}}`, id("e")...).want(200)

	digest := decode[struct{ Policy string }](s.call("GET", "/readyz", "", "")).Policy
	text := string(must(os.ReadFile(filepath.Join(s.dir, "decisions.log"))))
	var got []string
	for line := range strings.Lines(text) {
		var l struct {
			Time                        time.Time
			RequestID                   string `json:"request_id"`
			Subject, Resource           struct{ Type, ID string }
			Action, Result, PDP, Policy string
		}
		if err := json.Unmarshal([]byte(line), &l); err != nil || l.Time.IsZero() {
			t.Fatalf("the line %q has no time, or is not JSON: %v", line, err)
		}
		got = append(got, fmt.Sprintf("%s %.4s %s %v %s %s %v", l.RequestID, l.Subject.ID, l.Action, l.Resource, l.Result, l.PDP, l.Policy == digest))
	}
	want := []string{
		"a CiRm can_create_todo {todo todo-1} deny builtin true",
		"b CiRm can_read_todos {todo todo-1} error locked false",
		"c erin view {record 105} allow builtin true",
		"c erin view {record " + forged + "} deny builtin true",
		"c erin view { } error builtin true",
		"d anon GET {route /api/public} allow builtin true",
		"e u can_read {node n} deny builtin true",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("decisions (-want +got):\n%s", diff)
	}
	for line := range strings.Lines(s.output.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log's line %q is not JSON", line)
		}
	}
	for _, secret := range []string{jerry, testKey, "s3cret", "\u2028"} {
		if strings.Contains(text+s.output.String(), secret) {
			t.Errorf("a log holds %.12q", secret)
		}
	}

	s.call("GET", "/metrics", "", "").want(401)
	metrics := s.call("GET", "/metrics", testKey, "").want(200,
		`zentodo_decisions_total{pdp="builtin",result="allow"} 2`, `zentodo_decisions_total{pdp="builtin",result="deny"} 3`,
		`zentodo_decisions_total{pdp="locked",result="error"} 1`, `zentodo_decision_duration_seconds_count{call="batch",pdp="builtin"} 1`,
		"zentodo_relationship_revision 1\n")
	if strings.Contains(metrics.body, "erin") || strings.Contains(metrics.body, "/api/public") {
		t.Error("a label holds a client's text")
	}
}

func TestDecisionsGoOnWhenTheLogsReaderHasGone(t *testing.T) {
	t.Parallel()
	const withDeadReader = "mkfifo pipe; (exec <pipe; exec <&-; touch gone) & exec zentodo >pipe"
	s := newSite(t, env{"DECISION_LOG": "-"}).launch("sh", "-c", withDeadReader)
	eventually(t, "the reader to go", func() bool { _, err := os.Stat(filepath.Join(s.dir, "gone")); return err == nil })
	for range 2 {
		s.ask("/access/v1/evaluation", question("erin", "view", "record", "105")).wantJSON(`{"decision":true}`)
	}
	s.waitForLog("the decision log cannot be written")
}

func TestABackupOfARunningServerRestoresEverything(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	token := s.token("morty")
	s.addTodo(token, "before")
	s.ask("/v1/data/rebac/update", ownsGroup("before")).want(200, `"success"`)
	s.mustRun("backup", "copy.db")
	s.addTodo(token, "after")
	s.mustFail("exists already", "backup", "copy.db")

	restored := s.with(env{"DATABASE_URL": "copy.db"}).start()
	if got, want := fmt.Sprint(restored.storedTitles(token), restored.storedGroups()), "map[before:true] map[before:5]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnOutsideModuleCanImportThePackages(t *testing.T) {
	t.Parallel()
	folder := newSite(t, nil)
	own := string(must(os.ReadFile(filepath.Join(rootDir, "go.mod"))))
	folder.write("go.mod", strings.Replace(own, "module github.com/zentodo/zentodo", "module outsider", 1)+
		"\nrequire github.com/zentodo/zentodo v0.0.0\nreplace github.com/zentodo/zentodo => "+rootDir+"\n")
	folder.write("go.sum", string(must(os.ReadFile(filepath.Join(rootDir, "go.sum")))))
	folder.write("main.go", string(must(os.ReadFile(filepath.Join(rootDir, "examples/embed/main.go")))))

	build := goBuild()
	build.Dir = folder.dir
	if output, err := build.CombinedOutput(); err != nil {
		t.Errorf("building examples/embed in its own module: %v\n%s", err, output)
	}
}

func TestTheDecisionLogHasEachSearchAndLookUp(t *testing.T) {
	t.Parallel()
	s := start(t, env{"DECISION_LOG": "decisions.log"})
	const search = `{"subject":{"type":"user","id":"erin","properties":{"a":"s3cret"}},"action":{"name":"view"},"resource":{"type":"record","id":"105"},"page":{"limit":1}}`
	for _, target := range []string{"subject", "resource", "action"} {
		s.ask("/access/v1/search/"+target, search).want(200)
	}
	s.call("POST", "/search/resource", s.token("jerry"), search).want(200)
	s.ask("/v1/data/rebac/resources", canReadNode).want(200, `"success"`)
	s.ask("/v1/data/rebac/subjects", strings.Replace(canReadNode, "s3cret", "n", 1)).want(200, `"success"`)
	s.ask("/v1/data/rebac/resources", strings.Replace(canReadNode, "can_read", "can_fly", 1)).want(200, `"error"`)

	digest := decode[struct{ Policy string }](s.call("GET", "/readyz", "", "")).Policy
	text := string(must(os.ReadFile(filepath.Join(s.dir, "decisions.log"))))
	var got []string
	for line := range strings.Lines(text) {
		var l struct {
			Subject, Resource              struct{ Type, ID string }
			Search, Action, Result, Policy string
			Count                          any
		}
		if err := json.Unmarshal([]byte(line), &l); err != nil || l.Policy != digest || strings.Contains(line, "s3cret") {
			t.Errorf("the line %q is not JSON, lacks the policy or holds a secret: %v", line, err)
		}
		got = append(got, fmt.Sprintf("%s: %v %s %v %s %v", l.Search, l.Subject, l.Action, l.Resource, l.Result, l.Count))
	}
	want := []string{
		"subject: {user } view {record 105} listed 1",
		"resource: {user erin} view {record } listed 1",
		"action: {user erin}  {record 105} listed 1",
		"resource: {user erin} view {record } listed 1",
		"resource: {user u} can_read {node } listed 0",
		"subject: {user } can_read {node n} listed 0",
		"resource: {user u} can_fly {node } error <nil>",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("searches (-want +got):\n%s", diff)
	}
}
