package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

func TestARelationWhoseTermsSpiceDBIgnoresIsRefusedWhoeverWroteIt(t *testing.T) {
	t.Parallel()
	const schema = `use expiration
definition user { relation delegate: user; }
definition doc { relation guest: user with expiration | user#delegate; }`
	const want = "SpiceDB would ignore the expiry of a `user` in `doc#guest`"
	peer := spicedbtest.Start(t)
	site := newSite(t, withSpiceDB(peer))
	site.with(env{"POLICY_DIR": filepath.Dir(site.write("ours/schema.zed", schema))}).mustFail(want)

	if r, err := send("POST", peer.URL+"/v1/schema/write", peer.Token, fmt.Sprintf(`{"schema":%q}`, schema)); err != nil || r.status != 200 {
		t.Fatalf("got %s and the error %v, want a 200", r.body, err)
	}
	site.with(env{"POLICY_DIR": filepath.Dir(site.write("theirs/relationships.txt", ""))}).mustFail(want)
}

func TestNoSpellingOfAnAddressEscapesABanInSpiceDB(t *testing.T) {
	t.Parallel()
	const schema = `caveat within(ip ipaddress, network string) { ip.in_cidr(network) }
definition user {}
definition doc {
	relation viewer: user
	relation banned: user with within
	relation muted: user with within
	permission view = viewer - banned
}`
	site := contractSite(t, withSpiceDB(spicedbtest.Start(t)), "doc:a#viewer@user:ann", `doc:a#banned@user:ann[within:{"network":"2001:db8::/32"}]`,
		"doc:b#viewer@user:ann", `doc:b#muted@user:ann[within:{"network":"2001:db8::/32"}]`)
	site.write("policy/schema.zed", schema)
	s := site.start()
	s.waitForLog("context that is already stored there is not checked")
	from := func(ip, action, doc string) string {
		return fmt.Sprintf(`{%s,"context":{"ip":%q}}`, onDoc("ann", action, doc), ip)
	}
	const zoned = "2001:db8::1%eth0"
	s.ask("/access/v1/evaluation", from("2001:db9::1", "view", "a")).want(200, `"decision":true`)
	s.ask("/access/v1/evaluation", from("2001:db8::1", "view", "a")).want(200, `"decision":false`)
	s.ask("/access/v1/evaluation", from(zoned, "viewer", "a")).want(200, `"decision":true`)
	s.ask("/access/v1/evaluation", from(zoned, "view", "a")).want(422, "`ip`", "zone")
	s.ask("/access/v1/evaluation", from(zoned, "comment", "b")).want(422, "zone")
	s.ask("/access/v1/search/resource", from(zoned, "view", "")).want(422, "zone")

	s.ask("/v1/facts/write", `{"put":{"relationships":[{"resourceType":"doc","resourceId":"a","relation":"banned","subjectType":"user","subjectId":"bob",
		"caveat":{"name":"within","context":{"network":"::ffff:192.168.0.0/112"}}}]}}`).want(400, "doc:a#banned@user:bob", "IPv6 form")
	s.stop()
	site.write("policy/relationships.txt", `doc:a#banned@user:bob[within:{"network":"::ffff:192.168.0.0/112"}]`)
	site.mustFail("IPv6 form")
}

func TestAGrantEndsOnTimeInASpiceDBThatRunsAsTheWarningAdvises(t *testing.T) {
	t.Parallel()
	flags := []string{"--dispatch-cache-enabled=false", "--dispatch-cluster-cache-enabled=false"}
	s := contractSite(t, withSpiceDB(spicedbtest.Start(t, flags...))).start()
	s.waitForLog(strings.Join(flags, " "))
	// A yes must come first, for a cache to keep. A busy machine gets longer for that.
	for life, granted := time.Second, false; !granted; life *= 2 {
		if life > time.Minute {
			t.Fatal("got no yes before the expiry, want one")
		}
		expiry := time.Now().Add(life)
		s.ask("/v1/facts/write", fmt.Sprintf(`{"put":{"relationships":[{"resourceType":"doc","resourceId":"a","relation":"viewer","subjectType":"user","subjectId":"ann","expiresAt":%q}]}}`,
			expiry.Format(time.RFC3339Nano))).want(200)
		granted = strings.Contains(s.ask("/access/v1/evaluation", "{"+onDoc("ann", "view", "a")+"}").body, `"decision":true`)
		time.Sleep(time.Until(expiry))
		s.wantOnDoc("ann", "view", "a", false)
	}
}
