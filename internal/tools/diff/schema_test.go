package diff

import (
	"strings"
	"testing"
)

func TestAnEditedCaveatExpressionIsShown(t *testing.T) {
	for line, want := range map[string]string{
		`doc:a#reader@user:ann[above:{"n":2}]`: "Lost: view on 1 doc, for 1 user\n  ann: a",
		`doc:a#reader@user:ann[above]`:         "Changed: view",
	} {
		old := files{
			"schema.zed": `caveat above(n int) { n > 1 }
				definition user {} definition doc { relation reader: user with above permission view = reader }`,
			"relationships.txt": line,
		}
		if got := summarize(t, old, old.replacing("schema.zed", "n > 1", "n > 2")).String(); !strings.Contains(got, want) {
			t.Errorf("%s: want %q in\n%s", line, want, got)
		}
		if same := summarize(t, old, old); same.Differs() {
			t.Errorf("%s: got, without an edit,\n%s", line, same)
		}
	}
}
