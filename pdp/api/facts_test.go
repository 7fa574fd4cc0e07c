package api_test

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/api"
	"github.com/zentodo/zentodo/policies"
)

// factsAPI returns a way to post to /v1/facts/ROUTE with a key.
func factsAPI(t *testing.T, writeKey string) func(route, key, body string) (int, string) {
	t.Helper()
	gin.SetMode(gin.ReleaseMode)
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: policies.Demo(), Writable: "user"})
	if err != nil {
		t.Fatal(err)
	}
	router := gin.New()
	api.Register(router, api.Config{PDP: builtin, Facts: builtin, Key: "key", WriteKey: writeKey})
	return func(route, key, body string) (int, string) {
		request := httptest.NewRequest(http.MethodPost, "/v1/facts/"+route, strings.NewReader(body))
		request.Header.Set("Authorization", "Bearer "+key)
		request.Header.Set("Content-Type", "application/json")
		reply := httptest.NewRecorder()
		router.ServeHTTP(reply, request)
		return reply.Code, strings.ReplaceAll(reply.Body.String(), `\"`, `'`)
	}
}

const (
	putAnn   = `{"put":{"entities":[{"type":"user","id":"ann"}]}}`
	allUsers = `{"entities":{"type":"user"}}`
)

func TestOnlyTheWriteKeyWritesFactsWhereThereIsOne(t *testing.T) {
	for _, c := range []struct {
		writeKey, key string
		read, write   int
	}{{"", "key", 200, 200}, {"", "", 401, 401}, {"w", "key", 200, 401}, {"w", "w", 200, 200}} {
		post := factsAPI(t, c.writeKey)
		read, _ := post("read", c.key, allUsers)
		if write, _ := post("write", c.key, putAnn); read != c.read || write != c.write {
			t.Errorf("%+v: got %d for a read and %d for a write", c, read, write)
		}
	}
}

