package jsonfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func readerOf(text string) *Reader {
	return NewReader(&report.Source{File: policyfile.File{Path: "a.json", Text: []byte(text)}, Mistakes: new(policyfile.Errors)})
}

func TestBrokenJSONIsReportedAtItsLineAndColumn(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	for text, want := range map[string]string{
		nested(MaxNesting):      "<nil>",
		nested(MaxNesting + 1):  "a.json:1:65: JSON is nested more than 64 deep",
		"[\"é\", x]":            "a.json:1:7: this is not valid JSON",
		"[1,\n2\n\n":            "a.json:2:2: the file ends before its JSON does",
		"{\"a\": 1,\n\"a\": 2}": `a.json:2:1: the key "a" appears twice`,
		"{}\n ,":                "a.json:2:2: there is more text",
	} {
		r := readerOf(text)
		_, err := r.Value()
		r.Finish(err)
		if got := fmt.Sprint(r.Mistakes.Err()); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestANodeKnowsWhereItsKeyAndValueStand(t *testing.T) {
	const text = `{"list": [1, {"name" : "bob"}]}`
	root, err := readerOf(text).Node()
	if err != nil {
		t.Fatal(err)
	}
	got := root.Get("list").Children[1].Get("name")
	want := Node{Key: "name", Text: "bob", KeyOffset: strings.Index(text, `"name"`), Offset: strings.Index(text, `"bob"`)}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
