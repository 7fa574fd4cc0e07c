package cases

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/internal/tools/wire"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

var story = map[string]string{
	"s.zed": "use expiration\ndefinition user {}\ndefinition doc { relation read: user | user with expiration }",
	"a.cedar": "forbid (principal, action, resource is doc) when { principal has suspended && principal.suspended };\n" +
		`permit (principal in team::"all", action, resource is doc);`,
	"user.json":         `[{"id": "sue", "suspended": true}]`,
	"relationships.txt": "doc:1#read@user:sue\ndoc:1#read@user:old[expiration:2020-01-01T00:00:00Z]",
}

// with adds members to a case.
func with(members, c string) string { return "{" + members + ", " + c[1:] }

func reads(who string, allowed bool) string {
	return strings.ReplaceAll(reading(who, "", allowed), "\n", "")
}

func listOf(cases ...string) string { return `{"evaluation": [` + strings.Join(cases, ",\n") + "]}" }

func filesOf(texts ...string) (files []policyfile.File) {
	for i, text := range texts {
		files = append(files, policyfile.File{Path: fmt.Sprintf("%c.json", 'a'+i), Text: []byte(text)})
	}
	return files
}

func storyPDP(t *testing.T) (*pdp.PDP, *wire.PDP) {
	t.Helper()
	folder := fstest.MapFS{}
	for name, text := range story {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: folder, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	target, err := wire.Connect(t.Context(), wire.InMemory(&Recorder{PDP: builtin}, nil))
	if err != nil {
		t.Fatal(err)
	}
	return builtin, target
}

// tell runs files of cases on the story's policy.
func tell(t *testing.T, texts ...string) ([]Result, error) {
	t.Helper()
	builtin, target := storyPDP(t)
	found, _, err := Parse(filesOf(texts...))
	if err != nil {
		return nil, err
	}
	err = Give(builtin, found).Err()
	return slices.Collect(Run(t.Context(), target, found)), err
}

func TestAGivenHoldsForItsOwnCaseOrFileAlone(t *testing.T) {
	const until2030 = `"relationships": ["doc:1#read@user:bob[expiration:2030-01-01T00:00:00Z]"]`
	readers := func(ids ...string) string {
		return `{"request": {"subject": {"type": "user"}, "action": {"name": "read"}, "resource": {"type": "doc", "id": "1"}},
			"expected": {"results": [{"type": "user", "id": "` + strings.Join(ids, `"}, {"type": "user", "id": "`) + `"}]}}`
	}
	results, err := tell(t,
		listOf(
			reads("ann", false),
			with(`"given": {"relationships": ["doc:1#read@user:ann"]}`, reads("ann", true)),
			with(`"given": {"relationships": ["doc:1#read@user:zed"]}`, reads("ann", false)),
			with(`"given": {"entities": [{"type": "user", "id": "sue"}]}`, reads("sue", true)),
			reads("sue", false),
			with(`"given": {"entities": [{"type": "user", "id": "ann", "parents": [{"type": "team", "id": "eng"}]},
				{"type": "team", "id": "eng", "parents": [{"type": "team", "id": "all"}]}]}`, reads("ann", true)),
			with(`"given": {"now": "2019-12-31T23:59:59Z"}`, reads("old", true)),
			with(`"given": {"now": "2020-01-01T01:00:00+01:00"}`, reads("old", false)),
			with(`"given": {"now": "2019-01-01T00:00:00Z"}`, readers("old", "pat", "shared")),
			readers("shared"),
		),
		`{"evaluation": [`+strings.Join([]string{
			reads("bob", false),
			with(`"given": {"entities": [{"type": "user", "id": "x"}], "relationships": ["doc:2#read@user:x"]}`, reads("bob", false)),
			with(`"given": {"now": "2029-01-01T00:00:00Z"}`, reads("bob", true)),
			with(`"given": {"relationships": ["doc:1#read@user:bob"]}`, reads("bob", true)),
			reads("bob", false),
		}, ",")+`], "given": {"now": "2031-01-01T00:00:00Z", `+until2030+`}}`,
		listOf(with(`"relationships": ["doc:1#read@user:shared", "doc:1#read@user:pat[expiration:2020-01-01T00:00:00Z]"]`, reads("bob", false))),
	)
	if err != nil || len(results) != 16 {
		t.Fatalf("got %d results and the error %v, want 16", len(results), err)
	}
	for i, r := range results {
		if r.Status != Passed {
			t.Errorf("case %d is %s: %s", i+1, r.Status, r.Brief())
		}
	}
}

func TestAMistakeInAGivenIsAnErrorWithItsPosition(t *testing.T) {
	// In each, ^ stands where the mistake is.
	for given, want := range map[string]string{
		`^[]`:                                    `"given" is an object`,
		`^null`:                                  `"given" is an object`,
		`{^"relationship": []}`:                  `unknown key "relationship"`,
		`{"relationships": ^"doc:1"}`:            `is an array of lines`,
		`{"relationships": [^{}]}`:               `is an array of lines`,
		`{"relationships": [^"doc:1#read"]}`:     `the relationship "doc:1#read"`,
		`{"relationships": [^"doc:1#x@user:a"]}`: `cannot be given`,
		`{"relationships": ["doc:1#read@user:a", ^"doc:1#read@user:a[expiration:2030-01-01T00:00:00Z]"]}`: `given twice`,
		`{"now": ^"2027-01-01"}`:                                                    `with its zone`,
		`{"now": ^1800000000}`:                                                      `with its zone`,
		`{"now": ^"2999-01-01T00:00:00Z"}`:                                          `1970 to 2261`,
		`{"entities": [^{"type": "user"}]}`:                                         `an entity has`,
		`{"entities": [{"type": "user", "id": ^1}]}`:                                `in quotes`,
		`{"entities": [{"type": "user", "id": "a", ^"suspended": true}]}`:           `unknown key "suspended"`,
		`{"entities": [{"type": "user", "id": "a", "parents": [^"all"]}]}`:          `a parent is`,
		`{"entities": [^{"type": "Action", "id": "a"}]}`:                            `part of the policy`,
		`{"entities": [^{"type": "doc", "id": "1", "properties": {"read": 1}}]}`:    `write a relationship`,
		`{"entities": [{"type": "user", "id": "a"}, ^{"type": "user", "id": "a"}]}`: `twice`,
	} {
		member := `"given": ` + given
		for _, marked := range []string{listOf(with(member, reads("ann", false))), with(member, listOf(reads("ann", false)))} {
			_, err := tell(t, strings.Replace(marked, "^", "", 1))
			at := fmt.Sprintf("a.json:1:%d: ", strings.Index(marked, "^")+1)
			if got := fmt.Sprint(err); !strings.HasPrefix(got, at) || !strings.Contains(got, want) || strings.Contains(got, "\n") {
				t.Errorf("%s: got %s, want one mistake with %q and %q", marked, got, at, want)
			}
		}
	}
}

func TestSharedRelationshipsCannotContradictEachOther(t *testing.T) {
	sharing := func(terms string) string {
		return with(`"relationships": ["doc:1#read@user:ann`+terms+`"]`, reads("ann", true))
	}
	const expiry = "[expiration:2999-01-01T00:00:00Z]"
	_, err := tell(t, listOf(sharing(expiry), sharing(expiry), sharing("")))
	if got := fmt.Sprint(err); !strings.HasPrefix(got, "a.json:3:20: doc:1#read@user:ann is given twice") {
		t.Errorf("got %s, want a mistake in the last case", got)
	}
}

func TestAnotherKeyOfACaseIsAWarning(t *testing.T) {
	c := reads("ann", false)
	found, warnings, err := Parse(filesOf(listOf(c, with(`"entities": []`, c), with(`"now": 1`, c), with(`"relationship": []`, c),
		with(`"description": null, "relationships": null, "given": {}`, c))))
	want := `a.json:2:2: the key "entities" of this case is ignored; put it inside "given"
a.json:3:2: the key "now" of this case is ignored; put it inside "given"
a.json:4:2: the key "relationship" of this case is ignored; did you mean "relationships"?`
	if err != nil || len(found) != 5 || warnings.Error() != want {
		t.Errorf("got %d cases, the error %v and\n%v\nwant 5 and\n%s", len(found), err, warnings, want)
	}
}

func TestANearMissInAGivenEntityIsAWarning(t *testing.T) {
	builtin, _ := storyPDP(t)
	for entity, meant := range map[string]string{
		`"type": "User"`: `"user"`,
		`"type": "user", "properties": {"Suspended": true}`:          `"suspended"`,
		`"type": "user", "parents": [{"type": "team", "id": "All"}]`: `"all"`,
		`"type": "user", "parents": [{"type": "Team", "id": "all"}]`: `team`,
	} {
		files := filesOf(listOf(with(`"given": {"entities": [{"id": "ann", `+entity+`}]}`, reads("ann", false))))
		found, _, err := Parse(files)
		got := slices.Concat(Give(builtin, found).Warnings, builtin.CaseWarnings(files))
		if err != nil || len(got) != 1 || !strings.Contains(got[0].Message, meant) {
			t.Errorf("%s: got %q and the error %v, want one warning with %s", entity, got, err, meant)
		}
	}
}

func TestACaseNeverRunsWithoutItsSetUp(t *testing.T) {
	_, server := storyPDP(t)
	c := reads("ann", false)
	found, _, err := Parse(filesOf(
		listOf(c, with(`"given": {"now": "2027-01-01T00:00:00Z"}`, c), with(`"given": {"entities": [{"type": "a", "id": "b"}]}`, c), with(`"relationships": ["doc:1#read@user:b"]`, c)),
		with(`"given": {"relationships": ["doc:1#read@user:b"]}`, listOf(c))))
	var got []Status
	for r := range Run(t.Context(), server, found) {
		got = append(got, r.Status)
	}
	if want := []Status{Passed, Skipped, Skipped, Skipped, Skipped}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and the error %v, want %v", got, err, want)
	}
}

