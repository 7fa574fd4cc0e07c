package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const everySpelling = `/** A person. */ definition acme/user {};
definition acme/eu/team { relation member: acme/user | acme/eu/team#member; relation any: acme/user#... }
definition doc
{
	relation team: acme/eu/team#member | acme/user // Only teams have members.
	relation all:
		acme/user |
		acme/user:*
	permission none = nil;
	permission view = all /* or */ +
		team->member
		+ (team.any(any) & team.all(member))
}`

func TestEverySpellingOfASchemaLoads(t *testing.T) {
	g := graphOf(t, everySpelling, `
		// a comment
		# another
		doc:https://x.test/a?b@c#team@acme/eu/team:t#member  // and a third
		acme/eu/team:t#member@acme/user:auth0|ann@x.test#...
		acme/eu/team:"t"#member@acme/user:"Bob \"#1\" \\ [é]"`)
	wantAnswer(t, g, "doc:https://x.test/a?b@c#view@acme/user:auth0|ann@x.test", true)
	wantAnswer(t, g, "doc:https://x.test/a?b@c#none@acme/user:auth0|ann@x.test", false)

	p := g.view.policy
	want := []tuple.Relationship{
		{ResourceType: "acme/eu/team", ResourceID: "t", Relation: "member", SubjectType: "acme/user", SubjectID: `Bob "#1" \ [é]`},
		{ResourceType: "acme/eu/team", ResourceID: "t", Relation: "member", SubjectType: "acme/user", SubjectID: "auth0|ann@x.test"},
		{ResourceType: "doc", ResourceID: "https://x.test/a?b@c", Relation: "team", SubjectType: "acme/eu/team", SubjectID: "t", SubjectRelation: "member"},
	}
	if diff := cmp.Diff(want, rows(p.Lines()...)); diff != "" {
		t.Errorf("relationships (-want +got):\n%s", diff)
	}
	if got, want := fmt.Sprint(p.Claims(), p.Permissions("doc"), p.Permissions("x")), "map[acme/eu/team:schema.zed:2:12 doc:schema.zed:3:12] [none view] []"; got != want {
		t.Errorf("claims and permissions: got %s, want %s", got, want)
	}
}

