package e2e

import "testing"

func TestADeletedObjectLeavesARowOnlyIfItIsAUser(t *testing.T) {
	onBothStores(t, func(t *testing.T, store env) {
		const both = `[{"type":"doc","id":"a"},{"type":"user","id":"ann"}]`
		s := contractSite(t, store, "doc:a#viewer@user:bob").with(env{"WRITABLE_TYPES": "user,doc"}).start()
		s.ask("/v1/facts/write", `{"put":{"entities":`+both+`}}`).want(200)
		s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"doc","id":"a"}]}}`).want(200)
		s.ask("/v1/facts/write", `{"delete":{"objects":[{"type":"user","id":"ann"}]}}`).want(200)
		s.ask("/v1/facts/read", `{"relationships":{}}`).want(200, `"relationships":[]`)
		s.ask("/v1/facts/read", `{"entities":{"type":"doc"}}`).want(200, `"entities":[]`)
		s.ask("/v1/facts/read", `{"deleted":{"type":"doc"}}`).want(200, `"deleted":[]`)
		s.ask("/v1/facts/read", `{"deleted":{"type":"user"}}`).want(200, `"deleted":[{"type":"user","id":"ann"}]`)
	})
}
