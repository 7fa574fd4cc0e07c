package e2e

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// metric returns a sample's value, or 0 where there is none.
func (s *server) metric(name string) float64 {
	s.t.Helper()
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (.+)$`).FindStringSubmatch(s.call("GET", "/metrics", testKey, "").want(200).body)
	if match == nil {
		return 0
	}
	return must(strconv.ParseFloat(match[1], 64))
}

// wantAllocation bounds the work that do causes by the bytes that the server
// allocates, which unlike time does not depend on the machine.
func (s *server) wantAllocation(what string, megabytes float64, do func()) {
	s.t.Helper()
	const allocated = "go_memstats_alloc_bytes_total"
	before := s.metric(allocated)
	do()
	if got := (s.metric(allocated) - before) / 1e6; before == 0 || got > megabytes {
		s.t.Errorf("%s: the server allocated %.0f MB, want at most %.0f", what, got, megabytes)
	}
}

// The other limits are tried beside their code: titles and todo bodies in todo,
// a PDP's reply in authzen, pages in pdp, and relationship depth in pdp/rebac.
func TestEachLimitHoldsJustBelowAndJustPast(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	const evaluation, batch, check, update = "/access/v1/evaluation", "/access/v1/evaluations", "/v1/data/rebac/check", "/v1/data/rebac/update"
	with := func(body, member string) string { return body[:len(body)-1] + "," + member + "}" }
	repeat := func(item string, count int) string { return "[" + strings.Repeat(item+",", count-1) + item + "]" }
	nest := func(depth int) string { return `"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) }
	pad := func(body string, size int) string { return body + strings.Repeat(" ", size-len(body)) }
	asked := question("erin", "view", "record", "105")
	owns := func(key, id string) string {
		return fmt.Sprintf(`{"resourceType":"node","resourceId":%q,%q:"owner","subjectType":"user","subjectId":%[1]q}`, id, key)
	}
	checked := `{"input":` + owns("permission", "n") + `}`

	for _, c := range []struct {
		path    string
		limit   int
		body    func(size int) string
		status  int
		refusal string
	}{
		{evaluation, 8 << 20, func(n int) string { return pad(asked, n) }, 413, "larger than 8388608"},
		{check, 8 << 20, func(n int) string { return pad(checked, n) }, 200, "larger than 8388608"},
		{evaluation, 64, func(n int) string { return with(asked, nest(n)) }, 400, "deeper than 64"},
		{check, 64, func(n int) string { return with(checked, nest(n)) }, 200, "deeper than 64"},
		{batch, 10_000, func(n int) string { return with(asked, `"evaluations":`+repeat("{}", n)) }, 400, "more than 10000"},
		{update, 10_000, func(n int) string { return `{"input":{"updates":` + repeat(owns("relation", "n"), n) + `}}` }, 200, "more than 10000"},
		{evaluation, 1024, func(n int) string { return question(strings.Repeat("x", n), "view", "record", "105") }, 400, "longer than 1024"},
		{update, 1024, func(n int) string { return `{"input":` + owns("relation", strings.Repeat("x", n)) + `}` }, 200, "1024"},
	} {
		if r := s.ask(c.path, c.body(c.limit)).want(200); strings.Contains(r.body, "error") {
			t.Errorf("%s at the limit of %d: got %.200s, want an answer", c.path, c.limit, r.body)
		}
		s.ask(c.path, c.body(c.limit+1)).want(c.status, `"error"`, c.refusal)
	}
}

// spaces is a body without end.
type spaces struct{}

func (spaces) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = ' '
	}
	return len(p), nil
}

func TestAGigabyteBodyIsNotRead(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	morty := s.token("morty")
	for path, bearer := range map[string]string{"/todos": morty, "/search/action": morty, "/demo/token": "", "/access/v1/evaluations": testKey, "/v1/data/rebac/update": testKey} {
		for _, length := range []int64{1 << 30, -1} {
			s.wantAllocation(fmt.Sprint(path, " with the length ", length), 100, func() {
				body := &io.LimitedReader{R: spaces{}, N: 1 << 30}
				request := must(http.NewRequest("POST", s.url+path, body))
				request.ContentLength = length
				request.Header.Set("Authorization", "Bearer "+bearer)
				request.Header.Set("Content-Type", "application/json")
				// The server hangs up on the rest, which the client may notice before the refusal.
				if response, err := client.Do(request); err == nil {
					defer response.Body.Close()
					if text, _ := io.ReadAll(response.Body); !strings.Contains(string(text), "error") {
						t.Errorf("%s: got %d %s, want a refusal", path, response.StatusCode, text)
					}
				}
			})
		}
	}
}

