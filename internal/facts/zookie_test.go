package facts

import (
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

func TestOnlyOurOwnZookieFromTheFutureIsRefused(t *testing.T) {
	k, err := Open(t.Context(), nil, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	old := k.Current()
	owner := tuple.Relationship{ResourceType: "doc", ResourceID: "d", Relation: "owner", SubjectType: "user", SubjectID: "ann"}
	latest, err := k.Write(t.Context(), func(*State) (Edit, error) {
		return Edit{Change: Change{Change: tuple.Change{Add: []tuple.Stored{{Relationship: owner}}}}}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	origin := old.Version.Origin
	for _, zookie := range []string{"", old.Zookie, latest, "GgkKBzkxNy45MTc=", "?", Version{Origin: origin + 1, Revision: 99}.Zookie()} {
		if s, err := k.Latest(t.Context(), zookie); err != nil || s.Zookie != latest {
			t.Errorf("zookie %q: got %+v and the error %v, want the latest state", zookie, s, err)
		}
	}
	if _, err := k.Latest(t.Context(), Version{Origin: origin, Revision: 2}.Zookie()); err == nil || !strings.Contains(err.Error(), "from the future") {
		t.Errorf("got the error %v, want one about the future", err)
	}
}

func FuzzZookie(f *testing.F) {
	f.Add("GgkKBzkxNy45MTc=", int64(0), uint64(0))
	f.Add("ejEAAAAAAAAABwAAAAAAAAAJ", int64(7), uint64(1<<63))
	f.Add("ejEAAAAAAAAABwAA\n\n\n\nAAAJ", int64(7), uint64(1))
	f.Fuzz(func(t *testing.T, text string, origin int64, revision uint64) {
		if got := parseZookie(text); got.given && !strings.HasPrefix(got.Zookie(), text) {
			t.Errorf("got %+v from %q, which we never wrote", got, text)
		}
		version := Version{Origin: origin, Revision: revision, Stamp: ^origin}
		got := parseZookie(version.Zookie())
		if got.Version != version || !got.concerns(version) || got.concerns(Version{Origin: ^origin}) {
			t.Errorf("%s: got %+v, want %+v", version.Zookie(), got, version)
		}
	})
}
