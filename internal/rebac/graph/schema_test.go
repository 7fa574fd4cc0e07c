package graph

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

const keywordsAsNames = `caveat expiration(use bool) { use }
caveat größe(n int) { n > 1 }
definition use {}
definition partial {
	relation self: use with expiration | use with größe
	relation expiration: use
	relation and: use
	relation import: partial
	permission typechecking = self + expiration + and + import->self
}`

func TestAFlagChangesOnlyItsOwnFile(t *testing.T) {
	p := must(Load([]policyfile.File{
		{Path: "a.zed", Text: []byte("use self use expiration definition user { permission myself = self }")},
		{Path: "b.zed", Text: []byte(keywordsAsNames + "definition caveat { relation with: use  relation self: use  permission p = with + self }")},
	}))
	if !p.Definitions["user"].ByName["myself"].UsesSelf() || p.Definitions["caveat"].ByName["p"].UsesSelf() {
		t.Error("`self` is not a keyword in just the file that uses it")
	}
	if subject := p.Definitions["partial"].ByName["self"].Subjects[0]; subject.Expires || subject.Caveat == nil {
		t.Errorf("got %+v, want the caveat named expiration", subject)
	}
	_, err := p.SpiceDB()
	wantError(t, err, "b.zed:5:11: SpiceDB takes `self` for a keyword")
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

func TestPartialsCannotMultiplyASchemaWithoutBound(t *testing.T) {
	if _, err := load(repeat(100, "partial p%[1]d { ...p%[2]d ...p%[2]d }")+"partial p100 {} definition d { ...p0 }", ""); err != nil {
		t.Errorf("partials that double: %v", err)
	}
	_, err := load("partial p {"+repeat(1000, "relation r%[1]d: d0")+"}"+repeat(1000, "definition d%[1]d { ...p }"), "")
	wantError(t, err, "more than 200000 names")
}

func TestAnImportNamesAFileOfTheFolder(t *testing.T) {
	for path, want := range map[string]string{
		`"parts/user.zed"`: "", `'./parts/user.zed'`: "", `"doc.zed"`: "", `"user.zed"`: "no .zed file `app/user.zed`",
		`"relationships.txt"`: "no .zed file", `"../top.zed"`: "or below it", `"/top.zed"`: "or below it", `user`: "in quotes", `"doc.zed`: "in quotes",
	} {
		_, err := Load([]policyfile.File{
			{Path: "app/doc.zed", Text: []byte("use import\nimport " + path + "\ndefinition doc { relation owner: user }")},
			{Path: "app/parts/user.zed", Text: []byte("definition user {}")}, {Path: "app/relationships.txt"}, {Path: "top.zed"},
		})
		if (err == nil) != (want == "") || err != nil && (!strings.HasPrefix(err.Error(), "app/doc.zed:2:8: ") || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestEachMistakeInFlagsPartialsAndAnnotationsHasItsPlace(t *testing.T) {
	check := func(marked string, words ...string) {
		t.Helper()
		wantMistakes(t, marked, func(text string) error { _, err := load(text, ""); return err }, words...)
	}
	check("use ^magic", "there are expiration")
	check("definition d {} ^use self", "before the first definition")
	check("definition d { permission p = ^self }", "`use self`")
	check("use self definition d { relation ^self: d }", "nothing else")
	check("definition ^aéa {}", "only the letters")
	check("definition d { ...^p }", "no partial is named `p`")
	check("partial p { ...q } partial q { ...^p } definition d { ...p }", "includes itself")
	check("partial p {} partial ^p {}", "already defined")
	check("partial p { relation ^r: d } definition d { ...p relation r: d }", "already has `r`")

	const annotated = `definition user {} definition bot {} definition team { relation member: user | bot:* | team#member }
		definition d { relation team: team  relation owner: user
		permission fine: user | bot | spare = owner + team->member
		permission %sshort: user = owner - team->member }`
	check(fmt.Sprintf(annotated, ""))
	check("use typechecking "+fmt.Sprintf(annotated, "^"), "type `bot`")
}

func TestAnArrowWithoutATargetWarnsAndHoldsForNobody(t *testing.T) {
	g := graphOf(t, "definition d { relation r: d\npermission p = r->gone + r.all(gone) }", "d:1#r@d:2")
	wantAnswer(t, g, "d:1#p@d:2", false)
	if got := g.view.policy.Warnings(); len(got) != 2 || !strings.HasPrefix(got.Error(), "schema.zed:2:19: no subject type of `r`") {
		t.Errorf("got the warnings %v, want one for each arrow", got)
	}
}

func TestSelfIsAnOperandToCover(t *testing.T) {
	var got []string
	for _, mutant := range must(load("use self definition d { relation r: d  permission p = r + self }", "")).Mutants() {
		got = append(got, mutant.Text)
	}
	if want := "p = r + self, r, self"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestTheManualsSchemasLoad(t *testing.T) {
	blocks := strings.Split(string(must(os.ReadFile("../../../docs/relationships.md"))), "```zed\n")[1:]
	if len(blocks) < 3 {
		t.Errorf("got %d schemas, want at least 3", len(blocks))
	}
	for _, block := range blocks {
		schema, _, _ := strings.Cut(block, "```")
		if p, err := load(schema, ""); err != nil || len(p.Warnings()) > 0 {
			t.Errorf("%s: got warnings, or the error %v", schema, err)
		}
	}
}