func TestCoverageAsksEachCaseOnItsOwnFacts(t *testing.T) {
	files := map[string]string{
		"a.zed":   "use expiration\ndefinition user {}\ndefinition doc { relation a: user with expiration relation b: user\npermission read = a + b }",
		"a.cedar": "forbid (principal, action, resource is doc) when { principal has out };",
	}
	const then = `"now": "2019-01-01T00:00:00Z", "relationships": ["doc:1#a@user:ann[expiration:2020-01-01T00:00:00Z]"]`
	got := coverageOf(t, folderOf(files, "evaluation", reads("ann", false), with(`"given": {`+then+`}`, reads("ann", true)),
		with(`"given": {"entities": [{"type": "user", "id": "ann", "properties": {"out": true}}], `+then+`}`, reads("ann", false))))
	if want := "a.zed:4: operand of doc#read: b\n1 of "; !strings.HasPrefix(got, want) {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func BenchmarkAThousandCasesWithAGivenEach(b *testing.B) {
	var all []string
	for i := range 1000 {
		given := fmt.Sprintf(`"given": {"entities": [{"type": "user", "id": "u%d"}], "relationships": ["doc:1#read@user:u%[1]d"], "now": "2027-01-01T00:00:00Z"}`, i)
		all = append(all, with(given, reads(fmt.Sprint("u", i), true)))
	}
	for b.Loop() {
		coverageOf(b, folderOf(story, "evaluation", all...))
	}
}
