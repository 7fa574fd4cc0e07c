package authzen_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zentodo/zentodo/authzen"
)

const (
	subject  = `"subject":{"type":"user","id":"bob"}`
	action   = `"action":{"name":"read"}`
	resource = `"resource":{"type":"doc","id":"1"}`
	whole    = subject + "," + action + "," + resource
)

func wantRefusal(t *testing.T, input string, err error, status int, message string) {
	t.Helper()
	refusal, ok := errors.AsType[*authzen.Error](err)
	if !ok || refusal.Status != status || !strings.Contains(refusal.Message, message) {
		t.Errorf("%.200s\ngot error %v, want a %d that says %q", input, err, status, message)
	}
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestABadRequestIsRefusedWithItsCause(t *testing.T) {
	long := strings.Repeat("x", authzen.MaxIDBytes+1)
	for body, want := range map[string]string{
		``:                                       "empty",
		`null`:                                   "the body must be a JSON object",
		`[]`:                                     "the body must be a JSON object",
		`{` + whole:                              "not valid JSON",
		`{` + whole + `,}`:                       "not valid JSON",
		`{` + whole + `]`:                        "not valid JSON",
		`{` + whole + `} {}`:                     "goes on after",
		`{` + whole + `,` + subject + `}`:        "duplicate",
		`{` + whole + `,"x":{"a":1,"\u0061":2}}`: "duplicate",
		`{` + whole + `,"x":"` + "\xff" + `"}`:   "invalid UTF-8",
		`{` + whole + `,"context":[]}`:           "context must be an object",
		`{` + whole + `,"x":` + nested(64) + `}`: "deeper than 64",
		`{` + whole + `,"context":{"x":` + nested(63) + `}}`:                                          "deeper than 64",
		`{` + action + `,` + resource + `}`:                                                           "subject.type is required",
		`{"Subject":{"type":"user","id":"bob"},` + action + `,` + resource + `}`:                      "subject.type is required",
		`{"subject":"bob",` + action + `,` + resource + `}`:                                           "subject must be an object",
		`{"subject":{"type":"user","id":7},` + action + `,` + resource + `}`:                          "subject.id must be a string",
		`{"subject":{"type":"user","id":{"name":"Art"}},` + action + `,` + resource + `}`:             "subject.id must be a string",
		`{"subject":{"type":"user","id":""},` + action + `,` + resource + `}`:                         "subject.id is required",
		`{"subject":{"type":"user","id":"` + long + `"},` + action + `,` + resource + `}`:             "subject.id is longer than 1024",
		`{"subject":{"type":"u","id":"b","identity":"` + long + `"},` + action + `,` + resource + `}`: "subject.identity is longer",
		`{` + subject + `,"action":{"name":null},` + resource + `}`:                                   "action.name is required",
		`{` + subject + `,"action":{"name":"a","properties":1},` + resource + `}`:                     "action.properties must be an object",
	} {
		_, err := authzen.ParseRequest([]byte(body))
		wantRefusal(t, body, err, 400, want)
	}
}

func TestARequestKeepsItsNumbersAndFoldsInTheFirstDraft(t *testing.T) {
	longest := strings.Repeat("x", authzen.MaxIDBytes)
	got, err := authzen.ParseRequest([]byte(`{
		"subject": {"type": "user", "id": "` + longest + `", "identity": "pid", "properties": null, "extra": [1]},
		"\u0061ction": {"name": "r\u00e9ad", "properties": {"soft": true}},
		"resource": {"ownerID": "old", "userID": "u", "type": "doc", "id": "1", "properties": {"ownerID": "new"}},
		"context": {"big": 12345678901234567890.10, "list": [null, {}, "a\n"]},
		"deep": ` + nested(63) + `}`))
	want := authzen.Request{
		Subject:  authzen.Subject{Type: "user", ID: longest, Identity: "pid"},
		Action:   authzen.Action{Name: "réad", Properties: map[string]any{"soft": true}},
		Resource: authzen.Resource{Type: "doc", ID: "1", Properties: map[string]any{"ownerID": "new", "userID": "u"}},
		Context:  map[string]any{"big": authzen.Number("12345678901234567890.10"), "list": []any{nil, map[string]any{}, "a\n"}},
	}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v; request (-want +got):\n%s", err, diff)
	}
}

