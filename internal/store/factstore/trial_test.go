package factstore

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/store/database"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp/rebac"
)

func viewerLines(users string) (lines []string) {
	for user := range strings.FieldsSeq(users) {
		lines = append(lines, "doc:d#viewer@user:"+user)
	}
	return lines
}

func TestATrialAnswersAsIfInstalledAndChangesNothing(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		live := start(t, url, viewerLines("gone")...)
		live.revoke("gone")
		live.install(viewerLines("both old revoked")...)
		live.revoke("revoked")
		live.grant("api")
		revision := live.Revision()

		db := must(database.OpenToRead(t.Context(), url))
		defer db.Close()
		trial := server{t: t, Graph: (*rebac.Graph)(must(facts.Open(t.Context(), NewTrial(db), nil, nil)))}
		trial.install(viewerLines("both gone new revoked")...)
		trial.wantViewers("", "api", "both", "new")

		trial.install(viewerLines("both newer old")...)
		trial.wantViewers("", "api", "both", "newer", "old")
		if _, err := trial.Write(t.Context(), viewer("sneak")); !errors.Is(err, facts.ErrOnTrial) {
			t.Errorf("a trial's write: got %v, want %v", err, facts.ErrOnTrial)
		}
		live.wantViewers("", "api", "both", "old")
		if got := must(live.store.Head(t.Context())).Revision; got != revision {
			t.Errorf("got the revision %d, want %d", got, revision)
		}

		live.grant("later")
		live.revoke("both")
		trial.wantViewers("", "api", "later", "newer", "old")

		live.install(viewerLines("both liveonly")...)
		trial.wantViewers("", "api", "later", "newer", "old")
		live.wantViewers("", "api", "later", "liveonly")
	})
}

func TestOpeningToReadMakesNoDatabase(t *testing.T) {
	t.Parallel()
	databasetest.Each(t, func(t *testing.T, url string) {
		if _, err := database.OpenToRead(t.Context(), url); err == nil {
			t.Error("an absent or empty database was opened")
		}
		if _, err := os.Stat(url); err == nil {
			t.Error("the file was made")
		}
	})
}
