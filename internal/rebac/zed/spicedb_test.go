package zed

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

func wantAccepted(t *testing.T, post spicedbtest.Poster, schema string) {
	t.Helper()
	text := must(must(load(schema)).SpiceDB())
	if refusal := post.Refusal(text); refusal != "" {
		t.Errorf("SpiceDB refused with %s:\n%s", refusal, text)
	}
}

const everyFeature = `use self use expiration use typechecking use partial
partial owned { relation owner: acme/user#... | acme/user with acme/on and expiration }
definition doc { ...owned relation parent: doc with expiration relation banned: acme/user:* with acme/on | doc#owner
	permission view: acme/user = owner + parent.any(view) & parent.all(view) - banned - nil
	permission other = self + parent->gone }
definition acme/user {}
caveat acme/on(flags map<bool>) { flags["a\"b"] // why
	&& true }`

func TestASchemaIsWrittenForSpiceDB(t *testing.T) {
	const want = `use expiration
use self

caveat acme/on(flags map<bool>) {
	flags["a\x22b"] && true
}

definition acme/user {
}

definition doc {
	relation parent: doc with expiration
	relation banned: acme/user:* with acme/on | doc#owner
	permission view = ((owner + parent->view) & parent.all(view)) - (banned + nil)
	permission other = self + parent->gone
	relation owner: acme/user | acme/user with acme/on and expiration
}
`
	for _, schema := range []string{everyFeature, want} {
		if diff := cmp.Diff(want, must(must(load(schema)).SpiceDB())); diff != "" {
			t.Errorf("-want +got:\n%s", diff)
		}
	}
}

// spiceRefusals load here. SpiceDB refuses them at each ^.
var spiceRefusals = [][2]string{
	{"definition ^g {}", "3 to 64"},
	{"definition ^Acme/doc {}", "3 to 64"},
	{"definition doc { relation ^owner_: doc; }", "3 to 64"},
	{"definition doc { relation ^with: doc; }", "keyword"},
	{"definition ^caveat/doc {}", "keyword"},
	{"use expiration\ndefinition doc { relation ^and: doc with expiration; }", "keyword"},
	{"caveat ^c(with bool) { with }", "keyword"},
	{"caveat c(s string) { s == ^'''a''' }", "cannot read"},
	{"definition doc { relation rel: doc; permission view = rel->^x; }", "3 to 64"},
	{"definition doc { permission ^view = (view); }", "another name for itself"},
	{"definition team { relation all: doc:*; relation member: team#all; }\ndefinition doc { relation rel: ^team#member; }", "`team#all`"},
	{"definition doc { relation all: doc:*; relation rel: doc#all; permission view = ^rel->all; }", "`doc#all`"},
}

func TestWhatSpiceDBWouldRefuseHasItsPlace(t *testing.T) {
	for _, c := range spiceRefusals {
		wantMistakes(t, c[0], func(text string) error { _, err := must(load(text)).SpiceDB(); return err }, c[1])
	}
}

func TestSpiceDBAcceptsAndRefusesAsForetold(t *testing.T) {
	post := spicedbtest.StartPoster(t)
	for _, schema := range []string{everyFeature, driveSchema, keywordsAsNames} {
		wantAccepted(t, post, schema)
	}
	for _, c := range spiceRefusals {
		if post.Refusal(strings.ReplaceAll(c[0], "^", "")) == "" {
			t.Errorf("SpiceDB accepts %s", c[0])
		}
	}
}
