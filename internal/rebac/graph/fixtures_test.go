package graph

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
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

func load(schema, lines string) (*Policy, error) {
	return Load([]policyfile.File{{Path: "schema.zed", Text: []byte(schema)}, {Path: "relationships.txt", Text: []byte(lines)}})
}

// holder has the latest of a series of views.
type holder struct{ view *View }

func (g *holder) apply(change tuple.Change) { g.view = g.view.With(g.view.policy, change) }

func (g *holder) write(relationships ...tuple.Relationship) {
	var change tuple.Change
	for _, r := range relationships {
		change.Add = append(change.Add, tuple.Stored{Relationship: r})
	}
	g.apply(change)
}

func (g *holder) delete(f tuple.Relationship) { g.apply(must(tuple.ChangeText{Delete: &f}.Parse())) }

func (g *holder) read(read func(*View) error) error {
	v := g.view.Lend()
	defer v.Return()
	return read(v)
}

func graphOf(t testing.TB, schema, lines string) *holder {
	t.Helper()
	p, err := load(schema, lines)
	if err != nil {
		t.Fatalf("%v\n%s", err, schema)
	}
	return &holder{New(p, p.Relationships())}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func rows(lines ...string) (parsed []tuple.Relationship) {
	for _, line := range lines {
		parsed = append(parsed, must(tuple.ParseRelationship(line)))
	}
	return parsed
}

// queryOf reads a question that is spelled like a relationship.
func queryOf(line string) Query {
	r := rows(line)[0]
	return Query{r.ResourceType, r.ResourceID, r.Relation, r.SubjectType, r.SubjectID, r.SubjectRelation, nil}
}

func wantAnswer(t testing.TB, g *holder, line string, want bool) {
	t.Helper()
	if got, err := g.view.Check(t.Context(), queryOf(line)); got.Allowed != want || got.MissingContext != nil || err != nil {
		t.Errorf("%s: got %v and the error %v, want %v", line, got, err, want)
	}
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
