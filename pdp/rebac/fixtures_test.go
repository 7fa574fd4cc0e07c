package rebac

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/facts"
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

func install(t testing.TB, g *Graph, schema, lines string) {
	t.Helper()
	p, err := load(schema, lines)
	if err == nil {
		err = g.Install(t.Context(), p, nil)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, schema)
	}
}

func graphOf(t testing.TB, schema, lines string) *Graph {
	t.Helper()
	g := must(Open(t.Context(), nil, nil))
	install(t, g, schema, lines)
	return g
}

func (g *Graph) state() *facts.State { return g.keeper().Current() }

func stateOf(v *View) *facts.State { return must((*facts.Snapshot)(v).State(context.Background())) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func rows(lines ...string) (parsed []Relationship) {
	for _, line := range lines {
		parsed = append(parsed, must(ParseRelationship(line)))
	}
	return parsed
}

// queryOf reads a question that is spelled like a relationship.
func queryOf(line string) Query {
	r := rows(line)[0]
	return Query{r.ResourceType, r.ResourceID, r.Relation, r.SubjectType, r.SubjectID, r.SubjectRelation}
}

func ask(t testing.TB, g *Graph, zookie, line string) (allowed bool, err error) {
	err = g.Read(t.Context(), zookie, func(v *View) error {
		allowed, err = v.Check(t.Context(), queryOf(line))
		return err
	})
	return allowed, err
}

func wantAnswer(t testing.TB, g *Graph, line string, want bool) {
	t.Helper()
	if got, err := ask(t, g, "", line); got != want || err != nil {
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
