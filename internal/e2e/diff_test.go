package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

func (s *site) wantDiff(status int, want string, args ...string) {
	s.t.Helper()
	cmd := s.command(s.t.Context(), binary, append([]string{"diff"}, args...)...)
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status || !strings.Contains(string(output), want) {
		s.t.Errorf("diff %v: got %v and\n%s\nwant status %d and %q", args, err, output, status, want)
	}
}

func TestDiffTellsADifferenceFromAnErrorByItsStatus(t *testing.T) {
	t.Parallel()
	s := newSite(t, nil)
	s.mustRun("init", "old")
	s.mustRun("init", "new")
	s.wantDiff(0, "No one gains or loses", "old", "new")
	s.wantDiff(0, "[]", "old", "new", "--json")
	s.write("new/try.cedar", `forbid (principal, action == Action::"can_create_todo", resource is todo);`)
	s.wantDiff(1, "0 gained, 4 lost, 0 changed", "old", "new")
	s.wantDiff(1, `{"change":"gained"`, "new", "old", "--json")
	s.wantDiff(2, "missing", "old", "missing")
	s.wantDiff(2, "<new>", "old")
	s.wantDiff(2, "DATA_DIR: no database to read", "old", "new", "--live")
	s.write("new/try.cedar", "forbid (")
	s.wantDiff(2, "try.cedar:1", "old", "new")
}

func TestALiveDiffReadsTheDatabaseAndNeverWritesToIt(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		const schema = "definition user {} definition doc { relation owner: user relation guest: user permission view = owner"
		folder := newSite(t, env{"DATABASE_URL": url, "POLICY_DIR": "old"})
		folder.write("old/schema.zed", schema+" }")
		folder.write("old/relationships.txt", "doc:a#owner@user:ann")
		folder.write("new/schema.zed", schema+" + guest }")
		folder.write("new/relationships.txt", "doc:a#owner@user:bob")
		s := folder.start()
		s.relate("doc:a#guest@user:gus")
		const all = `{"relationships":{"resourceType":"doc"}}`
		before := s.ask("/v1/facts/read", all).want(http.StatusOK, "ann", "gus").body

		folder.wantDiff(1, "3 gained, 2 lost, 0 changed", "old", "new")
		folder.wantDiff(1, "Gained: view on 1 doc, for 2 users\n  bob, gus: a", "old", "new", "--live")
		if after := s.ask("/v1/facts/read", all).body; after != before {
			t.Errorf("the facts went from %s to %s", before, after)
		}
	})
}
