package certify_test

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/certify"
	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/api"
)

// fault breaks the built-in PDP on the paths whose end matches suffix.
type fault struct {
	suffix         string
	request, reply [2]string // A pattern and its replacement.
	header         func(request, reply http.Header)
	replyHeader    http.Header
	status         [2]int
}

func rewrite(text string, change [2]string) string {
	if change[0] == "" {
		return text
	}
	return regexp.MustCompile(change[0]).ReplaceAllString(text, change[1])
}

func run(t *testing.T, f fault) (failed []string, text string) {
	report := certifyWith(t, f)
	var out strings.Builder
	if err := report.WriteText(&out); err != nil {
		t.Fatal(err)
	}
	return report.Failed(), out.String()
}

func certifyWith(t *testing.T, f fault) certify.Report {
	gin.SetMode(gin.TestMode)
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: os.DirFS("../../../policies/certification")})
	if err != nil {
		t.Fatal(err)
	}
	router := gin.New()
	api.Register(router, api.Config{PDP: builtin, Key: "key"})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !regexp.MustCompile(f.suffix + "$").MatchString(r.URL.Path) {
			router.ServeHTTP(w, r)
			return
		}
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(strings.NewReader(rewrite(string(body), f.request)))
		if f.header != nil {
			f.header(r.Header, w.Header())
		}
		recorder := httptest.NewRecorder()
		router.ServeHTTP(recorder, r)
		for name, values := range recorder.Header() {
			w.Header()[name] = values
		}
		maps.Copy(w.Header(), f.replyHeader)
		if recorder.Code == f.status[0] {
			recorder.Code = f.status[1]
		}
		w.WriteHeader(recorder.Code)
		fmt.Fprint(w, rewrite(recorder.Body.String(), f.reply))
	}))
	defer server.Close()

	target, err := wire.Connect(t.Context(), authzen.ClientConfig{URL: server.URL, Timeout: time.Minute, Headers: map[string]string{"Authorization": "Bearer key"}})
	if err != nil {
		t.Fatal(err)
	}
	return certify.Run(t.Context(), target)
}

func TestTheBuiltInPDPMeetsAllSevenLevels(t *testing.T) {
	failed, report := run(t, fault{})
	if len(failed) > 0 || strings.Count(report, "PASS") != 7 || !strings.Contains(report, "plain HTTP") || !strings.Contains(report, "no official certificate") {
		t.Errorf("got\n%s\nwant seven passes, a warning and the disclaimer", report)
	}
}

func TestEachLevelFailsForAPDPThatBreaksItsRules(t *testing.T) {
	dropProperties := [2]string{`"properties"`, `"ignored"`}
	for name, c := range map[string]struct {
		fault fault
		want  []string
	}{
		"always yes":            {fault{suffix: "/evaluation", reply: [2]string{"false", "true"}}, []string{"Basic Core", "Basic Properties"}},
		"a denial as a string":  {fault{suffix: "/evaluation", reply: [2]string{"false", `"false"`}}, []string{"Basic Core", "Basic Properties"}},
		"no key needed":         {fault{suffix: "/evaluation", header: func(r, _ http.Header) { r.Set("Authorization", "Bearer key") }}, []string{"Basic Core"}},
		"any content type":      {fault{suffix: "/evaluation", header: func(r, _ http.Header) { r.Set("Content-Type", "application/json") }}, []string{"Basic Core"}},
		"no request id":         {fault{suffix: "/evaluations", header: func(r, _ http.Header) { r.Del("X-Request-ID") }}, []string{"Batch Core"}},
		"properties ignored":    {fault{suffix: "/evaluation", request: dropProperties}, []string{"Basic Properties"}},
		"a yes to half an item": {fault{suffix: "/evaluations", reply: [2]string{`false,"context":{"error"`, `true,"context":{"error"`}}, []string{"Batch Core"}},
		"batch properties":      {fault{suffix: "/evaluations", request: dropProperties}, []string{"Batch Properties"}},
		"null for no results":   {fault{suffix: "/action", reply: [2]string{`\[\]`, "null"}}, []string{"Search Core"}},
		"422 for a bad search":  {fault{suffix: "/resource", status: [2]int{400, 422}}, []string{"Search Core"}},
		"a page cut off":        {fault{suffix: "/subject", reply: [2]string{`"next_token":"[^"]+"`, `"next_token":""`}}, []string{"Search Core"}},
		"endless pages":         {fault{suffix: "/subject", request: [2]string{`"token":"[^"]+"`, `"limit":1`}}, []string{"Search Core"}},
		"search properties":     {fault{suffix: "/resource", request: dropProperties}, []string{"Search Properties"}},
		"stored values only":    {fault{request: [2]string{`"properties":{"(role|status)"`, `"properties":{"x"`}}, []string{"Basic Properties", "Batch Properties", "Search Properties"}},
		"no discovery":          {fault{suffix: "configuration", status: [2]int{200, 404}}, []string{"Discovery"}},
		"another's document":    {fault{suffix: "configuration", reply: [2]string{`point":"([^"]+)","access_evaluation_`, `point":"$1/other","access_evaluation_`}}, []string{"Discovery"}},
	} {
		t.Run(name, func(t *testing.T) {
			got, report := run(t, c.fault)
			if !slices.Equal(got, c.want) || !strings.Contains(report, "FAIL  "+c.want[0]) || !strings.Contains(report, "sent  ") {
				t.Errorf("got the failed levels %q, want %q, with their exchanges:\n%s", got, c.want, report)
			}
		})
	}
}

