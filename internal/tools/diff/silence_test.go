package diff

import (
	"strings"
	"testing"
)

func TestAnEditIsShownThoughItLeadsToNoStoredSubject(t *testing.T) {
	everyParent := files{
		"schema.zed": `definition user {} definition folder { relation reader: user }
			definition doc { relation parent: folder permission view = parent.all(reader) }`,
		"relationships.txt": "doc:a#parent@folder:x\nfolder:x#reader@user:ann",
	}
	emptyParent := everyParent.plus("relationships.txt", "doc:a#parent@folder:empty")
	shared := files{"schema.zed": "definition user {} definition todo { relation editor: user }", "relationships.txt": "todo:1#editor@user:ann"}
	deleting := func(test string) files {
		return shared.with("a.cedar", `permit (principal is user, action == Action::"delete", resource is todo) when { `+test+" };")
	}
	for _, c := range []struct {
		name      string
		old, next files
		want      string
	}{
		{"an empty parent comes", everyParent, emptyParent, "Lost: view on 1 doc, for 1 user\n  ann: a"},
		{"an empty parent goes", emptyParent, everyParent, "Gained: view on 1 doc, for 1 user\n  ann: a"},
		{"an owner from the request", shared, deleting("resource.ownerID == principal.id"), "Gained: delete on any todo, for any user\n    before: never\n    after:  ownerID == principal.id"},
		{"a role from a token", deleting(`principal.roles.contains("admin")`), shared, "Lost: delete on any todo, for any user"},
	} {
		if got := summarize(t, c.old, c.next).String(); !strings.Contains(got, c.want) {
			t.Errorf("%s: want %q in\n%s", c.name, c.want, got)
		}
	}
}

func TestAFileThatIsNotReadIsNamed(t *testing.T) {
	old := files{"a.cedar": editorsDelete}
	next := old.with("b.ceder", "forbid (principal, action, resource);")
	if got := summarize(t, old, next).String(); !strings.Contains(got, "Note: new/b.ceder: looks like policy, but is not read") {
		t.Errorf("got\n%s", got)
	}
	if notes := summarize(t, next, next).Notes; len(notes) > 0 {
		t.Errorf("got %q for a file that both have", notes)
	}
}

func TestTwoFoldersWithoutPolicyAreAnError(t *testing.T) {
	none := files{"README.md": "The policy is elsewhere."}
	if _, err := Summarize(t.Context(), between(none, none)); err == nil || err.Error() != "neither old nor new has a policy file" {
		t.Errorf("got %v", err)
	}
	if !summarize(t, none, files{"a.cedar": editorsDelete}).Differs() {
		t.Error("a first policy shows nothing")
	}
}
