package certify_test

import (
	"fmt"
	"io"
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
	"github.com/zentodo/zentodo/internal/certify"
	"github.com/zentodo/zentodo/internal/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/api"
)

// fault breaks the built-in PDP on the paths that end in suffix.
type fault struct {
	suffix         string
	request, reply [2]string // A pattern and its replacement.
	header         func(request, reply http.Header)
	status         [2]int
}

func rewrite(text string, change [2]string) string {
	if change[0] == "" {
		return text
	}
	return regexp.MustCompile(change[0]).ReplaceAllString(text, change[1])
}

func run(t *testing.T, f fault) (failed []string, report string) {
	gin.SetMode(gin.TestMode)
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: os.DirFS("../../policies/certification")})
	if err != nil {
		t.Fatal(err)
	}
	router := gin.New()
	api.Register(router, api.Config{PDP: builtin, Key: "key"})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, f.suffix) {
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
	var out strings.Builder
	return certify.Run(t.Context(), target, &out), out.String()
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
		"a decision on a batch": {fault{suffix: "/evaluations", reply: [2]string{`^{"evaluations"`, `{"decision":true,"evaluations"`}}, []string{"Batch Core", "Batch Properties"}},
		"no error in an item":   {fault{suffix: "/evaluations", reply: [2]string{`"context":{"error"`, `"context":{"e"`}}, []string{"Batch Core"}},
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
