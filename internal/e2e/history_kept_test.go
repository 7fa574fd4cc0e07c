package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
)

func (s *server) changes(query string) pdp.History {
	s.t.Helper()
	return decode[pdp.History](s.ask("/v1/facts/history", query).want(200))
}

func afterZookie(zookie string) string { return fmt.Sprintf(`{"after":%q}`, zookie) }

func TestTheTodoRoutesRecordTheirCallerAsTheActor(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := teamSite(t, url).start()
		rick := s.token("rick")
		path := "/todos/" + s.addTodo(rick, "shared").ID
		for _, c := range []struct{ method, path, body, want string }{
			{"PUT", path + toBeth, "", "added"},
			{"DELETE", path + toBeth, "", "removed"},
			{"PUT", path + toBeth, "", "added"},
			{"DELETE", path, "", "removed"},
			{"PUT", "/users/ann", viewer, "added"},
			{"POST", "/user-resets", `{"id":"ann"}`, "removed"},
		} {
			before := s.changes("{}").Zookie
			s.call(c.method, c.path, rick, c.body, "X-Request-ID", "r1").want(200)
			var got []string
			for _, entry := range s.changes(afterZookie(before)).Changes {
				got = append(got, fmt.Sprint(entry.Change, " ", entry.Actor, " ", entry.RequestID))
			}
			if diff := cmp.Diff([]string{c.want + " &{user " + rickPID + "} r1"}, got); diff != "" {
				t.Errorf("%s %s (-want +got):\n%s", c.method, c.path, diff)
			}
		}
	})
}

func TestHistoryMovesButCannotBeFollowedAcrossTheMove(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		first, zookie := exported(t)
		want := first.changes("{}")
		there := first.with(env{"DATABASE_URL": url})
		there.mustRun("import", "all.jsonl")
		s := there.start()

		moved := s.changes("{}")
		if len(want.Changes) != 4 || len(moved.Changes) != 5 {
			t.Fatalf("got %+v, want a load, two grants, a revocation and the import", moved.Changes)
		}
		if diff := cmp.Diff(want.Changes, moved.Changes[:len(want.Changes)]); diff != "" {
			t.Errorf("(-before +after):\n%s", diff)
		}
		arrival := moved.Changes[len(want.Changes)]
		if arrival.Source != "import" || arrival.Counts["relationships"] == 0 {
			t.Errorf("got the last entry %+v, want the import with its counts", arrival)
		}
		s.ask("/v1/facts/history", afterZookie(zookie)).want(410)
		s.ask("/v1/facts/history", afterZookie(want.Zookie)).want(410)

		s.relate("doc:api#viewer@user:carl")
		for _, zookie := range []string{arrival.Zookie, moved.Zookie} {
			if got := s.changes(afterZookie(zookie)).Changes; len(got) != 1 || got[0].Relationship.SubjectID != "carl" {
				t.Errorf("got %+v after the import, want carl's grant alone", got)
			}
		}
		if got := s.changes(`{"object":{"type":"doc","id":"api"}}`).Changes; len(got) != 3 || got[2].Relationship.SubjectID != "carl" {
			t.Errorf("got %+v, want two moved entries and then carl's grant", got)
		}
	})
}

// A release of format 8 advances the head, and touches neither table of the history.
func TestAWriteOfAnEarlierReleaseIsAGapThatTheHistoryAdmits(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		s := contractSite(t, env{"DATABASE_URL": url}).start()
		before := s.relate("doc:a#viewer@user:ann")
		databasetest.Execute(t, url, "CREATE TABLE span_before AS SELECT * FROM zentodo_history_span")
		banned := s.relate("doc:a#banned@user:ann")
		databasetest.Execute(t, url, `DELETE FROM zentodo_history WHERE revision > (SELECT revision FROM span_before);
			DELETE FROM zentodo_history_span; INSERT INTO zentodo_history_span SELECT * FROM span_before`)

		s.ask("/v1/facts/history", afterZookie(before)).want(410)
		s.relate("doc:a#viewer@user:bob")
		s.ask("/v1/facts/history", afterZookie(before)).want(410)
		s.wantOnDoc("ann", "view", "a", false)
		for query, want := range map[string]string{afterZookie(banned): "bob", `{"object":{"type":"doc","id":"a"}}`: "ann bob"} {
			var got []string
			for _, entry := range s.changes(query).Changes {
				got = append(got, entry.Relationship.SubjectID)
			}
			if strings.Join(got, " ") != want {
				t.Errorf("%s: got the grants of %q, want those of %s", query, got, want)
			}
		}
	})
}
