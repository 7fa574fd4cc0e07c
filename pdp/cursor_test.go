package pdp

import (
	"testing"

	"github.com/zentodo/zentodo/authzen"
)

func FuzzPageToken(f *testing.F) {
	question := authzen.Search{Target: authzen.Actions, Subject: authzen.Subject{Type: "user", ID: "ann"}}
	good, _ := cursor{after: "b", limit: 2}.token(question)
	f.Add(good, uint16(2))
	f.Add("AQAC", uint16(0))
	f.Fuzz(func(t *testing.T, text string, limit uint16) {
		if at, err := parseToken(text, question); err == nil {
			if again, _ := at.token(question); again != text {
				t.Errorf("%q was accepted, but its cursor's token is %q", text, again)
			}
		}
		want := cursor{after: text, limit: int(limit)}
		token, _ := want.token(question)
		if got, err := parseToken(token, question); err != nil || got != want {
			t.Errorf("got %v and error %v, want %v", got, err, want)
		}
	})
}
