package casbin_test

import (
	"fmt"
	"log"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/casbin"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func Example() {
	engine, err := casbin.Load([]policyfile.File{
		{Path: "route.conf", Text: []byte(`
			[request_definition]
			r = sub, obj, act
			[policy_definition]
			p = sub, obj, act
			[role_definition]
			g = _, _
			[policy_effect]
			e = some(where (p.eft == allow))
			[matchers]
			m = g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && r.act == p.act`)},
		{Path: "route.csv", Text: []byte("p, admin, /users/:id, DELETE\ng, alice, admin")},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, id := range []string{"alice", "bob"} {
		decision := engine.Decide(authzen.Request{
			Subject:  authzen.Subject{Type: "user", ID: id},
			Action:   authzen.Action{Name: "DELETE"},
			Resource: authzen.Resource{Type: "route", ID: "/users/7"},
		}, true)
		fmt.Println(id, decision.Allowed, decision.Context["reason"])
	}
	// Output:
	// alice true Allowed by the row at route.csv:1.
	// bob false No row allows this.
}
