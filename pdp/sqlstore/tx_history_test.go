package sqlstore_test

import (
	"log/slog"
	"net/http"
	"testing"
	"testing/fstest"
	"time"

	"github.com/zentodo/zentodo/pdp"
)

func withProjects(t *testing.T, url string) decider {
	policies := fstest.MapFS{
		"schema.zed": {Data: []byte(`definition user {}
			definition org { relation banned: user }
			definition project { relation org: org }
			definition doc {
				relation project: project
				relation viewer: user
				relation banned: user
				permission view = viewer - banned
			}`)},
		"relationships.txt": {Data: []byte("project:p#org@org:o\ndoc:old#project@project:p\ndoc:d#viewer@user:ann\ndoc:d#banned@user:ann")},
		"user.json":         {Data: []byte(`{"ann": {"age": 30}}`)},
	}
	return decider{t, must(pdp.New(t.Context(), pdp.Config{Policies: policies, Database: open(t, url), Writable: "user", History: time.Hour, Log: slog.New(slog.DiscardHandler)}))}
}

func TestEachPartOfAWriteAndItsHistoryFollowTheTransaction(t *testing.T) {
	t.Parallel()
	eachRoute(t, func(t *testing.T, url string) {
		writer, other := withProjects(t, url), withProjects(t, url)
		ctx, pool, start := pdp.WithActor(t.Context(), *userRef("rick")), program(t, unprepared(url)), other.historyEnd()
		ann := must(other.ReadFacts(ctx, pdp.FactQuery{Entities: userRef("ann")})).Entities[0]
		first := pdp.Change{
			Require: []pdp.Requirement{{Entity: userRef("ann"), Version: ann.Version}},
			Put:     pdp.Put{Relationships: []pdp.Relationship{{ResourceType: "doc", ResourceID: "new", Relation: "project", SubjectType: "project", SubjectID: "p"}}},
			Patch:   []pdp.Patch{{Type: "user", ID: "ann", Set: map[string]any{"age": 31}}},
		}
		second := pdp.Change{
			Require: []pdp.Requirement{{Relationships: &pdp.Selection{ResourceType: "doc", ResourceID: "new"}, Exists: new(true)}},
			Delete: pdp.Delete{Objects: refs("org:o"), Cascade: []string{"project#org", "doc#project"},
				Relationships: []pdp.Selection{{ResourceType: "doc", Relation: "banned"}}},
		}
		var last pdp.WriteResult
		for _, commit := range []bool{false, true} {
			tx := begin(t, pool)
			must(writer.WriteFactsTx(ctx, tx, first))
			_, err := writer.WriteFactsTx(ctx, tx, first) // Its own patch has changed the version.
			wantStatus(t, err, http.StatusConflict)
			last = must(writer.WriteFactsTx(ctx, tx, second))
			if len(last.Warnings) != 1 {
				t.Errorf("got the warnings %q, want one of the lifted ban", last.Warnings)
			}
			if commit {
				must(0, tx.Commit())
			} else {
				must(0, tx.Rollback())
				other.wantHistory(pdp.HistoryQuery{After: start})
				other.wantHistoryRefused(pdp.HistoryQuery{After: last.Zookie}, http.StatusGone)
			}
			other.want("ann", commit)
		}
		other.wantHistory(pdp.HistoryQuery{After: start, Object: &pdp.Ref{Type: "doc", ID: "new"}},
			"added doc:new#project@project:p by rick", "removed doc:new#project@project:p by rick")
		other.wantHistory(pdp.HistoryQuery{After: start, Object: &pdp.Ref{Type: "org", ID: "o"}}, "removed project:p#org@org:o by rick")
		other.wantHistory(pdp.HistoryQuery{After: start, Object: &pdp.Ref{Type: "doc", ID: "old"}}, "removed doc:old#project@project:p by rick")
		other.wantHistory(pdp.HistoryQuery{After: start, Object: userRef("ann")},
			`changed ann [{"properties":{"age":30},"parents":[]},{"properties":{"age":31},"parents":[]}] by rick`, "removed doc:d#banned@user:ann by rick")
		if all := other.history(pdp.HistoryQuery{After: start}); len(all.Changes) != 6 || all.Zookie != last.Zookie {
			t.Errorf("got %d entries up to %s, want 6 up to %s", len(all.Changes), all.Zookie, last.Zookie)
		}
	})
}
