package e2e

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/databasetest"
)

// What a relay does with its traffic.
const (
	relayPasses int32 = iota
	relayHangsUp
	relayIsSilent
	// relayLosesCommits passes a commit on, and hangs up instead of replying.
	relayLosesCommits
)

// relay stands between a server and its PostgreSQL.
type relay struct {
	url  string
	mode atomic.Int32
}

func startRelay(t *testing.T, database string) *relay {
	address, err := url.Parse(database)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	target := address.Host
	address.Host = listener.Addr().String()
	r := &relay{url: address.String()}
	var connections sync.WaitGroup
	t.Cleanup(func() { listener.Close(); connections.Wait() })
	connections.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			connections.Go(func() { r.carry(near, target) })
		}
	})
	return r
}

func (r *relay) carry(near net.Conn, target string) {
	defer near.Close()
	far, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer far.Close()
	go func() {
		_, _ = io.Copy(near, far) // Either side may hang up.
		near.Close()
	}()
	for buffer := make([]byte, 32<<10); ; {
		size, err := near.Read(buffer)
		switch mode := r.mode.Load(); {
		case err != nil, mode == relayHangsUp:
			return
		case mode == relayIsSilent:
			continue
		case mode == relayLosesCommits && bytes.Contains(buffer[:size], []byte("commit\x00")):
			near.Close()
		}
		if _, err := far.Write(buffer[:size]); err != nil {
			return
		}
	}
}

func TestTwoReplicasAnswerAsOne(t *testing.T) {
	t.Parallel()
	settings := env{"DATABASE_URL": databasetest.Postgres(t)}
	replicas := []*server{start(t, settings), start(t, settings)}
	const grant = "node:a#owner@user:sam"
	for round := range 20 {
		writer, reader := replicas[round%2], replicas[1-round%2]
		writer.relate(grant)
		reader.wantCheck(grant, "", true)
		reader.wantCheck(grant, writer.unrelate(grant), false)
		reader.wantCheck(grant, writer.relate(grant), true)
		writer.unrelate("node#owner")
		reader.ask("/access/v1/evaluation", `{"subject":{"type":"user","id":"sam"},"action":{"name":"can_read"},"resource":{"type":"node","id":"a"}}`).
			wantJSON(`{"decision":false}`)
	}
}

func TestRelationshipsFailClosedWithoutTheDatabaseAndRecover(t *testing.T) {
	t.Parallel()
	database := databasetest.Postgres(t)
	link := startRelay(t, database)
	folder := newSite(t, env{"DATABASE_URL": link.url, "POLICY_DIR": "policy"})
	folder.write("policy/schema.zed", "definition user {} definition node { relation owner: user }")
	folder.write("policy/rules.cedar", "permit (principal, action, resource is page);")
	folder.write("policy/door.conf", "[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act\n"+
		"[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = r.sub == p.sub && r.obj == p.obj && r.act == p.act")
	folder.write("policy/door.csv", "p, sam, a, owner")
	s, other := folder.start(), folder.with(env{"DATABASE_URL": database}).start()

	const grant = "node:a#owner@user:sam"
	check := `{"input":{` + rebacFields("permission", grant) + `}}`
	evaluate := func(resourceType string) reply {
		return s.ask("/access/v1/evaluation", `{"subject":{"type":"user","id":"sam"},"action":{"name":"owner"},"resource":{"type":"`+resourceType+`","id":"a"}}`)
	}
	for _, outage := range []int32{relayHangsUp, relayIsSilent} {
		s.relate(grant)
		link.mode.Store(outage)
		other.unrelate(grant)

		evaluate("node").want(http.StatusServiceUnavailable, "database is not available")
		evaluate("page").wantJSON(`{"decision":true}`)
		evaluate("door").wantJSON(`{"decision":true}`)
		if outage == relayHangsUp { // In silence, each of these would wait its time.
			s.ask(rebacPath+"check", check).wantJSON(`{"result":{"status":"error","error":"the relationship database is not available"}}`)
			s.ask(rebacPath+"update", `{"input":{`+rebacFields("relation", "node:b#owner@user:sam")+`}}`).want(http.StatusOK, `"status":"error"`)
			s.write("policy/rules.cedar", "permit (principal, action, resource is page); permit (principal, action, resource is book);")
			eventually(t, "a reload without the database", func() bool { return strings.Contains(evaluate("book").body, "true") })
		}

		link.mode.Store(relayPasses)
		eventually(t, "the server to recover", func() bool { return evaluate("node").status == http.StatusOK })
		s.wantLookUp("resources", "node#owner@user:sam")
	}
}

