package zed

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
	p := must(loadFiles([]policyfile.File{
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

func TestPartialsCannotMultiplyASchemaWithoutBound(t *testing.T) {
	if _, err := load(repeat(100, "partial p%[1]d { ...p%[2]d ...p%[2]d }") + "partial p100 {} definition d { ...p0 }"); err != nil {
		t.Errorf("partials that double: %v", err)
	}
	_, err := load("partial p {" + repeat(1000, "relation r%[1]d: d0") + "}" + repeat(1000, "definition d%[1]d { ...p }"))
	wantError(t, err, "more than 200000 names")
}

func TestAnImportNamesAFileOfTheFolder(t *testing.T) {
	for path, want := range map[string]string{
		`"parts/user.zed"`: "", `'./parts/user.zed'`: "", `"doc.zed"`: "", `"user.zed"`: "no .zed file `app/user.zed`",
		`"relationships.txt"`: "no .zed file", `"../top.zed"`: "or below it", `"/top.zed"`: "or below it", `user`: "in quotes", `"doc.zed`: "in quotes",
	} {
		_, err := loadFiles([]policyfile.File{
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
		wantMistakes(t, marked, func(text string) error { _, err := load(text); return err }, words...)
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

func TestSelfIsAnOperandToCover(t *testing.T) {
	var got []string
	for _, mutant := range must(load("use self definition d { relation r: d  permission p = r + self }")).Mutants() {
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
		if p, err := load(schema); err != nil || len(p.Warnings()) > 0 {
			t.Errorf("%s: got warnings, or the error %v", schema, err)
		}
	}
}

func TestOnlyAnEmptyDefinitionMayBeInTwoFiles(t *testing.T) {
	const empty, full = "definition user {}\n", "definition user { relation boss: user }\n"
	for texts, loads := range map[[2]string]bool{
		{empty, empty}: true, {empty, full}: false, {full, empty}: false, {full, full}: false, {empty + empty, ""}: false,
	} {
		_, err := loadFiles([]policyfile.File{{Path: "a.zed", Text: []byte(texts[0])}, {Path: "b.zed", Text: []byte(texts[1])}})
		if loads != (err == nil) || err != nil && !strings.Contains(err.Error(), "already defined") {
			t.Errorf("%q: got the error %v, want it to load: %v", texts, err, loads)
		}
	}
}

func TestEachMistakeInASchemaHasItsPlace(t *testing.T) {
	check := func(marked string, words ...string) {
		t.Helper()
		wantMistakes(t, "definition user {}\n"+marked, func(text string) error { _, err := load(text); return err }, words...)
	}
	in := func(members string) string { return "definition d {\n\trelation r: user\n\t" + members + "\n}" }
	check(in("permission p = r->a^->b"), "nested arrows")
	check(in("permission p = r.^some(a)"), "`any` or `all`")
	check(in("permission p = r ^r\n permission q = p ^| r"), "found `r`", "found `|`")
	check(in("permission p = r ^– r"), "found `–`")
	check(in("permission p = ^\u200br"), "the invisible character U+200B")
	check(in("/* é */ permission p = r +\n^permission q = (p\n^relation s ^user"), "expected a relation", "expected `)`", "expected `:`")
	check(in("relation s: ^usr | d#^x | user | ^user\npermission p = s->y + ^z"), "`usr`", "`x`", "twice", "`z`")
	check(in("permission ^r = nil")+"\ndefinition ^d {}", "already has `r`, at schema.zed:3:11", "already defined at schema.zed:2:12")
	check(in("permission p = r\npermission q = ^p->p"), "starts at a relation")
	check(in("relation s: d:*\npermission p = ^s->r"), "wildcard")
	check(in("relation ^"+strings.Repeat("s", 65)+": user"), "at most 64")
	check("definition ^"+strings.Repeat("abcdefg/", 16)+"h {}", "at most 128")
	check(in("permission p = "+strings.Repeat("(", 64)+"^(r"), "deeper than 64")
	check("definition d { relation r: user\n^definition e {^", "expected `}` to close `d`", "the end of the file")
	check(in("")+"^/* never", "never closed")
	check("^model\n  schema 1.1\ntype user", "expected `definition`")
}

func TestMeaningIgnoresTheOrderOfAUnionAndNotItsOperator(t *testing.T) {
	meaning := func(rule string) string {
		return must(load("definition d { relation a: d  relation b: d  permission p = "+rule+" }")).Meaning("d", "p")
	}
	if got, want := meaning("b + a"), meaning("a + b"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := meaning("a - b"); got == meaning("a + b") {
		t.Errorf("got %q for an exclusion and for a union", got)
	}
}
