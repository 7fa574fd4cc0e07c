package diff

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestWhatDependsOnContextIsChangedAndNeverSilent(t *testing.T) {
	// With many documents, a look-up takes the place of the checks.
	for _, others := range []int{0, 2 * maxChecks} {
		old := files{
			"schema.zed": `caveat small(size int) { size < 10 }
				definition user {}
				definition doc {
					relation reader: user | user with small
					permission read = reader
				}`,
			"relationships.txt": "doc:plan#reader@user:ann[small]\ndoc:plan#reader@user:bob[small:{\"size\":5}]",
			"rules.cedar":       `permit (principal is user, action == Action::"print", resource is note) unless { principal in doc::"plan".reader };`,
		}
		for i := range others {
			old = old.plus("relationships.txt", fmt.Sprintf("doc:%d#reader@user:cy", i))
		}
		for name, c := range map[string]struct {
			next files
			want string
		}{
			"no edit":        {old, ""},
			"a wider caveat": {old.replacing("schema.zed", "< 10", "< 20"), "changed ann print, changed ann read"},
			"a tighter one":  {old.replacing("schema.zed", "< 10", "< 2"), "changed ann print, changed ann read, gained bob print, lost bob read"},
			"no caveat":      {old.replacing("relationships.txt", "ann[small]", "ann"), "changed ann print, changed ann read"},
			"no relation":    {old.replacing("relationships.txt", "user:ann[small]", "user:bob[small:{\"size\":5}]"), "changed ann print, changed ann read"},
		} {
			var got []string
			for _, l := range listed(t, old, c.next) {
				if l.Action != "reader" && l.Subject.ID != "" {
					got = append(got, fmt.Sprint(l.Change, " ", l.Subject.ID, " ", l.Action))
				}
			}
			if slices.Sort(got); strings.Join(got, ", ") != c.want {
				t.Errorf("%s, with %d other documents: got %q, want %q", name, others, got, c.want)
			}
		}
	}
}

func TestAnExpiryThatMovesIsChangedBeforeItIsDue(t *testing.T) {
	const ban = "doc:plan#banned@user:ann"
	with := func(line string) files {
		return files{"relationships.txt": line, "schema.zed": `use expiration
			definition user {}
			definition doc { relation banned: user | user with expiration }`}
	}
	forGood, long, short := with(ban), with(ban+"[expiration:2200-01-01T00:00:00Z]"), with(ban+"[expiration:2100-01-01T00:00:00Z]")
	for _, pair := range [][2]files{{forGood, long}, {long, short}, {short, forGood}} {
		got := listed(t, pair[0], pair[1])
		if len(got) != 1 || got[0].Change != Changed || got[0].Before != pair[0]["relationships.txt"] || got[0].After != pair[1]["relationships.txt"] {
			t.Errorf("from %s to %s: got %+v, want one change with both lines", pair[0]["relationships.txt"], pair[1]["relationships.txt"], got)
		}
	}
}
