package e2e

import (
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

const grantByRick = `{"actor":{"type":"user","id":"rick"},"note":"ticket 12",
	"put":{"relationships":[{"resourceType":"doc","resourceId":"a","relation":"viewer","subjectType":"user","subjectId":"ann"}]}}`

func TestWithSpiceDBHistoryIsRefusedButAnActorIsNot(t *testing.T) {
	t.Parallel()
	s := contractSite(t, withSpiceDB(spicedbtest.Start(t))).start()
	s.ask("/v1/facts/write", grantByRick).want(200)
	s.ask("/v1/facts/history", "{}").want(501, "SPICEDB_URL")
	s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"user","id":"ann"}],"history":[{"type":"user","id":"ann"}]}}`).want(501, "SPICEDB_URL")
	s.wantOnDoc("ann", "view", "a", true)
}

func TestNoDaysOfHistoryRecordsNothing(t *testing.T) {
	t.Parallel()
	site := contractSite(t, nil)
	s := site.start()
	before := s.changes("{}").Zookie
	s.stop()
	s = site.with(env{"HISTORY_DAYS": "0"}).start()
	s.ask("/v1/facts/write", grantByRick).want(200)
	s.ask("/v1/facts/history", "{}").want(501, "HISTORY_DAYS")
	s.stop()
	s = site.start()
	s.ask("/v1/facts/history", "{}").want(200, `"changes":[]`)
	s.ask("/v1/facts/history", afterZookie(before)).want(410)
}
