package rebac_test

import (
	"context"
	"fmt"
	"log"

	"github.com/zentodo/zentodo/pdp/policyfile"
	"github.com/zentodo/zentodo/pdp/rebac"
)

func Example() {
	policy, err := rebac.Load([]policyfile.File{
		{Path: "schema.zed", Text: []byte(`
			definition user {}
			definition group { relation member: user }
			definition document {
				relation viewer: group#member
				permission view = viewer
			}`)},
		{Path: "relationships.txt", Text: []byte("document:homework#viewer@group:kids#member")},
	})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	graph, err := rebac.Open(ctx, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	if err := graph.Install(ctx, policy, nil); err != nil {
		log.Fatal(err)
	}

	zookie, err := graph.Write(ctx, rebac.Relationship{
		ResourceType: "group", ResourceID: "kids", Relation: "member", SubjectType: "user", SubjectID: "morty",
	})
	if err != nil {
		log.Fatal(err)
	}
	var documents []string
	err = graph.Read(ctx, zookie, func(view *rebac.View) (err error) {
		documents, err = view.Resources(ctx, rebac.Query{
			ResourceType: "document", Permission: "view", SubjectType: "user", SubjectID: "morty",
		})
		return err
	})
	fmt.Println(documents, err)
	// Output: [homework] <nil>
}