func TestFilesAddUp(t *testing.T) {
	p, err := Load([]policyfile.File{
		{Path: "a/relationships.txt", Text: []byte("doc:a#owner@user:ann")},
		{Path: "b/doc.ZED", Text: []byte("definition doc { relation owner: user }")},
		{Path: "b/relationships.txt", Text: []byte("doc:b#owner@user:ann\ndoc:\"a\"#owner@user:ann")},
		{Path: "user.zed", Text: []byte("definition user {}")},
	})
	if err != nil || len(slices.Collect(p.Relationships())) != 2 {
		t.Fatalf("got %v and the error %v, want two relationships", p, err)
	}
	if empty, err := Load(nil); err != nil || len(empty.Claims()) != 0 {
		t.Errorf("no files: got %v and the error %v, want an empty policy", empty, err)
	}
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

func TestEachMistakeInRelationshipsHasItsPlace(t *testing.T) {
	cases := [][2]string{
		{"^doc:é#owner@user:ann[weekdays]", "not `user with weekdays`"},
		{"^doc:a#owner@user:ann[expiration:2030-01-01T00:00:00Z]", "not `user with expiration`"},
		{"doc:é#owner@user:ann^ [weekdays]", "no space before"},
		{"doc:a#owner@user:ann[weekdays:^{day:1}]", "terms are"},
		{"doc:a#owner@user:ann[weekdays:7]^", "JSON object"},
		{"doc:a#owner@user:ann[expiration:friday]^", "must be a time"},
		{"doc:a#owner@user:ann[expiration:0001-01-01T00:00:00Z]^", "must be later"},
		{"doc:a#owner@user:ann[expiration:2030-01-01T00:00:00Z]^[weekdays]", "terms are"},
		{"  doc:a#banned@user:ann^ user:bob", "the end of the line"},
		{"doc:a#banned@user:ann^ # why", "the end of the line"},
		{"doc:my^ doc#owner@user:ann", "double quotes"},
		{"doc:a#owner^", "expected `@`"},
		{"doc:a#owner@user:^", "expected an id"},
		{"doc:a#viewer@group:g#^", "a subject relation"},
		{`doc:a#owner@user:"ann^`, "quoted id"},
		{`doc:a#owner@user:"a\^nn"`, "escapes"},
		{`^doc:a#owner@user:""`, "subjectId is required"},
		{"^doc:a#owner@user:a\x1b", "control character"},
		{"\t^dog:a#owner@user:ann", "`dog` not found"},
		{"^doc:a#view@user:ann", "is a permission"},
		{"^doc:a#owner@user:*", "not `user:*`"},
		{"^doc:*#owner@user:ann", "cannot be `*`"},
		{"^doc:a#viewer@group:*#member", "cannot be `*`"},
	}
	var marked string
	var words []string
	for _, c := range cases {
		marked, words = marked+c[0]+"\n\ndoc:a#owner@user:ann\n", append(words, c[1])
	}
	wantMistakes(t, marked, func(text string) error { _, err := load(driveSchema, text); return err }, words...)
}

func TestAPartialMeansItsOwnThingInEachDefinition(t *testing.T) {
	g := graphOf(t, `definition user {}
		definition doc { ...viewable  ...bans  relation reader: user }
		definition page { ...viewable  relation author: user  permission reader = author }
		partial viewable { ...bans  permission view = reader - banned }
		partial bans { relation banned: user }`,
		"doc:1#reader@user:ann\ndoc:1#reader@user:bob\ndoc:1#banned@user:bob\npage:1#author@user:bob")
	for line, want := range map[string]bool{"doc:1#view@user:ann": true, "doc:1#view@user:bob": false, "page:1#view@user:ann": false, "page:1#view@user:bob": true} {
		wantAnswer(t, g, line, want)
	}
}

func TestAnArrowWithoutATargetWarnsAndHoldsForNobody(t *testing.T) {
	g := graphOf(t, "definition d { relation r: d\npermission p = r->gone + r.all(gone) }", "d:1#r@d:2")
	wantAnswer(t, g, "d:1#p@d:2", false)
	if got := g.view.policy.Warnings(); len(got) != 2 || !strings.HasPrefix(got.Error(), "schema.zed:2:19: no subject type of `r`") {
		t.Errorf("got the warnings %v, want one for each arrow", got)
	}
}

func TestAMistakeInTheSchemaBringsNoneForEachLine(t *testing.T) {
	wantMistakes(t, "definition d { relation r: ^usr }", func(text string) error { _, err := load(text, "d:1#r@user:1"); return err }, "`usr`")
}

func FuzzSchema(f *testing.F) {
	f.Add(driveSchema)
	f.Add(everySpelling)
	f.Add("use x caveat c(a int) { a } definition d { relation r: d with c permission p = p - (r.all(p) & nil")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := load(text, "")
		if err != nil {
			for _, mistake := range errorsOf(t, err) {
				if at := mistake.Position; at.Line < 1 || at.Column < 1 || at.Line > strings.Count(text, "\n")+1 {
					t.Errorf("got %v, want a place in the file", mistake)
				}
			}
			return
		}
		// Whatever loads can be asked, with each object related to itself.
		g := graphOf(t, text, "")
		for _, s := range p.Shapes {
			r := tuple.Relationship{ResourceType: s.ResourceType, ResourceID: "1", Relation: s.Relation, SubjectType: s.SubjectType, SubjectID: "1", SubjectRelation: s.SubjectRelation}
			if s.Wildcard {
				r.SubjectID = "*"
			}
			g.write(r)
		}
		for _, m := range p.ByNumber {
			for subjectType := range p.Definitions {
				q := Query{m.Owner.Name, "1", m.Name, subjectType, "1", "", nil}
				want := checked(g.view.Check(t.Context(), q))
				if ids, err := g.view.Resources(t.Context(), q); verdictOf(len(ids) > 0, err) != want {
					t.Errorf("%+v: the look-up got %q and the error %v, want %v", q, ids, err, want)
				}
			}
		}
	})
}

func errorsOf(t *testing.T, err error) policyfile.Errors {
	mistakes, ok := errors.AsType[policyfile.Errors](err)
	if !ok {
		t.Fatalf("got the %T %v, want policyfile.Errors", err, err)
	}
	return mistakes
}

func FuzzRelationshipLine(f *testing.F) {
	for _, line := range []string{"doc:a#viewer@group:g#member", `doc:"a \" \\"#owner@user:a@b#... // c`, "doc:a#viewer@user:*[x]", `"#@:`} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, text string) {
		// As an id, any text comes back the same; as a line, it keeps its meaning.
		candidates := []tuple.Relationship{{ResourceType: "doc", ResourceID: text, Relation: "viewer", SubjectType: "user", SubjectID: text}, {ResourceType: "doc", ResourceID: text, Relation: "viewer", SubjectType: "group", SubjectID: text, SubjectRelation: "member"}}
		if parsed, err := tuple.ParseRelationship(text); err == nil {
			candidates = append(candidates, parsed)
		}
		for _, want := range candidates {
			if got, err := tuple.ParseRelationship(want.String()); got != want {
				t.Errorf("%s: got %#v and the error %v, want %#v", want, got, err, want)
			}
		}
		if _, err := load(driveSchema, text); err != nil {
			_ = errorsOf(t, err)
		}
	})
}
