package engine

import (
	"testing"

	"github.com/zentodo/zentodo/authzen"
)

func FuzzPageToken(f *testing.F) {
	start := Cursor{question: &authzen.Search{Subject: authzen.Subject{Type: "user", ID: "ann"}}, kind: "action"}
	good, _ := start.token()
	f.Add(good, uint16(2))
	f.Add("AQAC", uint16(0))
	f.Fuzz(func(t *testing.T, text string, limit uint16) {
		if at := start; at.parse(text) == nil {
			if again, _ := at.token(); again != text {
				t.Errorf("%q was accepted, but its cursor's token is %q", text, again)
			}
		}
		got, want := start, start
		want.after, want.limit = text, int(limit)
		token, _ := want.token()
		if err := got.parse(token); err != nil || got != want {
			t.Errorf("got %v and error %v, want %v", got, err, want)
		}
	})
}
