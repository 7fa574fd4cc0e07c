package e2e

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

type draftFile struct {
	Path string `json:"path"`
	Text string `json:"text"`
}

type liveFolder struct {
	Digest string
	Files  []draftFile
	Starts []struct{ ID string }
}

func draftOf(question string, files ...draftFile) string {
	body := map[string]any{"files": append([]draftFile{}, files...)}
	if question != "" {
		body["question"] = json.RawMessage(question)
	}
	return string(must(json.Marshal(body)))
}

var (
	staffRule  = draftFile{"rules/staff.cedar", `permit (principal is user, action == Action::"view", resource is page) when { principal has level && principal.level > 1 };`}
	staffUsers = draftFile{"user.json", `{"ann": {"name": "Ann", "level": 2}, "bo": {"name": "Bo", "level": 1}}`}
	noteSchema = draftFile{"notes.zed", "definition user {}\ndefinition note {\n relation reader: user\n}\n"}
	staffCase  = draftFile{"staff.test.json", `{"evaluation": [` + "\n" + `{"description": "Bo is kept out", "request": ` + question("bo", "view", "page", "p") + `, "expected": false}]}`}
	staffFiles = []draftFile{noteSchema, staffRule, staffCase, staffUsers}
	looserRule = draftFile{staffRule.Path, strings.Replace(staffRule.Text, "> 1", "> 0", 1)}
)

func startPlayground(t *testing.T, settings env) *server {
	folder := newSite(t, env{"POLICY_DIR": "p"}).with(settings)
	for _, f := range append(slices.Clone(staffFiles), draftFile{".env", "KEY=1"}, draftFile{".git/a.json", "{}"}, draftFile{"README.md", "Ours"}) {
		folder.write("p/"+f.Path, f.Text)
	}
	return folder.start()
}

func TestThePlaygroundFollowsItsSetting(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		settings env
		on       bool
	}{{nil, true}, {env{"PLAYGROUND": "false"}, false}, {env{"SEARCH_DEMO": "false"}, false}, {env{"SEARCH_DEMO": "false", "PLAYGROUND": "true"}, true}} {
		s := start(t, c.settings)
		s.call("GET", "/config", "", "").want(200, fmt.Sprintf(`"playground":%v`, c.on))
		s.call("GET", "/policy", "", "").want(200, "/assets/")
		for _, route := range []string{"GET /playground/files", "POST /playground/try", "POST /playground/download"} {
			method, path, _ := strings.Cut(route, " ")
			s.call(method, path, "", draftOf("")).want(map[bool]int{true: 401, false: 404}[c.on])
		}
	}
}

func TestThePlaygroundShowsThePolicyInForce(t *testing.T) {
	t.Parallel()
	s := startPlayground(t, env{"PUBLIC_URL": "http://localhost/app"})
	beth := s.token("beth")
	wantFiles := func(want ...draftFile) {
		t.Helper()
		got := decode[liveFolder](s.call("GET", "/app/playground/files", beth, "").want(200))
		if s.call("GET", "/readyz", "", "").want(200, got.Digest); !slices.Equal(got.Files, want) || len(got.Starts) > 0 {
			t.Errorf("got %+v, want no starts and %v", got, want)
		}
	}
	wantFiles(staffFiles...)

	s.write("p/"+staffRule.Path, "permit (")
	s.signal(syscall.SIGHUP)
	s.waitForLog("was not reloaded")
	wantFiles(staffFiles...)

	s.write("p/"+staffRule.Path, looserRule.Text)
	s.waitForLog("the policy was reloaded")
	wantFiles(noteSchema, looserRule, staffCase, staffUsers)

	s.write("p/large.cedar", strings.Repeat("// More than a draft may have.\n", 9000))
	eventually(t, "the folder to be too large", func() bool { return s.call("GET", "/playground/files", beth, "").status != 200 })
	s.call("GET", "/playground/files", beth, "").want(422, "too large for the playground")
	s.call("POST", "/playground/try", beth, draftOf("")).want(422, "too large for the playground")
}

func TestADraftIsTriedAndLeavesNoTrace(t *testing.T) {
	t.Parallel()
	s := startPlayground(t, nil)
	beth, asked := s.token("beth"), question("bo", "view", "page", "p")
	trace := func() string {
		metrics := strings.Split(s.call("GET", "/metrics", testKey, "").body, "\n")
		var files []string
		_ = filepath.WalkDir(s.dir, func(name string, entry fs.DirEntry, _ error) error {
			if !entry.IsDir() && !strings.HasSuffix(name, "-shm") { // Readers write there.
				files = append(files, name, string(must(os.ReadFile(name))))
			}
			return nil
		})
		return fmt.Sprint(slices.DeleteFunc(metrics, func(line string) bool { return !strings.HasPrefix(line, "zentodo_") }), files)
	}
	s.ask("/access/v1/evaluation", asked).wantJSON(`{"decision":false}`)
	before := trace()

	s.call("POST", "/playground/try", beth, draftOf(asked, noteSchema, looserRule, staffCase, staffUsers, draftFile{"relationships.txt", "note:n#reader@user:ann"})).want(200,
		`"problems":[]`, `{"name":"Bo is kept out","file":"staff.test.json","line":2,"message":"got true, want false"}`,
		`"gained":3,"lost":0`, "Bo gains view on any page.", "Any user gains view on any page", "Ann gains reader on note:n.",
		`"answer":{"decision":true`, `"liveAnswer":{"decision":false`, "principal.level is 1")
	s.call("POST", "/playground/try", s.token("rick"), draftOf(`{"subject": 1}`, staffFiles...)).want(200, `"passed":1`, `"groups":[]`, `"answer":{"error":"`)
	s.call("POST", "/playground/try", s.token("morty"), draftOf("", draftFile{"a.rego", ""}, staffUsers)).want(200, `"severity":"warning","file":"a.rego"`, `"cases"`)
	s.call("POST", "/playground/try", s.token("jerry"), draftOf(asked, draftFile{"a.cedar", "\npermit("})).wantJSON(
		`{"problems":[{"severity":"error","file":"a.cedar","line":2,"column":8,"message":"expected \"principal\", but the rule ends here"}]}`)

	if trace() != before || !strings.Contains(before, "zentodo_") {
		t.Error("trying drafts changed the server's files or metrics")
	}
	s.ask("/access/v1/evaluation", asked).wantJSON(`{"decision":false}`)
}

