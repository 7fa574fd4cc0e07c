package sqlstore_test

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/testutil/databasetest"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/rebac"
)

func withHistory(t *testing.T, url string) decider {
	policies := maps.Clone(folder)
	policies["schema.zed"] = &fstest.MapFile{Data: []byte("use expiration\ndefinition user {} definition doc { relation view: user | user with expiration }")}
	policies["user.json"] = &fstest.MapFile{Data: []byte(`{"ann": {"age": 30}}`)}
	return decider{t, must(pdp.New(t.Context(), pdp.Config{Policies: policies, Database: open(t, url), Writable: "user", History: time.Hour, Log: slog.New(slog.DiscardHandler)}))}
}

func viewOfD(users ...string) (put pdp.Put) {
	for _, id := range users {
		put.Relationships = append(put.Relationships, pdp.Relationship{ResourceType: "doc", ResourceID: "d", Relation: "view", SubjectType: "user", SubjectID: id})
	}
	return put
}

func userRef(id string) *pdp.Ref { return &pdp.Ref{Type: "user", ID: id} }

func (d decider) history(query pdp.HistoryQuery) pdp.History {
	return must(d.History(d.t.Context(), query))
}

func (d decider) historyEnd() string { return d.history(pdp.HistoryQuery{}).Zookie }

func spellEntry(e pdp.HistoryEntry) string {
	parts := []string{e.Change, e.Source}
	switch {
	case e.Relationship != nil:
		parts = append(parts, e.Relationship.String())
	case e.Entity != nil:
		parts = append(parts, e.Entity.ID)
	default:
		parts = append(parts, fmt.Sprint(e.Counts))
	}
	if e.Before != nil || e.After != nil {
		parts = append(parts, string(must(json.Marshal([]*pdp.Contents{e.Before, e.After}, json.Deterministic(true)))))
	}
	if e.Actor != nil {
		parts = append(parts, "by", e.Actor.ID)
	}
	return strings.Join(strings.Fields(strings.Join(append(parts, e.Note, e.RequestID), " ")), " ")
}

// wantHistory reads one entry to a page.
func (d decider) wantHistory(query pdp.HistoryQuery, want ...string) {
	d.t.Helper()
	var got []string
	query.Page = &authzen.PageRequest{Limit: new(1)}
	for more := true; more; more = query.Page.Token != "" {
		page := d.history(query)
		for _, e := range page.Changes {
			got = append(got, spellEntry(e))
		}
		query.Page.Token = page.Page.NextToken
	}
	if !slices.Equal(got, want) {
		d.t.Errorf("got the history\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func (d decider) wantHistoryRefused(query pdp.HistoryQuery, status int) {
	d.t.Helper()
	_, err := d.History(d.t.Context(), query)
	if refusal, ok := errors.AsType[*authzen.Error](err); !ok || refusal.Status != status {
		d.t.Errorf("%+v: got the error %v, want a %d", query, err, status)
	}
}

func TestHistorySaysWhoChangedWhatAndFromWhat(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		ctx := authzen.WithRequestID(pdp.WithActor(t.Context(), *userRef("morty")), "r1")
		must(d.WriteFacts(ctx, pdp.Change{Put: viewOfD("ann", "bob", "bob"), Actor: userRef("rick"), Note: "ticket"}))
		must(d.Relationships().Write(ctx, rebac.Relationship{ResourceType: "doc", ResourceID: "d", Relation: "view", SubjectType: "user", SubjectID: "cy"}))
		must(d.WriteFacts(ctx, pdp.Change{Put: viewOfD("cy"), Delete: pdp.Delete{Relationships: []pdp.Selection{{SubjectType: "user", SubjectID: "cy"}}}}))
		for range 2 {
			must(d.WriteFacts(ctx, pdp.Change{Patch: []pdp.Patch{{Type: "user", ID: "ann", Set: map[string]any{"age": 31}}}}))
		}
		d.delete(pdp.Delete{Objects: refs("user:ann")})
		must(d.WriteFacts(t.Context(), pdp.Change{Reset: refs("user:ann")}))
		expiring, end := viewOfD("bob"), time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)
		expiring.Relationships[0].ExpiresAt = &end
		d.put(expiring)
		must(0, (*facts.Keeper)(d.Relationships()).ClearExpired(t.Context(), end.Add(time.Hour)))

		all := []string{
			"changed relationships.txt map[added:1 removed:0]",
			"added doc:d#view@user:bob by rick ticket r1",
			"added doc:d#view@user:cy by morty r1",
			`changed ann [{"properties":{"age":30},"parents":[]},{"properties":{"age":31},"parents":[]}] by morty r1`,
			"removed doc:d#view@user:ann",
			`removed ann [{"properties":{"age":31},"parents":[]},null]`,
			`added ann [null,{"properties":{"age":30},"parents":[]}]`,
			`changed doc:d#view@user:bob[expiration:2100-01-01T00:00:00Z] [{},{"expiresAt":"2100-01-01T00:00:00Z"}]`,
			"removed doc:d#view@user:bob[expiration:2100-01-01T00:00:00Z] expired",
		}
		d.wantHistory(pdp.HistoryQuery{}, all...)
		d.wantHistory(pdp.HistoryQuery{Object: userRef("ann")}, all[3:7]...)
		d.wantHistory(pdp.HistoryQuery{Actor: userRef("morty")}, all[2:4]...)
		d.wantHistory(pdp.HistoryQuery{Object: &pdp.Ref{Type: "doc", ID: "d"}, Actor: userRef("morty")}, all[2])
		entries := d.history(pdp.HistoryQuery{}).Changes
		d.wantHistory(pdp.HistoryQuery{Since: entries[2].Time, Until: entries[4].Time}, all[2:4]...)
		d.wantHistory(pdp.HistoryQuery{After: entries[4].Zookie}, all[6:]...)
	})
}

