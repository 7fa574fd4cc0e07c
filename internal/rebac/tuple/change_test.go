package tuple

import (
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
)

func TestAChangeKeepsItsBytesInTheLog(t *testing.T) {
	for _, want := range []string{
		`{}`,
		`{"delete":{"resourceType":"doc","resourceId":"d","relation":"viewer","subjectType":"user","subjectId":"a"}}`,
		`{"delete":{"resourceType":"doc","resourceId":"d","relation":"viewer","subjectType":"group","subjectId":"","subjectRelation":"member"}}`,
		`{"remove":["doc:\"a b\"#viewer@group:g#member"],"add":["doc:d#viewer@user:*[c:{\"n\":1}][expiration:2030-01-01T00:00:00Z]"]}`,
	} {
		var text ChangeText
		if err := json.Unmarshal([]byte(want), &text); err != nil {
			t.Fatal(err)
		}
		change, err := text.Parse()
		if got, _ := json.Marshal(change.Text()); err != nil || string(got) != want {
			t.Errorf("got %s and the error %v, want %s", got, err, want)
		}
	}
}

func TestABadLineIsAnErrorThatNamesIt(t *testing.T) {
	const good, bad = "doc:d#banned@user:a", "doc:d#banned@"
	_, removing := ChangeText{Remove: []string{good, bad}}.Parse()
	_, adding := ChangeText{Add: []string{good, bad}}.Parse()
	_, recorded := Lines{}.Lacking([]string{bad, good})
	for where, err := range map[string]error{"remove": removing, "add": adding, "the recorded file": recorded} {
		if err == nil || !strings.Contains(err.Error(), `"`+bad+`"`) {
			t.Errorf("%s: got the error %v, want one that names %s", where, err, bad)
		}
	}
}