func TestAWrittenEntityReadsBackWithItsNumbersUnrounded(t *testing.T) {
	post := factsAPI(t, "")
	const properties = `{"":"","big":9007199254740993,"deep":{"list":[-9223372036854775808,""]}}`
	status, reply := post("write", "key", "\uFEFF"+`{"put":{"entities":[{"type":"user","id":"ann","parents":null,"tags":null,"properties":`+properties+`}]}}`)
	if status != 200 {
		t.Fatalf("got %d %s, want 200", status, reply)
	}
	want := `{"entities":[{"type":"user","id":"ann","properties":` + properties + `,"parents":[],"version":"…"}],"page":{"next_token":""},` + reply[1:]
	_, got := post("read", "key", `{"entities":{"type":"user","id":"ann"},"page":{"token":"","limit":null}}`)
	if regexp.MustCompile(`[0-9a-f]{32}"}]`).ReplaceAllString(got, `…"}]`) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestBadFactsAreRefusedByNameAndNothingIsWritten(t *testing.T) {
	post := factsAPI(t, "")
	_, before := post("read", "key", `{"relationships":{}}`)
	deleting := func(filter string) string {
		return `{"delete":{"relationships":[{"resourceType":"document"},` + filter + `]}}`
	}
	requiring := func(item string) string { return `{"require":[` + item + `],` + putAnn[1:] }
	putting := func(entity string) string {
		return `{"put":{"entities":[{"type":"user","id":"ann"},` + entity + `]}}`
	}
	for route, cases := range map[string]map[string]string{"write": {
		``:                            "the body is empty",
		`{}`:                          "from 1 to 10000 facts",
		`{"input":{}}`:                "the body has the unknown key 'input'; it takes require, delete, reset, put, patch",
		`{"put":{},"put":{}}`:         "duplicate",
		`{"put":[]}`:                  "put must be an object",
		`{"reset":{}}`:                "reset must be an array",
		`{"delete":null}`:             "delete is null",
		`{"reset":[{"type":"user"}]}`: "reset[0]: ",
		requiring(`{}`):               "require[0]: it needs either relationships or entity",
		requiring(`{"entity":{"type":"user","id":"b"}}`):                                 "require[0]: an entity needs either exists or version",
		requiring(`{"entity":{"type":"user","id":"b"},"exist":false}`):                   "require[0] has the unknown key 'exist'",
		requiring(`{"entity":{"type":"user","id":"b"},"exists":null}`):                   "require[0].exists is null",
		requiring(`{"entity":{"type":"user","id":"b"},"exists":"no"}`):                   "require[0].exists must be",
		requiring(`{"entity":{"type":"user","id":"b"},"version":""}`):                    "require[0].version is empty",
		requiring(`{"entity":{"type":"user"},"exists":false}`):                           "require[0]: ",
		requiring(`{"entity":{"type":"usr","id":"b"},"exists":false}`):                   "require[0]: the type 'usr' is not writable",
		requiring(`{"relationships":{},"exists":false}`):                                 "require[0]: a filter needs at least one field",
		requiring(`{"relationships":{"relation":"veiwer"},"exists":false}`):              "require[0]: the schema has no relation",
		requiring(`{"relationships":{"resourceType":"document"}}`):                       "require[0]: relationships need exists",
		`{"patch":[{"type":"user","id":"b"}]}`:                                           "patch[0]: it needs set or unset",
		`{"patch":[{"type":"user","id":"b","set":{"a":null}}]}`:                          "patch[0]: 'a' is set to null",
		`{"patch":[{"type":"user","id":"b","set":{"a":1},"unset":["a"]}]}`:               "patch[0]: 'a' is both set and unset",
		`{"delete":{"cascade":["document#owner"]}}`:                                      "delete.cascade[0]: a cascade starts from delete.objects",
		`{"delete":{"objects":[{"type":"user","id":"b"}],"cascade":["document#onwer"]}}`: "delete.cascade[0]: the schema has no relation",
		deleting(`null`): "delete.relationships[1] is null",
		deleting(`{}`):   "delete.relationships[1]: a filter needs at least one field",
		deleting(`{"subjectType":"user","subjectId":""}`):               "delete.relationships[1].subjectId is empty",
		deleting(`{"subjectType":"user","subjectId":null}`):             "delete.relationships[1].subjectId is null",
		deleting(`{"subjectType":"user","subjectID":"bob"}`):            "delete.relationships[1] has the unknown key 'subjectID'",
		putting(`{"type":"user","id":7}`):                               "put.entities[1].id must be a string",
		putting(`{"type":"user","id":"b","roles":[]}`):                  "put.entities[1] has the unknown key 'roles'; it takes type, id, properties",
		putting(`{"type":"user","id":"b","properties":[]}`):             "put.entities[1].properties must be an object",
		putting(`{"type":"user","id":"b","parents":[null]}`):            "put.entities[1].parents[0] is null",
		putting(`{"type":"user","id":"b","parents":["a"]}`):             "put.entities[1].parents[0] must be an object",
		putting(`{"type":"record","id":"1"}`):                           "put.entities[1]: the type 'record' is not writable",
		putting(`{"parents":[{}` + strings.Repeat(",{}", 10000) + `]}`): "put.entities[1].parents[10000] is past the limit of 65536 bytes of parents; a put replaces them all",
		putting(`{}` + strings.Repeat(",{}", 9999)):                     "put.entities[10000] is past the limit of 10000",

		`{"put":{"relationships":[{"caveat":{"name":"c","context":null}}]}}`: "put.relationships[0].caveat.context is null",
	}, "read": {
		`{}`:                                             "either relationships or entities",
		`{"entities":{"type":"user","id":""}}`:           "entities.id is empty",
		`{"entities":[]}`:                                "entities must be an object",
		`{"relationships":{"relation":null}}`:            "relationships.relation is null",
		`{"relationships":{},"page":{"limit":1.5}}`:      "page.limit must be a whole number",
		`{"relationships":{},"page":{"next_token":"x"}}`: "page has the unknown key 'next_token'; it takes ",
	}} {
		for body, want := range cases {
			if status, got := post(route, "key", body); status != 400 || !strings.Contains(got, want) {
				t.Errorf("%s %.200s\ngot %d %s, want 400 and %q", route, body, status, got, want)
			}
		}
	}
	if _, after := post("read", "key", `{"relationships":{}}`); after != before || !strings.Contains(after, `"document"`) {
		t.Errorf("got %s, want the relationships and the zookie as before: %s", after, before)
	}
}
