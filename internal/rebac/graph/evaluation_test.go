package graph

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const termsSchema = modelPreamble + `definition doc {
	relation reader: user | user with lit | user with roomy | user with expiration
	relation banned: user
	permission read = reader - banned
	permission own = self
}`

func TestARelationshipStopsCountingAtItsMomentAndALentViewKeepsItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := graphOf(t, termsSchema, "doc:a#reader@user:ann[expiration:"+time.Now().Add(time.Hour).Format(time.RFC3339)+"]")
		time.Sleep(time.Hour - time.Nanosecond)
		lent := &holder{g.view.Lend()}
		defer lent.view.Return()
		wantAnswer(t, g, "doc:a#read@user:ann", true)
		time.Sleep(time.Nanosecond)
		wantAnswer(t, g, "doc:a#read@user:ann", false)
		wantAnswer(t, lent, "doc:a#read@user:ann", true)
		if g.view.Mentions("user", "ann") || !lent.view.Mentions("user", "ann") {
			t.Error("want ann mentioned until the moment, and not from then on")
		}
	})
}

func TestAnExplanationNamesTheTermsThatDecided(t *testing.T) {
	g := graphOf(t, termsSchema, `doc:a#reader@user:ann[lit:{"on":true}]
		doc:a#reader@user:bob[lit:{"on":false}]
		doc:a#reader@user:cy[roomy]
		doc:a#reader@user:di[expiration:2001-01-01T00:00:00Z]
		doc:a#reader@user:ed[lit]
		doc:a#banned@user:ed`)
	for line, want := range map[string]string{
		"doc:a#read@user:ann": `through doc:a#reader@user:ann[lit:{"on":true}].`,
		"doc:a#read@user:bob": `The caveat of doc:a#reader@user:bob[lit:{"on":false}] does not hold.`,
		"doc:a#read@user:cy":  "depends on open, room, which the context lacks; see doc:a#reader@user:cy[roomy].",
		"doc:a#read@user:di":  "doc:a#reader@user:di[expiration:2001-01-01T00:00:00Z] has expired.",
		"doc:a#read@user:ed":  "by doc:a#banned@user:ed.",
		"doc:b#own@doc:b":     "through `self`.",
	} {
		if got := fmt.Sprint(must(g.view.Decide(t.Context(), requestOf(line), true)).Context["reason"]); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %q, want it to end in %q", line, got, want)
		}
	}
}
