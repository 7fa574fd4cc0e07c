package client_test

import (
	"context"
	"fmt"

	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/client"
)

func Example() {
	ctx := context.Background()
	url, stop := startServer()
	defer stop()

	facts, err := client.New(client.Config{URL: url, Key: "write-key"})
	if err != nil {
		panic(err)
	}
	grant := pdp.Relationship{ResourceType: "doc", ResourceID: "q4", Relation: "viewer", SubjectType: "user", SubjectID: "ann"}
	_, err = facts.Write(ctx, pdp.Change{
		Put:   pdp.Put{Relationships: []pdp.Relationship{grant}},
		Actor: &pdp.Ref{Type: "user", ID: "rick"},
	})
	if err != nil {
		panic(err)
	}

	history, err := facts.History(ctx, pdp.HistoryQuery{Object: &pdp.Ref{Type: "doc", ID: "q4"}})
	if err != nil {
		panic(err)
	}
	for _, entry := range history.Changes {
		fmt.Println(entry.Actor.ID, entry.Change, entry.Relationship)
	}
	// Output: rick added doc:q4#viewer@user:ann
}
