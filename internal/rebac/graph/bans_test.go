package graph

import (
	"slices"
	"strings"
	"testing"
)

func TestWhatCanDenyIsFollowedThroughSetsAndArrows(t *testing.T) {
	for rule, want := range map[string]string{
		"a + b & parent->c": "",
		"a - b":             "doc#b@group#member doc#b@user:* group#member@user",
		"b - (a - c)":       "doc#a@user",
		"b - parent->c":     "doc#c@user doc#parent@doc",
		"b - other":         "doc#a@user doc#c@user",
		"parent.all(c)":     "doc#parent@doc",
		"a - parent->view":  "doc#a@user doc#parent@doc",
	} {
		p := must(load(`definition user {} definition group { relation member: user }
			definition doc {
				relation a: user relation b: user:* | group#member relation c: user relation parent: doc
				permission other = a & c
				permission view = `+rule+`
			}`, ""))
		got := must(New(p, p.Relationships()).Reconcile(p, nil, Notes{})).Notes.Denying
		if !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s: got %q, want %q", rule, got, want)
		}
	}
}
