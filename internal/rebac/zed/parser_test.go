package zed

import (
	"strings"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestOnlyParenthesesNestInASchema(t *testing.T) {
	for repeated, want := range map[string]string{"r - ": "", "r & ": "", "r + ": "", "(": "deeper than 64", "r - (": "deeper than 64"} {
		text := "definition user {}\ndefinition doc { relation r: user\npermission p = " + strings.Repeat(repeated, 20_000) + "r }"
		var mistakes policyfile.Errors
		Read([]policyfile.File{{Path: "a.zed", Text: []byte(text)}}, &mistakes)
		err := mistakes.Err()
		if (err == nil) != (want == "") || err != nil && (!strings.HasPrefix(err.Error(), "a.zed:3:") || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q over and over: got %.200v, want %q", repeated, err, want)
		}
	}
}