func TestABatchItemReplacesItsDefaultWhole(t *testing.T) {
	batch, keys, err := authzen.ParseBatch([]byte(`{
		"subject": {"type": "user", "id": "bob", "properties": {"role": "admin"}}, "context": {"a": true},
		"evaluations": {"z": {"subject": null}, "a": {"subject": {"id": "eve"}, "context": {}}}}`))
	if err != nil || !cmp.Equal(keys, []string{"z", "a"}) {
		t.Fatalf("got keys %v and error %v, want z and a", keys, err)
	}
	want := []authzen.Request{
		{Subject: authzen.Subject{Type: "user", ID: "bob", Properties: map[string]any{"role": "admin"}}, Context: map[string]any{"a": true}},
		{Subject: authzen.Subject{ID: "eve"}, Context: map[string]any{}},
	}
	if diff := cmp.Diff(want, []authzen.Request{batch.Request(0), batch.Request(1)}); diff != "" {
		t.Errorf("requests (-want +got):\n%s", diff)
	}
}

func TestABadBatchIsRefusedWhole(t *testing.T) {
	for body, want := range map[string]string{
		`{"evaluations":"all"}`:                       "evaluations must be an array",
		`{"evaluations":[{},null]}`:                   "evaluations.1 must be an object",
		`{"evaluations":[{"resource":{"id":1}}]}`:     "evaluations.0.resource.id must be a string",
		`{"options":{"evaluations_semantic":"some"}}`: "evaluations_semantic must be",
		`{"options":7}`:                               "options must be an object",
		`{"evaluations":[{}` + strings.Repeat(",{}", authzen.MaxBatchItems) + `]}`: "more than 10000",
	} {
		_, _, err := authzen.ParseBatch([]byte(body))
		wantRefusal(t, body, err, 400, want)
	}
}

func TestASearchReadsOnlyTheTypeOfWhatItSeeks(t *testing.T) {
	got, err := authzen.ParseSearch(authzen.Subjects, []byte(`{"subject":{"type":"user","id":7,"properties":"x"},`+action+`,`+resource+`,"page":{"limit":1e2}}`))
	if err != nil || !cmp.Equal(got.Subject, authzen.Subject{Type: "user"}) || *got.Page.Limit != 100 {
		t.Errorf("got %+v and error %v, want the type alone and a limit of 100", got, err)
	}
	for _, limit := range []string{`-1`, `1.5`, `"2"`, `1e999`} {
		_, err := authzen.ParseSearch(authzen.Actions, []byte(`{`+whole+`,"page":{"limit":`+limit+`}}`))
		wantRefusal(t, limit, err, 400, "page.limit")
	}
	_, err = authzen.ParseSearch(authzen.Resources, []byte(`{"subject":{"type":"user"},`+action+`,`+resource+`}`))
	wantRefusal(t, "a subject without an id", err, 400, "subject.id is required")
}

// FuzzParse holds the parsers to encoding/json, and a request to its own encoding.
func FuzzParse(f *testing.F) {
	f.Add([]byte(`{` + whole + `,"context":{"a":[1.5e3,null,{"b":"\ud83d\ude00"}]}}`))
	f.Add([]byte(`{` + whole + `,"evaluations":{"k":{` + action + `}},"options":{"evaluations_semantic":"execute_all"}}`))
	f.Add([]byte(`{` + whole + `,"evaluations":[{}],"page":{"limit":3,"token":"x"}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		request, requestErr := authzen.ParseRequest(body)
		_, _, batchErr := authzen.ParseBatch(body)
		_, searchErr := authzen.ParseSearch(authzen.Resources, body)
		for _, err := range []error{requestErr, batchErr, searchErr, authzen.CheckObject(body)} {
			if err != nil {
				wantRefusal(t, string(body), err, 400, "")
			} else if !json.Valid(body) {
				t.Fatalf("%q was accepted, and is not JSON", body)
			}
		}
		if requestErr != nil {
			return
		}
		encoded, err := json.Marshal(request)
		if err != nil {
			t.Fatal(err)
		}
		again, err := authzen.ParseRequest(encoded)
		if err != nil && strings.Contains(err.Error(), "deeper") {
			return // A first-draft field moves one level down, into the properties.
		}
		if diff := cmp.Diff(request, again, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Fatalf("%s read back with error %v (-first +second):\n%s", encoded, err, diff)
		}
	})
}

func ExampleParseRequest() {
	_, err := authzen.ParseRequest([]byte(`{"subject": {"type": "user", "id": 42}}`))
	fmt.Println(err)
	// Output: subject.id must be a string
}
