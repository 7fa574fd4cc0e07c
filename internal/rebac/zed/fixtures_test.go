package zed

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

const driveSchema = `definition user {}
definition group {
	relation member: user | group#member
}
definition folder {
	relation parent: folder
	relation owner: user
	relation viewer: user | user:* | group#member
	relation banned: user | user:* | group#member
	permission view = owner + viewer + parent->view - banned
}
definition doc {
	relation parent: folder
	relation owner: user
	relation viewer: user | user:* | group#member
	relation banned: user | user:* | group#member | doc#view
	permission view = owner + viewer + parent->view - banned
	permission edit = owner
}`

func loadFiles(files []policyfile.File) (*Schema, error) {
	var mistakes policyfile.Errors
	schema := Read(files, &mistakes)
	return schema, mistakes.Err()
}

func load(schema string) (*Schema, error) {
	return loadFiles([]policyfile.File{{Path: "schema.zed", Text: []byte(schema)}})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one that says %q", err, want)
	}
}

// repeat returns a line for each i below count. %[1]d is i, and %[2]d is i+1.
func repeat(count int, format string) string {
	var lines strings.Builder
	for i := range count {
		fmt.Fprintf(&lines, format+"%.0[3]s\n", i, i+1, "")
	}
	return lines.String()
}

// wantMistakes wants one mistake for each ^ in the text, at the character after
// it, with those words.
func wantMistakes(t *testing.T, marked string, load func(text string) error, words ...string) {
	t.Helper()
	parts := strings.Split(marked, "^")
	file := policyfile.File{Text: []byte(strings.Join(parts, ""))}
	got, _ := errors.AsType[policyfile.Errors](load(string(file.Text)))
	if len(got) != len(words) {
		t.Errorf("%s\ngot the mistakes\n%v\nwant %q", marked, got, words)
		return
	}
	for i, mistake := range got {
		want := file.At(len(strings.Join(parts[:i+1], "")))
		if want.File = mistake.Position.File; mistake.Position != want || want.File == "" || !strings.Contains(mistake.Message, words[i]) {
			t.Errorf("%s\ngot %v\nwant %v: …%s…", marked, mistake, want, words[i])
		}
	}
}