func TestAFollowerGetsEachConcurrentWriteOnceWithItsOwnActor(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		replicas := []decider{withHistory(t, url), withHistory(t, url)}
		after := replicas[0].historyEnd()
		var writers sync.WaitGroup
		var got, want []string
		for i := range 24 {
			id := fmt.Sprint("u", i)
			want = append(want, fmt.Sprintf("added doc:d#view@user:%[1]s by %[1]s n%[1]s r%[1]s", id))
			writers.Go(func() {
				ctx := authzen.WithRequestID(pdp.WithActor(t.Context(), *userRef(id)), "r"+id)
				must(replicas[i%2].WriteFacts(ctx, pdp.Change{Put: viewOfD(id), Note: "n" + id}))
			})
		}
		follow := func() {
			for more := true; more; {
				page := replicas[0].history(pdp.HistoryQuery{After: after, Page: &authzen.PageRequest{Limit: new(12)}})
				for _, e := range page.Changes {
					got = append(got, spellEntry(e))
				}
				after, more = page.Zookie, page.Page.NextToken != ""
			}
		}
		follow()
		writers.Wait()
		follow()
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestAPagesZookieNeverPassesAnEntryThatItLacks(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		start := d.historyEnd()
		first := must(d.WriteFacts(t.Context(), pdp.Change{Put: viewOfD("a", "b")}))
		last := must(d.WriteFacts(t.Context(), pdp.Change{Put: viewOfD("c", "d")}))
		for limit, want := range []struct {
			entries int
			zookie  string
		}{{0, start}, {1, start}, {2, first}, {2, first}, {4, last}} {
			got := d.history(pdp.HistoryQuery{After: start, Page: &authzen.PageRequest{Limit: &limit}})
			if len(got.Changes) != want.entries || got.Zookie != want.zookie {
				t.Errorf("limit %d: got %d entries and %s, want %v", limit, len(got.Changes), got.Zookie, want)
			}
		}
	})
}

func TestFollowingAcrossWhatIsMissingIsGone(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d, off := withHistory(t, url), on(t, open(t, url))
		before := d.historyEnd()
		off.share("bob")
		d.wantHistoryRefused(pdp.HistoryQuery{After: before}, http.StatusGone)
		afterGap := d.historyEnd()
		d.share("cy")
		d.wantHistoryRefused(pdp.HistoryQuery{After: before}, http.StatusGone)
		d.wantHistory(pdp.HistoryQuery{After: afterGap}, "added doc:d#view@user:cy")

		var many []string
		for i := range 1100 {
			many = append(many, fmt.Sprint(i))
		}
		dropped := must(d.WriteFacts(t.Context(), pdp.Change{Put: viewOfD(many...)}))
		d.share("dee")
		kept := d.history(pdp.HistoryQuery{After: dropped}).Changes[0].Time
		must(0, (*facts.Keeper)(d.Relationships()).DropHistory(t.Context(), kept))
		d.wantHistory(pdp.HistoryQuery{}, "added doc:d#view@user:dee")
		d.wantHistory(pdp.HistoryQuery{After: dropped}, "added doc:d#view@user:dee")
		d.wantHistoryRefused(pdp.HistoryQuery{After: afterGap}, http.StatusGone)

		head := (*facts.Keeper)(d.Relationships()).Current().Version
		for _, lost := range []facts.Version{
			{Origin: head.Origin + 1, Revision: head.Revision, Stamp: head.Stamp},
			{Origin: head.Origin, Revision: head.Revision + 1, Stamp: head.Stamp},
			{Origin: head.Origin, Revision: head.Revision - 1, Stamp: head.Stamp + 1},
			{Origin: head.Origin, Revision: 1 << 63},
		} {
			d.wantHistoryRefused(pdp.HistoryQuery{After: lost.Zookie()}, http.StatusGone)
		}
		off.wantHistoryRefused(pdp.HistoryQuery{}, http.StatusNotImplemented)
		must(databasetest.Connect(t, url).ExecContext(t.Context(), "DELETE FROM zentodo_history_span"))
		d.wantHistoryRefused(pdp.HistoryQuery{}, http.StatusServiceUnavailable)
	})
}