func TestSharedDefaultsAreNotCopiedForEachItem(t *testing.T) {
	t.Parallel()
	s := start(t, env{"DECISION_LOG": "decisions.log"})
	var names, items []string
	for i := range 4000 {
		names = append(names, fmt.Sprintf(`"%01000d"`, i))
	}
	for i := range 10_000 {
		items = append(items, []string{
			`{"action":{"name":"can_create_todo"},"resource":{"type":"todo","id":"1"}}`,
			`{"action":{"name":"GET"},"resource":{"type":"route","id":"/api/incidents"}}`,
			`{"action":{"name":"can_read"},"resource":{"type":"node","id":"1"}}`,
		}[i%3])
	}
	half := len(names) / 2
	body := fmt.Sprintf(`{"subject":{"type":"user","id":"u","properties":{"roles":[%s,"editor"],"permissions":[%s,"read:incidents"]}},"evaluations":[%s]}`,
		strings.Join(names[:half], ","), strings.Join(names[half:], ","), strings.Join(items, ","))

	for _, query := range []string{"", "?explain=true"} {
		s.wantAllocation("10,000 items that share 4 MB"+query, 200, func() {
			got := s.ask("/access/v1/evaluations"+query, body).want(200).body
			if yes, no := strings.Count(got, `"decision":true`), strings.Count(got, `"decision":false`); yes != 6667 || no != 3333 {
				t.Errorf("got %d yes and %d no, want 6667 and 3333", yes, no)
			}
		})
	}
}

func TestAClientThatHangsUpStopsItsSearch(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "p"})
	// No index helps, and each candidate scans megabytes: to its end, this
	// search would take far longer than the test waits.
	folder.write("p/x.cedar", `permit (principal, action == Action::"read", resource) when { (if resource.n > 0 then context.text else "") like "*ab*" };`)
	var docs []string
	for i := range 100_000 {
		docs = append(docs, fmt.Sprintf(`{"id":%d,"n":1}`, i))
	}
	folder.write("p/doc.json", "["+strings.Join(docs, ",")+"]")
	s := folder.start()

	body := `{"subject":{"type":"user","id":"u"},"action":{"name":"read"},"resource":{"type":"doc"},"context":{"text":"` + strings.Repeat("a", 1<<20) + `"}}`
	request := must(http.NewRequest("POST", s.url+"/access/v1/search/resource", strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+testKey)
	request.Header.Set("Content-Type", "application/json")
	if response, err := (&http.Client{Timeout: 2 * time.Second}).Do(request); err == nil {
		response.Body.Close()
		t.Fatalf("got %d, want the search still running", response.StatusCode)
	}
	eventually(t, "the search to end", func() bool {
		return s.metric(`zentodo_decision_duration_seconds_count{call="search",pdp="builtin"}`) == 1
	})
}

func TestUnreadRepliesHoldUpNeitherBatchesNorWrites(t *testing.T) {
	t.Parallel()
	s := start(t, nil)
	// A keyed batch gets its keys back, so its reply is too large for a socket's buffers.
	var items, bans []string
	for i := range 8000 {
		items = append(items, fmt.Sprintf(`"%01000d":{}`, i))
	}
	asked := question("erin", "view", "record", "105")
	batch := asked[:len(asked)-1] + `,"evaluations":{` + strings.Join(items, ",") + `}}`
	for range 7 {
		request := must(http.NewRequest("POST", s.url+"/access/v1/evaluations", strings.NewReader(batch)))
		request.Header.Set("Authorization", "Bearer "+testKey)
		request.Header.Set("Content-Type", "application/json")
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if response.StatusCode != 200 {
			t.Fatalf("got %d for a batch, want 200", response.StatusCode)
		}
	}
	for i := range 2000 {
		bans = append(bans, fmt.Sprintf(`{"resourceType":"node","resourceId":"n","relation":"owner","subjectType":"user","subjectId":"%d"}`, i))
	}
	s.ask("/v1/data/rebac/update", `{"input":{"updates":[`+strings.Join(bans, ",")+`]}}`).want(200, `"success"`)
}