func TestADraftSeesTheDatabaseUnlessThatHidesTodos(t *testing.T) {
	t.Parallel()
	tried := func(settings env) reply {
		s := startPlayground(t, settings)
		beth, body := s.token("beth"), draftOf(question("cy", "view", "page", "p"), staffRule, staffUsers)
		s.call("POST", "/playground/try", beth, body).want(200, `"answer":{"decision":false`)
		s.changeFacts(userPut("cy", `{"level": 5}`))
		s.ask("/v1/data/rebac/update", `{"input":{"resourceType":"note","resourceId":"secret","relation":"reader","subjectType":"user","subjectId":"ann"}}`).want(200)
		return s.call("POST", "/playground/try", beth, body)
	}
	tried(nil).want(200, `"answer":{"decision":true`, "Ann loses reader on note:secret.")
	if got := tried(env{"TODO_VISIBLE_ACTION": "can_read_todos"}).want(200, `"answer":{"decision":false`, "only the facts in the folders"); strings.Contains(got.body, "secret") {
		t.Errorf("got %s, want nothing of the database", got.body)
	}
}

func TestABadDraftIsRefused(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	beth := s.token("beth")
	for _, route := range []string{"/playground/try", "/playground/download"} {
		for _, name := range []string{"", ".", "../a", "a/../../b", "/etc/a", "a//b", "a/", `..\a`, "C:/a", ".env", "a/.git/b", "a\nb", "a\u202eb", strings.Repeat("a", 256), strings.Repeat("a/", 17) + "b"} {
			s.call("POST", route, beth, draftOf("", draftFile{Path: name})).want(400, "the path")
		}
		s.call("POST", route, beth, draftOf("", staffRule, staffRule)).want(400, "twice")
		s.call("POST", route, beth, draftOf("", staffRule, draftFile{Path: "rules"})).want(400, "both a file and a folder")
		for _, body := range []string{`{}`, `[]`, `{"files":null}`, `{"files":{}}`, `{"files":[1]}`, `{"files":[`, `{"files":[{"path":"a","txet":""}]}`, `{"files":[],"qestion":{}}`} {
			s.call("POST", route, beth, body).want(400, "files")
		}
		s.call("POST", route, beth, draftOf("", draftFile{"a.cedar", strings.Repeat(" ", 256<<10)})).want(413, "256 KiB")
		s.call("POST", route, beth, draftOf("", make([]draftFile, 201)...)).want(413, "200 files")
	}
}

func TestSlowDraftsAreStoppedAndAFloodIsRefused(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	var rules strings.Builder
	for i := range 3000 { // The diff asks about each subject type, action and resource type.
		fmt.Fprintf(&rules, `permit(principal is s%d, action == Action::"a%[1]d", resource is r%[1]d);`, i)
	}
	morty, slow := s.token("morty"), draftOf("", draftFile{"a.cedar", rules.String()})
	replies := make([]reply, 8)
	var flood sync.WaitGroup
	for i := range replies {
		flood.Go(func() { replies[i] = s.call("POST", "/playground/try", morty, slow) })
	}
	s.call("GET", "/todos", morty, "").want(200)
	flood.Wait()
	slices.SortFunc(replies, func(a, b reply) int { return a.status - b.status })
	replies[0].want(422, "this draft takes over")
	for _, refused := range replies[1:] {
		if refused.want(429, "too many drafts").header.Get("Retry-After") == "" {
			t.Error("a 429 has no Retry-After")
		}
	}
	s.call("POST", "/playground/try", s.token("beth"), draftOf("", draftFile{"a.cedar", "x"})).want(200)
}

func TestADraftDownloadsAsAFolder(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	got := s.call("POST", "/playground/download", s.token("beth"), draftOf("", staffFiles...)).want(200)
	if err := os.CopyFS(s.dir, must(zip.NewReader(strings.NewReader(got.body), int64(len(got.body))))); err != nil {
		t.Fatal(err)
	}
	if output := s.mustRun("test", "--policies", "policies"); !strings.Contains(output, "1 passed, 0 failed") {
		t.Errorf("got %s, want the draft's case to pass", output)
	}
}