func TestErasingAnObjectsHistoryLeavesOnlyACount(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		start := d.historyEnd()
		d.put(viewOfD("bob", "cy"))
		d.suspend("bob", true)
		must(d.WriteFacts(t.Context(), pdp.Change{Put: viewOfD("dee"), Actor: userRef("bob")}))
		for range 2 {
			must(d.WriteFacts(t.Context(), pdp.Change{Delete: pdp.Delete{Objects: refs("user:bob"), History: refs("user:bob")}, Actor: userRef("bob")}))
		}
		d.wantHistory(pdp.HistoryQuery{After: start}, "added doc:d#view@user:cy", "removed delete.history map[erased:5]")
		d.delete(pdp.Delete{History: refs("doc:d")})
		d.wantHistory(pdp.HistoryQuery{After: start}, "removed delete.history map[erased:5]", "removed delete.history map[erased:1]")
	})
}

func TestBadInputAboutHistoryIsNamedAndWritesNothing(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		for want, change := range map[string]pdp.Change{
			"actor: an id":      {Actor: userRef("a\x00")},
			"actor: a type":     {Actor: &pdp.Ref{ID: "a"}},
			"note must":         {Note: strings.Repeat("x", 1025)},
			"delete.history[0]": {Delete: pdp.Delete{History: refs("user")}},
		} {
			change.Put = viewOfD("bob")
			_, err := d.WriteFacts(t.Context(), change)
			wantError(t, err, want)
		}
		d.want("bob", false)
		for _, query := range []pdp.HistoryQuery{{After: "nonsense"}, {Object: userRef("")}, {Actor: &pdp.Ref{}}, {Page: &authzen.PageRequest{Token: "x"}}} {
			d.wantHistoryRefused(query, http.StatusBadRequest)
		}
	})
}

func TestTheRelationshipAPIsDeleteListsWhatItRemoved(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		d.share("bob")
		start := d.historyEnd()
		for range 2 {
			must(d.Relationships().Delete(pdp.WithActor(t.Context(), *userRef("rick")), rebac.Filter{ResourceType: "doc", ResourceID: "d", Relation: "view"}))
		}
		d.wantHistory(pdp.HistoryQuery{After: start}, "removed doc:d#view@user:ann by rick", "removed doc:d#view@user:bob by rick")
	})
}

func TestTheZookieOfEachPageIsAsFarAsWholeCommitsWereGiven(t *testing.T) {
	databasetest.Each(t, func(t *testing.T, url string) {
		d := withHistory(t, url)
		start := d.historyEnd()
		var commits []string
		for _, users := range [][]string{{"a"}, {"b", "c", "d", "e", "f"}, {"g", "h"}} {
			commits = append(commits, must(d.WriteFacts(t.Context(), pdp.Change{Put: viewOfD(users...), Actor: userRef("rick")})))
		}
		want := []string{"a " + commits[0], "bc " + commits[0], "de " + commits[0], "f " + commits[1], "gh " + commits[2]}
		for _, after := range []string{start, ""} {
			var got []string
			query := pdp.HistoryQuery{Actor: userRef("rick"), After: after, Page: &authzen.PageRequest{Limit: new(2)}}
			for more := true; more; more = query.Page.Token != "" {
				page, users := d.history(query), ""
				for _, e := range page.Changes {
					users += e.Relationship.SubjectID
				}
				got, query.Page.Token = append(got, users+" "+page.Zookie), page.Page.NextToken
			}
			if !slices.Equal(got, want) {
				t.Errorf("after %q: got the pages %q, want %q", after, got, want)
			}
		}
	})
}