func TestAReloadDuringAnOutageReachesTheDatabaseAfterIt(t *testing.T) {
	t.Parallel()
	const schema, grant = "definition user {} definition node { relation owner: user }", "node:a#owner@user:eve"
	database := databasetest.Postgres(t)
	link := startRelay(t, database)
	folder := newSite(t, env{"DATABASE_URL": link.url, "POLICY_DIR": "policy"})
	folder.write("policy/schema.zed", schema)
	folder.write("older/schema.zed", schema)
	folder.write("older/relationships.txt", grant)
	s := folder.start()
	older := folder.with(env{"DATABASE_URL": database, "POLICY_DIR": "older"}).start()
	s.wantCheck(grant, "", true)

	link.mode.Store(relayHangsUp)
	s.write("policy/rules.cedar", "permit (principal, action, resource is page);")
	s.waitForLog("the policy was reloaded")
	link.mode.Store(relayPasses)
	s.waitForLog("added=0 removed=1")
	older.wantCheck(grant, "", false)
	s.wantCheck(grant, "", false)
}

func TestARevocationWhoseReplyWasLostIsInForce(t *testing.T) {
	t.Parallel()
	link := startRelay(t, databasetest.Postgres(t))
	s := start(t, env{"DATABASE_URL": link.url})
	const grant = "node:a#owner@user:sam"
	zookie := s.relate(grant)

	link.mode.Store(relayLosesCommits)
	s.ask(rebacPath+"delete", `{"input":{`+rebacFields("relation", grant)+`}}`).want(http.StatusOK, `"status":"error"`, "safe to try again")
	link.mode.Store(relayPasses)
	s.relate("node:b#owner@user:sam") // It waits for the lock, so the lost commit has ended.
	s.wantCheck(grant, zookie, false)
}

func TestAReplicaThatHoldsAnotherPolicysBanSaysSoAndRecovers(t *testing.T) {
	t.Parallel()
	schema := func(ban string) string {
		return "definition user {} definition doc { relation viewer: user:* relation " + ban + ": user permission view = viewer - " + ban + " }"
	}
	lines := func(ban string) string { return "doc:a#viewer@user:*\ndoc:b#viewer@user:*\ndoc:a#" + ban + "@user:bob" }
	folder := newSite(t, env{"DATABASE_URL": databasetest.Postgres(t), "POLICY_DIR": "older"})
	for name, ban := range map[string]string{"older": "banned", "newer": "blocked"} {
		folder.write(name+"/schema.zed", schema(ban))
		folder.write(name+"/relationships.txt", lines(ban))
	}
	older := folder.start()
	folder.with(env{"POLICY_DIR": "newer"}).start()

	const bobViews = `{"subject":{"type":"user","id":"bob"},"action":{"name":"view"},"resource":{"type":"doc","id":"a"}}`
	older.ask("/access/v1/evaluation", bobViews).want(http.StatusUnprocessableEntity, "doc#blocked@user", "another policy")
	older.wantCheck("doc:b#view@user:bob", "", true)
	older.waitForLog("another policy has stored bans")
	older.call("GET", "/readyz", "", "").want(http.StatusOK)
	older.call("GET", "/metrics", testKey, "").want(http.StatusOK, `zentodo_orphaned_relationships{can_deny="true"} 1`)

	folder.write("older/schema.zed", schema("blocked"))
	folder.write("older/relationships.txt", lines("blocked"))
	older.waitForLog("can apply all stored bans again")
	older.ask("/access/v1/evaluation", bobViews).wantJSON(`{"decision":false}`)
	older.call("GET", "/metrics", testKey, "").want(http.StatusOK, `zentodo_orphaned_relationships{can_deny="true"} 0`)
}
