package playground

import (
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/internal/tools/diff"
	"github.com/zentodo/zentodo/policies"
)

func demo(t *testing.T) (files folder) {
	t.Helper()
	err := fs.WalkDir(policies.Demo(), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := fs.ReadFile(policies.Demo(), name)
		files = append(files, file{name, string(text)})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestEachStartTeachesWhatItSays(t *testing.T) {
	lessons := map[string]struct {
		live, drafted, breaksCases bool
		reason                     string
		change                     diff.Change
		sentences                  []string
	}{
		"viewers-add": {false, true, true, "viewers-create-todos", diff.Gained, []string{"Beth Smith and Jerry Smith gain can_create_todo on any todo."}},
		"suspend": {true, false, true, "morty-is-suspended", diff.Lost,
			[]string{"Morty Smith loses can_create_todo on any todo.", "Morty Smith loses view on document:house-rules.", "Morty Smith loses any other action on any route, if a Casbin row gives it."}},
		"private-lists": {true, false, false, "todos-are-private", diff.Lost, []string{"Beth Smith loses can_read_todos on any todo, except when "}},
		"amount-limit": {false, false, false, "context.amount is 750", diff.Gained,
			[]string{"Morty Smith and Summer Smith gain can_approve on any expense, when context.amount <= 500."}},
	}
	live := demo(t)
	// One shared todo must not stand for all todos.
	shared := &factCopy{Relationships: []tuple.Stored{{Relationship: tuple.Relationship{ResourceType: "todo", ResourceID: "t", Relation: "editor", SubjectType: "user", SubjectID: beth}}}}
	offered := startsFor(live)
	if len(offered) != len(lessons) {
		t.Errorf("the demo is offered %d starts, want %d", len(offered), len(lessons))
	}
	for _, s := range offered {
		t.Run(s.ID, func(t *testing.T) {
			want := lessons[s.ID]
			got, err := job{Draft: draft{slices.Concat(live, s.Files), s.Question}, Live: live, Facts: shared, Writable: []string{"user"}}.try(t.Context())
			if err != nil || len(got.Problems) > 0 {
				t.Fatalf("got %v and the problems %v, want none", err, got.Problems)
			}
			reason, _ := got.Answer.Context["reason"].(string)
			if *got.LiveAnswer.Decision != want.live || *got.Answer.Decision != want.drafted || !strings.Contains(reason, want.reason) {
				t.Errorf("got %v live and %v drafted (%s), want %+v", *got.LiveAnswer.Decision, *got.Answer.Decision, reason, want)
			}
			if len(got.Cases.Failed) > 0 != want.breaksCases {
				t.Errorf("got the failed cases %v, want some: %v", got.Cases.Failed, want.breaksCases)
			}
			for _, sentence := range want.sentences {
				if !slices.ContainsFunc(got.Changes.Groups, func(g diff.Sentence) bool { return strings.HasPrefix(g.Text, sentence) }) {
					t.Errorf("got the changes %v, want %q", got.Changes.Groups, sentence)
				}
			}
			if slices.ContainsFunc(got.Changes.Groups, func(g diff.Sentence) bool { return g.Change != want.change }) {
				t.Errorf("got the changes %v, want all %s", got.Changes.Groups, want.change)
			}
			if line := strings.Split(s.Files[0].Text, "\n")[s.Line-1]; s.File != s.Files[0].Path || !strings.HasPrefix(line, "@id") {
				t.Errorf("it points at %q in %s, want its rule", line, s.File)
			}
		})
	}
}

func TestStartsAreOfferedOnlyWhereTheyFit(t *testing.T) {
	for name, c := range map[string]struct {
		live folder
		want int
	}{
		"another policy":      {folder{{"a.cedar", "permit (principal, action, resource);"}}, 0},
		"a Cedar schema":      {append(demo(t), file{"todo.cedarschema", "entity user;"}), 0},
		"one that is adopted": {append(demo(t), starts[0].Files...), len(starts) - 1},
	} {
		if got := len(startsFor(c.live)); got != c.want {
			t.Errorf("%s: got %d starts, want %d", name, got, c.want)
		}
	}
}
