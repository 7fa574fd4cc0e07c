package cases

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/zentodo/zentodo/pdp"
)

func TestCasesBringTermsAndCannotContradictEachOther(t *testing.T) {
	const line = "doc:d#view@user:ann[expiration:2999-01-01T00:00:00Z]"
	builtin, err := pdp.New(t.Context(), pdp.Config{Policies: fstest.MapFS{
		"s.zed": {Data: []byte("use expiration\ndefinition user {} definition doc { relation view: user | user with expiration }")},
	}})
	if err != nil {
		t.Fatal(err)
	}
	var all []Case
	for _, given := range []string{line, line, "doc:d#view@user:ann"} {
		c, err := parseCase([]byte(`{"request":{"subject":{"type":"user","id":"ann"},"action":{"name":"view"},"resource":{"type":"doc","id":"d"}},
			"expected":true,"relationships":["`+given+`"]}`), false)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, c)
	}
	if mistakes := Give(t.Context(), builtin, all); len(mistakes) != 1 || !strings.Contains(mistakes.Err().Error(), "given twice") {
		t.Errorf("got the mistakes %v, want one for the last case", mistakes)
	}
	found, err := builtin.ReadFacts(t.Context(), pdp.FactQuery{Relationships: &pdp.Selection{}})
	if err != nil || len(found.Relationships) != 1 || found.Relationships[0].String() != line {
		t.Errorf("got %v and the error %v, want %s", found.Relationships, err, line)
	}
}