func TestWhatTheSpecificationAllowsInABatchPasses(t *testing.T) {
	for name, change := range map[string][2]string{
		"a decision beside the items": {`^{"evaluations"`, `{"decision":false,"evaluations"`},
		"a bare denial":               {`,"context":{"error":{[^}]*}}`, ""},
	} {
		if failed, report := run(t, fault{suffix: "/evaluations", reply: change}); len(failed) > 0 {
			t.Errorf("%s: got\n%s\nwant seven passes", name, report)
		}
	}
}

func TestAFailureAboutAHeaderShowsTheHeader(t *testing.T) {
	for want, f := range map[string]fault{
		"X-Request-ID: (none)":     {header: func(r, _ http.Header) { r.Del("X-Request-ID") }},
		"X-Request-ID: its-own":    {replyHeader: http.Header{"X-Request-Id": {"its-own"}}},
		"Content-Type: text/html":  {suffix: "/evaluation", replyHeader: http.Header{"Content-Type": {"text/html"}}},
		"Content-Type: text/json":  {suffix: "configuration", replyHeader: http.Header{"Content-Type": {"text/json"}}},
		"Content-Type: text/plain": {header: func(r, _ http.Header) { r.Set("Content-Type", "application/json") }},
		"Authorization: (none)":    {status: [2]int{401, 403}},
	} {
		if _, report := run(t, f); !strings.Contains(report, "   "+want+"\n") {
			t.Errorf("got\n%s\nwant the line %s", report, want)
		}
	}
}

func TestAnEndpointThatIsNotThereIsReportedOnce(t *testing.T) {
	for _, c := range []struct {
		fault fault
		want  string
		lines int // Before the warnings.
	}{
		{fault{suffix: "/search/.*", status: [2]int{200, 404}}, "FAIL  Search Core, Search Properties: not offered (404", 6},
		{fault{suffix: "configuration", reply: [2]string{`"search_`, `"no_`}}, "FAIL  Search Core, Search Properties: not offered (the discovery", 6},
		{fault{suffix: "/evaluations", status: [2]int{200, 501}}, "FAIL  Batch Core, Batch Properties: not offered (501", 6},
		{fault{suffix: "/action", status: [2]int{200, 404}}, "the action search endpoint answers", 13},
		{fault{header: func(r, _ http.Header) { r.Del("Authorization") }}, "Search Properties: refused with 401; check AUTHZEN_PDP_API_KEY", 5},
	} {
		failed, report := run(t, c.fault)
		levels, _, _ := strings.Cut(report, "\n\n")
		if len(failed) < 2 || !strings.Contains(levels, c.want) || strings.Count(levels, "\n")+1 != c.lines {
			t.Errorf("got\n%s\nwant %d lines, with %q", levels, c.lines, c.want)
		}
	}
}

func TestTheJSONHasEachLevelAndFailureButNoKey(t *testing.T) {
	var out strings.Builder
	leak := fault{suffix: "/evaluations", replyHeader: http.Header{"X-Request-Id": {"Bearer key"}}}
	if err := certifyWith(t, leak).WriteJSON(&out); err != nil {
		t.Fatal(err)
	}
	var got certify.Report
	if err := json.Unmarshal([]byte(out.String()), &got); err != nil {
		t.Fatal(err)
	}
	if got.Passed || len(got.Levels) != 7 || !slices.Equal(got.Failed(), []string{"Batch Core"}) ||
		!strings.Contains(out.String(), `"reply_header": "X-Request-ID: `) || strings.Contains(out.String(), "Bearer key") {
		t.Errorf("got\n%s\nwant seven levels, of which Batch Core fails for its header, and no key", &out)
	}
}
