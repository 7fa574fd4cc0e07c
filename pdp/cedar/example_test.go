package cedar_test

import (
	"context"
	"fmt"
	"log"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp/cedar"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

func Example() {
	engine, err := cedar.Load([]policyfile.File{
		{Path: "record.json", Text: []byte(`[{"id": 101, "owner": "alice"}, {"id": 102, "owner": "bob"}]`)},
		{Path: "rules.cedar", Text: []byte(`
			@id("owners-edit")
			permit (principal is user, action == Action::"edit", resource is record)
			when { resource has owner && resource.owner == principal.id };`)},
	})
	if err != nil {
		log.Fatal(err)
	}
	bob, edit := authzen.Subject{Type: "user", ID: "bob"}, authzen.Action{Name: "edit"}

	decision := engine.Decide(authzen.Request{Subject: bob, Action: edit, Resource: authzen.Resource{Type: "record", ID: "102"}}, true)
	fmt.Println(decision.Allowed, decision.Context["reason"])

	search := authzen.Search{Target: authzen.Resources, Subject: bob, Action: edit, Resource: authzen.Resource{Type: "record"}}
	fmt.Println(engine.Search(context.Background(), search, "", 10))
	// Output:
	// true Permitted by rule "owners-edit".
	// [102] <nil>
}
