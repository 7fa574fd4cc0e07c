package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"
)

func TestEveryPolicyFeatureAnswersRightUnderConcurrentLoad(t *testing.T) {
	t.Parallel()
	folder := newSite(t, env{"POLICY_DIR": "policy", "WRITABLE_TYPES": "user", "DECISION_LOG": "decisions.log"})
	folder.write("policy/schema.zed", `use expiration
		caveat listed(l list<int>) { l.exists(i, i == 1) }
		caveat office(ip ipaddress) { ip.in_cidr("10.0.0.0/8") }
		definition user {}
		definition group { relation member: user | group#member }
		definition doc {
			relation parent: doc
			relation viewer: user | user:* | group#member | user with listed | user with office | user with expiration
			relation banned: user
			permission view = viewer + parent->view - banned
			permission audit = parent.all(view) & viewer
		}`)
	folder.write("policy/relationships.txt", `doc:a#viewer@user:ann[listed]
		doc:a#viewer@user:bob[office]
		doc:a#viewer@user:cy[expiration:2020-01-01T00:00:00Z]
		doc:b#parent@doc:a
		doc:b#viewer@group:g#member
		doc:b#banned@user:bob
		group:g#member@user:ann`)
	folder.write("policy/rules.cedar", `
		permit (principal, action == Action::"print", resource is doc) when { principal in resource.view };
		forbid (principal, action, resource is doc) when { principal has suspended && principal.suspended };
		permit (principal, action == Action::"read", resource is page) when { resource.owner == principal.name };
		@id("guest") permit (principal == ?principal, action == Action::"read", resource == ?resource);`)
	folder.write("policy/guests.cedarlinks.json", `[{"template_id": "guest", "link_id": "cy", "args": {"?principal": "user::\"cy\"", "?resource": "page::\"2\""}}]`)
	folder.write("policy/user.json", `[{"id": "ann", "name": "Ann"}, {"id": "bob", "name": "Bob"}, {"id": "cy", "name": "Cy"}]`)
	folder.write("policy/page.json", `[{"id": "1", "owner": "Ann"}, {"id": "2", "owner": "Bob"}]`)
	folder.write("policy/door.conf", "[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, act\n"+
		"[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = r.sub == p.sub && keyMatch(r.obj, p.obj) && r.act == p.act")
	folder.write("policy/door.csv", "p, ann, /front/*, open")
	s := folder.start()

	const context = `"context":{"l":[1],"ip":"10.1.1.1"}`
	question := func(user, action, resource string) string {
		resourceType, id, _ := strings.Cut(resource, ":")
		return fmt.Sprintf(`{"subject":{"type":"user","id":%q},"action":{"name":%q},"resource":{"type":%q,"id":%q},%s}`, user, action, resourceType, id, context)
	}
	const evaluation, yes, no = "/access/v1/evaluation", `"decision":true`, `"decision":false`
	calls := []struct{ path, body, want string }{
		{evaluation, question("ann", "view", "doc:a"), yes},
		{evaluation + "?explain=true", question("ann", "audit", "doc:b"), yes},
		{evaluation, question("bob", "print", "doc:a"), yes},
		{evaluation, question("bob", "view", "doc:b"), no},
		{evaluation, question("cy", "view", "doc:a"), no},
		{evaluation, question("cy", "read", "page:2"), yes},
		{evaluation, question("ann", "open", "door:/front/1"), yes},
		{evaluation + "s", `{"evaluations":[` + question("ann", "print", "doc:b") + "," + question("ann", "read", "page:2") + "]}", "{" + yes + "},{" + no},
		{"/access/v1/search/resource", question("bob", "view", "doc:any"), `"results":[{"type":"doc","id":"a"}]`},
		{"/access/v1/search/subject", question("any", "print", "doc:b"), `"results":[{"type":"user","id":"ann"}]`},
		{"/access/v1/search/action", question("ann", "any", "page:1"), `"results":[{"name":"read"}]`},
		{"/v1/filter", `{"subject":{"type":"user","id":"ann"},"action":{"name":"view"},"resource":{"type":"doc"},` + context + `}`, `"conditional"`},
		{rebacPath + "check", `{"input":{` + rebacFields("permission", "doc:a#view@user:ann") + "," + context + "}}", `"allow":true`},
		{rebacPath + "resources", `{"input":{` + rebacFields("permission", "doc#view@user:ann") + "," + context + "}}", `"resourceIds":["a","b"]`},
		{rebacPath + "update", `{"input":{` + rebacFields("relation", "doc:c#viewer@user:dee") + "}}", `"success"`},
		{rebacPath + "delete", `{"input":{` + rebacFields("relation", "doc:c#viewer") + "}}", `"success"`},
		{"/v1/facts/write", `{"put":{"entities":[{"type":"user","id":"dee","properties":{"suspended":true}}]}}`, "zookie"},
	}
	var clients sync.WaitGroup
	for seed := range uint64(16) {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for round := range 400 {
				call := calls[0] // Half of the load is a caveat with a loop, which waits on its context.
				if round%2 == 0 {
					call = calls[random.IntN(len(calls))]
				}
				if seed == 0 && round%100 == 0 {
					_ = s.process.Signal(syscall.SIGHUP) // A dead server fails the next call.
				}
				got, err := send("POST", s.url+call.path, testKey, call.body)
				if err != nil || got.status != http.StatusOK || !strings.Contains(got.body, call.want) {
					t.Errorf("%s %s\ngot  %d %s (%v)\nwant %s", call.path, call.body, got.status, got.body, err, call.want)
					return
				}
			}
		})
	}
	clients.Wait()
}
