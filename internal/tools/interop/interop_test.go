package interop

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/policies"
)

// call is a request to the demo's PDP, and its right reply, for a fault to spoil.
type call struct {
	path, request string
	status        int
	reply         string
	err           error
}

type faultyTransport struct {
	right http.RoundTripper
	fault func(*call)
}

func (f faultyTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	var body []byte
	if request.Body != nil {
		body, _ = io.ReadAll(request.Body) // Both bodies are in memory.
	}
	request.Body = io.NopCloser(strings.NewReader(string(body)))
	response, err := f.right.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, _ := io.ReadAll(response.Body)
	c := call{path: request.URL.Path, request: string(body), status: response.StatusCode, reply: string(reply)}
	f.fault(&c)
	if c.err != nil {
		return nil, c.err
	}
	spoilt := httptest.NewRecorder()
	spoilt.WriteHeader(c.status)
	spoilt.Body.WriteString(c.reply)
	return spoilt.Result(), nil
}

func runWithFault(t *testing.T, fault func(*call)) Report {
	t.Helper()
	gin.SetMode(gin.ReleaseMode)
	demo, err := pdp.New(t.Context(), pdp.Config{Policies: policies.Demo(), Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	config := wire.InMemory(demo, nil)
	config.Transport = faultyTransport{config.Transport, fault}
	config.Headers["X-Key"] = "top-secret"
	connected, err := wire.Connect(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return Run(t.Context(), []PDP{{"mine", connected}})
}

// verdicts has a word for each scenario.
func verdicts(report Report) string {
	var words []string
	for _, result := range report {
		words = append(words, strings.Fields(result.cell())[0])
	}
	return strings.Join(words, " ")
}

func replacing(path, old, with string) func(*call) {
	return func(c *call) {
		if strings.HasSuffix(c.path, path) {
			c.reply = strings.Replace(c.reply, old, with, 1)
		}
	}
}

func answering(status int, paths ...string) func(*call) {
	return func(c *call) {
		if slices.ContainsFunc(paths, func(path string) bool { return strings.Contains(c.path+"$", path) }) {
			c.status, c.reply = status, "{}"
		}
	}
}

func TestEachFaultShowsInItsOwnScenarios(t *testing.T) {
	for name, test := range map[string]struct {
		fault func(*call)
		want  string
	}{
		"none":                 {func(*call) {}, "pass pass pass pass pass pass"},
		"always yes":           {replacing("/evaluation", "false", "true"), "FAIL FAIL FAIL pass pass pass"},
		"always no":            {replacing("/evaluation", "true", "false"), "FAIL FAIL FAIL pass pass pass"},
		"a no without a value": {replacing("/evaluation", "false", "null"), "FAIL FAIL FAIL pass pass pass"},
		"a yes in a batch":     {replacing("/evaluations", "false", "true"), "pass pass FAIL pass pass pass"},
		"a short batch":        {replacing("/evaluations", `,{"decision":false}]`, "]"), "pass pass FAIL pass pass pass"},
		"another user":         {replacing("/subject", "felix", "felicity"), "pass pass pass FAIL pass pass"},
		"a record twice":       {replacing("/resource", `"id":"101"`, `"id":"101"},{"type":"record","id":"101"`), "pass pass pass pass FAIL pass"},
		"null for no action":   {replacing("/action", "[]", "null"), "pass pass pass pass pass FAIL"},

		"no search":            {answering(404, "/search/"), "pass pass pass not not not"},
		"no batch":             {answering(405, "/evaluations"), "pass pass not pass pass pass"},
		"only search":          {answering(501, "/evaluation"), "not not not pass pass pass"},
		"only batches":         {answering(404, "/evaluation$"), "not not FAIL pass pass pass"},
		"no endpoint at all":   {answering(404, "/"), "FAIL FAIL FAIL FAIL FAIL FAIL"},
		"a broken search":      {answering(500, "/search/"), "pass pass pass FAIL FAIL FAIL"},
		"a key without search": {answering(403, "/search/"), "pass pass pass FAIL FAIL FAIL"},
		"a refused key":        {answering(401, "/"), "FAIL FAIL FAIL FAIL FAIL FAIL"},
		"down":                 {func(c *call) { c.err = errors.New("refused") }, "FAIL FAIL FAIL FAIL FAIL FAIL"},
		"404 for the first record": {func(c *call) {
			if strings.Contains(c.request, `"101"`) {
				c.status = 404
			}
		}, "pass pass pass FAIL pass FAIL"},
		"no search advertised": {func(c *call) {
			if strings.Contains(c.path, "well-known") {
				c.status, c.reply = 200, `{"policy_decision_point": "http://builtin", "access_evaluation_endpoint": "http://builtin/access/v1/evaluation"}`
			}
		}, "pass pass not not not not"},
	} {
		t.Run(name, func(t *testing.T) {
			report := runWithFault(t, test.fault)
			if got := verdicts(report); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
			var text strings.Builder
			if err := report.WriteText(&text); err != nil {
				t.Fatal(err)
			}
			wantFailure := strings.Contains(test.want, "FAIL")
			if failed, listed := len(report.Failed()) > 0, strings.Contains(text.String(), "\nFAIL mine"); failed != wantFailure || listed != wantFailure {
				t.Errorf("got failed %v and listed %v, want both %v:\n%s", failed, listed, wantFailure, &text)
			}
		})
	}
}

func TestARefusedKeyIsToldOnceAndNotTriedAgainOrShown(t *testing.T) {
	var asked atomic.Int32
	report := runWithFault(t, func(c *call) {
		if c.request != "" {
			asked.Add(1)
		}
		c.status, c.reply = 401, "top-secret\n\x1b[2J is wrong"
	})
	if got := asked.Load(); got != 6 {
		t.Errorf("got %d requests, want one for each of the 6 scenarios", got)
	}
	report[0].PDP = "a|b"
	var got strings.Builder
	if err := report[:1].WriteMarkdown(&got); err != nil {
		t.Fatal(err)
	}
	want := `| Scenario | a\|b |
|---|---|
| todo-00 | FAIL 0/220 |

### a\|b: todo-00

    refused with 401; check AUTHZEN_PDP_API_KEY
      url      http://builtin/access/v1/evaluation
      got      no usable answer: 401 [redacted] ?[2J is wrong
`
	if got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
	if got := report[1:].sections(); len(got) != 1 {
		t.Errorf("got the sections %q, want one", got)
	}
}
