package e2e

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
)

// The validator compiles a schema for each body, which is too slow for the
// tests that send thousands of requests, or megabytes.
const (
	validatedOfAKind = 25
	validatedBytes   = 64 << 10
)

// description is docs/openapi.yaml, with a mux that finds a request's path in it.
var description = sync.OnceValues(func() (*openapi3.T, *http.ServeMux) {
	document := must(openapi3.NewLoader().LoadFromFile(filepath.Join(rootDir, "docs/openapi.yaml")))
	paths := http.NewServeMux()
	for path := range document.Paths.Map() {
		pattern := strings.Replace(path, "{path}", "{path...}", 1)
		if strings.HasSuffix(path, "/") {
			pattern += "{$}"
		}
		paths.Handle(pattern, http.NotFoundHandler())
	}
	return document, paths
})

// described returns nil for a request that is for no operation. A test in
// internal/server makes sure that each route has one.
func described(request *http.Request, body string) *openapi3filter.RequestValidationInput {
	document, paths := description()
	// The mux would resolve a "..", which the server takes as it stands.
	_, pattern := paths.Handler(&http.Request{URL: must(url.ParseRequestURI(strings.ReplaceAll(request.URL.RequestURI(), "/..", "/__")))})
	pattern = strings.NewReplacer("{$}", "", "...}", "}").Replace(pattern)
	item, names, values := document.Paths.Value(pattern), strings.Split(pattern, "/"), strings.Split(request.URL.EscapedPath(), "/")
	if item == nil || item.Operations()[request.Method] == nil || len(names) > len(values) {
		return nil
	}
	input := &openapi3filter.RequestValidationInput{
		Request: request.Clone(context.Background()), PathParams: map[string]string{},
		Route:   &routers.Route{Spec: document, Path: pattern, PathItem: item, Method: request.Method, Operation: item.Operations()[request.Method]},
		Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true, ExcludeRequestBody: len(body) > validatedBytes},
	}
	input.Request.Body = io.NopCloser(strings.NewReader(body))
	for i, name := range names {
		if strings.HasPrefix(name, "{") {
			input.PathParams[strings.Trim(name, "{}")] = cmp.Or(values[i], "/")
		}
	}
	return input
}

// accepted is false too for the errors that come in a 200.
func (r reply) accepted() bool {
	return r.status < http.StatusBadRequest && !strings.Contains(r.body, `"error":`)
}

// running has each *server by its URL, so that a proxy's or another program's
// replies are not taken for ours.
var running sync.Map

// validations counts, for each server, those of each operation and status.
var validations sync.Map

// holdToDescription fails a server's test if the reply is not as described, or
// if the server took a request that the description forbids.
func holdToDescription(request *http.Request, body string, got reply) {
	found, ok := running.Load(request.URL.Scheme + "://" + request.URL.Host)
	input := described(request, body)
	if !ok || input == nil {
		return
	}
	count, _ := validations.LoadOrStore([...]any{found, input.Route.Operation, got.status}, new(atomic.Int64))
	if count.(*atomic.Int64).Add(1) > validatedOfAKind {
		return
	}
	err := openapi3filter.ValidateResponse(context.Background(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: input, Status: got.status, Header: got.header, Body: io.NopCloser(strings.NewReader(got.body)),
		Options: &openapi3filter.Options{IncludeResponseStatus: true, ExcludeResponseBody: len(got.body) > validatedBytes},
	})
	if err == nil && got.accepted() {
		err = openapi3filter.ValidateRequest(context.Background(), input)
	}
	if err != nil {
		found.(*server).t.Errorf("%.300s\ngot %d %.300s\nwhich docs/openapi.yaml does not allow: %.600v", got.asked, got.status, got.body, err)
	}
}

func TestTheDescriptionIsValidOpenAPI(t *testing.T) {
	t.Parallel()
	document, _ := description()
	if err := document.Validate(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestTheDescriptionRequiresJustTheFieldsThatTheServerDoes(t *testing.T) {
	t.Parallel()
	const (
		parts        = `"subject":{"type":"user","id":"erin"},"action":{"name":"view"},"resource":{"type":"record","id":"105"}`
		asked        = `{` + parts + `,"context":{}}`
		search       = `{` + parts + `,"page":{"limit":1}}`
		relationship = `{"resourceType":"node","resourceId":"n","relation":"owner","subjectType":"user","subjectId":"u"}`
	)
	s := start(t, nil)
	morty := s.token("morty")
	for _, example := range [][3]string{
		{"/todos", morty, `{"Title":"a","Completed":true}`},
		{"/access/v1/evaluation", testKey, asked},
		{"/access/v1/search/subject", testKey, search},
		{"/access/v1/search/resource", testKey, search},
		{"/access/v1/search/action", testKey, search},
		{"/search/subject", morty, search},
		{"/search/resource", morty, search},
		{"/search/action", morty, search},
		{"/search/explain", morty, asked},
		{"/v1/filter", testKey, `{"subject":{"type":"user","id":"erin"},"action":{"name":"can_read_todos"},"resource":{"type":"todo"}}`},
		{"/v1/data/rebac/check", testKey, canReadNode},
		{"/v1/data/rebac/resources", testKey, canReadNode},
		{"/v1/data/rebac/subjects", testKey, canReadNode},
		{"/v1/data/rebac/update", testKey, `{"input":` + relationship + `}`},
		{"/v1/data/rebac/delete", testKey, `{"input":` + relationship + `}`},
		{"/v1/facts/write", testKey, `{"put":{"entities":[{"type":"user","id":"u"}]}}`},
		{"/v1/facts/read", testKey, `{"entities":{"type":"user","id":"u"},"page":{"limit":1}}`},
		{"/v1/facts/read", testKey, `{"relationships":` + relationship + `}`},
	} {
		path, bearer := example[0], example[1]
		var whole any
		if err := json.Unmarshal([]byte(example[2]), &whole); err != nil || !s.call("POST", path, bearer, example[2]).want(200).accepted() {
			t.Errorf("%s does not take its example (%v)", path, err)
		}
		withoutEachField(whole, "", func(field string) {
			body := string(must(json.Marshal(whole)))
			request := must(http.NewRequest("POST", s.url+path, strings.NewReader(body)))
			request.Header.Set("Content-Type", "application/json")
			allowed := openapi3filter.ValidateRequest(t.Context(), described(request, body)) == nil
			if got := s.call("POST", path, bearer, body); got.accepted() != allowed {
				t.Errorf("%s without %s: got %d %.200s, and the description allows it: %v", path, field, got.status, got.body, allowed)
			}
		})
	}
}

// withoutEachField takes each field out of a JSON value in turn, at every depth.
func withoutEachField(value any, at string, try func(field string)) {
	switch value := value.(type) {
	case []any:
		for i, item := range value {
			withoutEachField(item, fmt.Sprintf("%s[%d]", at, i), try)
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			field := value[name]
			delete(value, name)
			try(at + "." + name)
			value[name] = field
			withoutEachField(field, at+"."+name, try)
		}
	}
}
