package diff

import "testing"

func TestASentenceSaysWhoAndWhen(t *testing.T) {
	ann := Members{Type: "user", Count: 1, First: []Member{{ID: "1", Name: "Ann\n"}}}
	many := Members{Type: "user", Count: 9, First: []Member{{ID: "bo"}, {ID: "2", Email: "cy@example.com"}}}
	docs := Members{Type: "doc", Count: 2, First: []Member{{ID: "a"}, {ID: "b"}}}
	anyUser, anyDoc := Members{Type: "user"}, Members{Type: "doc"}
	for _, c := range []struct {
		change Change
		casbin bool
		group  Group
		want   string
	}{
		{Gained, false, Group{ann, docs, "", ""}, `Ann\n gains read on doc:a and doc:b.`},
		{Lost, false, Group{many, anyDoc, "always", "never"}, "bo, cy@example.com and 7 more lose read on any doc."},
		{Gained, false, Group{anyUser, anyDoc, "never", "x"}, "Any user gains read on any doc, when x."},
		{Gained, false, Group{anyUser, anyDoc, "x", "always"}, "Any user gains read on any doc, no longer only when x."},
		{Lost, false, Group{anyUser, anyDoc, "x", "never"}, "Any user loses read on any doc, which was allowed when x."},
		{Lost, false, Group{anyUser, anyDoc, "always", "x"}, "Any user loses read on any doc, except when x."},
		{Changed, false, Group{anyUser, anyDoc, "x", "y"}, "Any user gets other answers to read on any doc: it was allowed when x, and now when y."},
		{Gained, true, Group{After: "p, a"}, "The Casbin files for doc add: p, a"},
		{Lost, true, Group{Before: "p, a"}, "The Casbin files for doc drop: p, a"},
	} {
		summary := Summary{Sections: []*Section{{Change: c.change, Action: "read", Casbin: c.casbin, Resources: anyDoc, Groups: []*Group{&c.group, &c.group}}}}
		if got, whole := summary.Sentences(1); len(got) != 1 || got[0] != (Sentence{c.change, c.want}) || whole {
			t.Errorf("got %q (whole: %v), want only %q", got, whole, c.want)
		} else if _, whole := summary.Sentences(2); !whole {
			t.Error("two sentences of two are not whole")
		}
	}
}
